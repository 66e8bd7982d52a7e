// Waveforms and noise for simulated recordings.

/** A waveform's value on each of its channels, at a time in seconds from its largest peak. */
export type Shape = (seconds: number) => readonly number[];

/** The power of noise at a frequency in hertz, in any units. */
export type Spectrum = (hertz: number) => number;

/** A bump: its height, and its time and width in milliseconds. */
type Lobe = readonly [height: number, at: number, width: number];

function shapeOf(...lobes: Lobe[]): Shape {
  const sum = (ms: number): number =>
    lobes.reduce(
      (total, [height, at, width]) => total + height * Math.exp(-(((ms - at) / width) ** 2) / 2),
      0,
    );
  const times = Array.from({ length: 401 }, (_, step) => (step - 200) / 1000);
  const sizes = times.map((ms) => Math.abs(sum(ms)));
  const size = Math.max(...sizes);
  const peak = times[sizes.indexOf(size)];
  return (seconds) => [sum(peak + 1000 * seconds) / size];
}

/** Narrow, broad, and three-phased with a positive peak. */
export const SHAPES: readonly Shape[] = [
  shapeOf([-1, 0, 0.08], [0.45, 0.22, 0.14]),
  shapeOf([0.15, -0.35, 0.12], [-1, 0, 0.15], [0.4, 0.6, 0.35]),
  shapeOf([-0.35, -0.22, 0.09], [1, 0, 0.09], [-0.4, 0.28, 0.2]),
];

/** A shape as several wires see it, each with its own gain. */
export function across(shape: Shape, gains: readonly number[]): Shape {
  return (seconds) => gains.map((gain) => gain * shape(seconds)[0]);
}

/** Distant spikes from 200 Hz to 3 kHz, over the amplifier's white noise. */
export const TISSUE_NOISE: Spectrum = (hertz) =>
  hertz ** 2 / (hertz ** 2 + 200 ** 2) / (1 + hertz / 1000) / (1 + (hertz / 3000) ** 4) + 0.01;
