// Finds the lines of mains hum that are left after the high-pass.
import type { Signal } from "../../math/correlate.ts";
import { spread } from "../../math/statistics.ts";

const HARMONIC_HZ_MAX = 720;
const NOTCHES_MAX = 8;
const CHANNELS_MAX = 8;
/** Short enough for a line that is 0.2 Hz off, at its twelfth harmonic, to stay in its bin. */
const WINDOW_SECONDS = 0.25;
const WINDOWS_MAX = 12;
/** A line is notched if it stands this far above the power this far to either side. */
const PROMINENCE = 6;
const SIDE_HZ = 16;

/** The harmonics of any of these mains frequencies that stand out on some channel, the worst first. */
export function findHum(
  signal: Signal,
  sampleRate: number,
  fundamentals: readonly number[],
): number[] {
  const harmonics = fundamentals.flatMap((hertz) =>
    Array.from({ length: Math.floor(HARMONIC_HZ_MAX / hertz) }, (_, index) => (index + 1) * hertz),
  );
  const channels = spread(signal, CHANNELS_MAX).map((samples) => spectrumOf(samples, sampleRate));
  const lines = [...new Set(harmonics)].map((hertz) => {
    const excesses = channels.map((powerAt) => {
      const [below, at, above] = [-SIDE_HZ, 0, SIDE_HZ].map((side) => powerAt(hertz + side));
      return at > (PROMINENCE * (below + above)) / 2 ? at : 0;
    });
    return { hertz, excess: Math.max(...excesses) };
  });
  const found = lines
    .filter(({ excess }) => excess > 0)
    .sort((one, other) => other.excess - one.excess);
  return found.slice(0, NOTCHES_MAX).map(({ hertz }) => hertz);
}

/** The power at any frequency, in stretches under a Hann window. Sums of a few samples stand for them, since the lines are low. */
function spectrumOf(samples: Int16Array, sampleRate: number): (hertz: number) => number {
  const factor = Math.floor(sampleRate / (5 * HARMONIC_HZ_MAX));
  const length = Math.floor((WINDOW_SECONDS * sampleRate) / factor);
  const starts = Array.from(
    { length: Math.floor(samples.length / length / factor) },
    (_, index) => index * length * factor,
  );
  const tapered = spread(starts, WINDOWS_MAX).map((start) =>
    new Float64Array(length).map((_, index) => {
      let sum = 0;
      for (let at = 0; at < factor; at++) sum += samples[start + index * factor + at];
      return sum * Math.sin((Math.PI * index) / length) ** 2;
    }),
  );
  return (hertz) => goertzel(tapered, sampleRate / factor, hertz);
}

/** Goertzel's recurrence, summed over the windows. */
function goertzel(tapered: readonly Float64Array[], sampleRate: number, hertz: number): number {
  const twiceCosine = 2 * Math.cos((2 * Math.PI * hertz) / sampleRate);
  let power = 0;
  for (const window of tapered) {
    let last = 0;
    let before = 0;
    for (let index = 0; index < window.length; index++) {
      const next = window[index] + twiceCosine * last - before;
      before = last;
      last = next;
    }
    power += last * last + before * before - twiceCosine * last * before;
  }
  return power;
}
