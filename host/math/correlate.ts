// The device's own filter and mixer, over whole signals.
import { workspaceOf } from "./host-machine.ts";
import { MIX_BITS, padded } from "./wasm.ts";

/** One array for each channel, all of one length. */
export type Signal = readonly Int16Array[];

const STRETCH = 4096;

/**
 * result[t] = Σ_c Σ_k signal[c][t − lead + k] · filter[c][k], with zeros beyond the signal's ends.
 * The filter holds one channel after another, and is rounded to `bits` fractional bits.
 */
export function correlate(
  signal: Signal,
  filter: ArrayLike<number>,
  bits: number,
  lead = 0,
): Int16Array {
  const taps = filter.length / signal.length;
  const length = padded(taps);
  const stretch = Math.min(padded(signal[0].length), STRETCH);
  const stride = stretch + length;
  const [tapsAt, signalAt] = [stretch, stretch + signal.length * length];
  const { words, kernels } = workspaceOf(2 * (signalAt + signal.length * stride + 8));
  words.fill(0, tapsAt, signalAt);
  for (let channel = 0, scale = 2 ** bits; channel < signal.length; channel++) {
    for (let tap = 0, to = tapsAt + channel * length; tap < taps; tap++)
      words[to + tap] = Math.min(Math.floor(filter[channel * taps + tap] * scale + 0.5), 32767);
  }

  const result = new Int16Array(signal[0].length);
  for (let first = 0; first < result.length; first += stretch) {
    const from = first - lead;
    signal.forEach((samples, channel) => {
      const at = signalAt + channel * stride;
      if (from < 0 || from + stride > samples.length) words.fill(0, at, at + stride);
      words.set(samples.subarray(Math.max(from, 0), from + stride), at + Math.max(-from, 0));
    });
    words.fill(0, 0, stretch);
    kernels.correlateRuns(
      0,
      stretch,
      2 * signalAt,
      stride,
      signal.length,
      2 * tapsAt,
      length,
      bits,
    );
    result.set(words.subarray(0, Math.min(stretch, result.length - first)), first);
  }
  return result;
}

/** One weighted sum of the channels for each list of weights. */
export function mix(signal: Signal, weights: readonly Float64Array[]): Signal {
  const { words, integers, kernels } = workspaceOf(2 * (2 + signal.length) * STRETCH);
  const even = signal.length + (signal.length % 2);
  // After the result come a vector's record, the rows that it lists, the weights and the signal.
  const [recordAt, rowsAt, weightsAt, signalAt] = [0, 8, 64, STRETCH].map((at) => STRETCH + at);
  integers.set([2 * rowsAt, even], recordAt / 2);
  words.fill(0, rowsAt, signalAt).set([...signal.keys()], rowsAt);
  weights.forEach((row, at) =>
    words.set(
      row.map((weight) => Math.round(weight * 2 ** MIX_BITS)),
      weightsAt + at * even,
    ),
  );

  const results = weights.map(() => new Int16Array(signal[0].length));
  for (let first = 0; first < signal[0].length; first += STRETCH) {
    signal.forEach((samples, at) =>
      words.set(samples.subarray(first, first + STRETCH), signalAt + at * STRETCH),
    );
    results.forEach((result, at) => {
      kernels.mixRuns(0, STRETCH, 2 * signalAt, 2 * recordAt, 2 * (weightsAt + at * even));
      result.set(words.subarray(0, Math.min(STRETCH, result.length - first)), first);
    });
  }
  return results;
}
