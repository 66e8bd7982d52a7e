// Terms of rank 1 as a patch holds them: a scale, u and v, each in Q15.
import type { Term } from "./workbench.ts";

const ONE = 32768;
const MOST = 32767;

function peakOf(values: Float64Array): number {
  return values.reduce((most, value) => Math.max(most, Math.abs(value)), Number.MIN_VALUE);
}

export function wordsOf({ u, v }: Term): number[] {
  const uScale = MOST / peakOf(u);
  // What is left for the scale and v to make, when u is at its full size.
  const rest = v.map((value) => (value * ONE) / uScale);
  const scale = Math.min(Math.ceil((peakOf(rest) * ONE * ONE) / MOST), MOST);
  const taps = Array.from(rest, (value) =>
    Math.max(-MOST, Math.min((value * ONE * ONE) / scale, MOST)),
  );
  return [scale, ...u.map((value) => value * uScale), ...taps].map(Math.round);
}

/** What the kernel makes of those words. */
export function termOf([scale, ...words]: readonly number[], channels: number): Term {
  return {
    u: Float64Array.from(words.slice(0, channels), (word) => word / ONE),
    v: Float64Array.from(words.slice(channels), (word) => (word * scale) / (ONE * ONE)),
  };
}
