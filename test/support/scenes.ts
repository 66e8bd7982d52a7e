// Simulated recordings like those of the shared sorting folder, from its waveforms and spectra.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { readArrays } from "../../host/io/npz/npy.ts";
import type { Scene, SimulatedUnit } from "../../host/io/synthetic/extracellular.ts";
import type { Shape, Spectrum } from "../../host/io/synthetic/shapes.ts";

export type Family = "easy" | "difficult" | "tetrode";

/** The peak of the tetrode's largest unit, in deviations of its noise. */
const TETRODE_SNR = 15;

/** Band-limited interpolation of samples × channels, with the largest peak moved to time 0. */
function sampledShape(values: ArrayLike<number>, channels: number, rate: number): [Shape, number] {
  const at = (time: number): number[] =>
    Array.from({ length: channels }, (_, channel) => {
      let sum = 0;
      for (let sample = Math.ceil(time - 12); sample < time + 12; sample++) {
        const angle = Math.PI * (time - sample);
        const weight = (angle === 0 ? 1 : Math.sin(angle) / angle) * Math.cos(angle / 24) ** 2;
        sum += sample < 0 ? 0 : weight * (values[sample * channels + channel] ?? 0);
      }
      return sum;
    });
  const sizes = Array.from(values, Math.abs);
  const size = Math.max(...sizes);
  const peak = Math.floor(sizes.indexOf(size) / channels);
  return [(seconds) => at(peak + seconds * rate).map((value) => value / size), size];
}

function sampledSpectrum(powers: ArrayLike<number>, rate: number, floor: number): Spectrum {
  const most = Math.max(...Array.from(powers));
  return (hertz) => {
    const place = Math.min((2 * hertz) / rate, 0.9999) * (powers.length - 1);
    const [bin, share] = [Math.floor(place), place % 1];
    return powers[bin] * (1 - share) + powers[bin + 1] * share + floor * most;
  };
}

/** A minute at 20 Hz a unit. `noise` is the noise as a share of a single wire's peaks. */
export function sceneLike(
  folder: string,
  family: Family,
  noise: number,
  seed: number,
  change: (unit: number) => Partial<SimulatedUnit> = () => ({}),
): Scene {
  const path = join(folder, "shapes.npz");
  const arrays = readArrays(path, readFileSync(path));
  const named = (
    name: string,
  ): { shape: readonly number[]; values: Float32Array | Float64Array } => {
    const array = arrays.find((candidate) => candidate.name === name);
    if (!array?.read) throw new Error(`${path} has no array called ${name}.`);
    return { shape: array.shape, values: array.read() };
  };
  const isWire = family !== "tetrode";
  const sampleRate = isWire ? 24_000 : 15_000;
  const [count, length, channels] = named(family).shape;
  const values = named(family).values;
  const shapes = Array.from({ length: count }, (_, unit) =>
    sampledShape(
      values.subarray(unit * length * channels, (unit + 1) * length * channels),
      channels,
      sampleRate,
    ),
  );
  const largest = Math.max(...shapes.map(([, size]) => size));
  const units = shapes.map(([shape, size], unit) => {
    return {
      shape,
      snr: isWire ? 1 / noise : (TETRODE_SNR * size) / largest,
      rate: 20,
      ...change(unit),
    };
  });
  const powers = named(isWire ? "wire_noise_psd" : "tetrode_noise_psd").values;
  const spectrum = sampledSpectrum(powers, sampleRate, isWire ? 0.0006 : 0);
  return {
    sampleRate,
    seconds: 60,
    channels,
    units,
    spectrum,
    correlation: isWire ? 0 : 0.25,
    seed,
  };
}
