// The device's own filter and mixer, over whole signals.
import { type HostKernels, startHostKernels } from "./host-machine.ts";
import { MIX_BITS, padded } from "./wasm.ts";

/** One array for each channel, all of one length. */
export type Signal = readonly Int16Array[];

/** Room for 32 channels of a stretch and of a filter. */
const PAGES = 8;
const STRETCH = 4096;

let kernel: (HostKernels & { words: Int16Array }) | undefined;

function start(): NonNullable<typeof kernel> {
  const { buffer, kernels } = startHostKernels(PAGES);
  return { ...kernels, words: new Int16Array(buffer) };
}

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
  const { words, correlateRuns } = (kernel ??= start());
  const taps = filter.length / signal.length;
  const length = padded(taps);
  const stride = STRETCH + length;
  const [tapsAt, signalAt] = [STRETCH, STRETCH + signal.length * length];
  words.fill(0, tapsAt, signalAt);
  for (let index = 0; index < filter.length; index++) {
    const place = tapsAt + Math.floor(index / taps) * length + (index % taps);
    words[place] = Math.min(Math.round(filter[index] * 2 ** bits), 32767);
  }

  const result = new Int16Array(signal[0].length);
  for (let first = 0; first < result.length; first += STRETCH) {
    const from = first - lead;
    signal.forEach((samples, channel) => {
      const at = signalAt + channel * stride;
      if (from < 0 || from + stride > samples.length) words.fill(0, at, at + stride);
      words.set(samples.subarray(Math.max(from, 0), from + stride), at + Math.max(-from, 0));
    });
    words.fill(0, 0, STRETCH);
    correlateRuns(0, STRETCH, 2 * signalAt, stride, signal.length, 2 * tapsAt, length, bits);
    result.set(words.subarray(0, Math.min(STRETCH, result.length - first)), first);
  }
  return result;
}

/** One weighted sum of the channels for each list of weights. */
export function mix(signal: Signal, weights: readonly Float64Array[]): Signal {
  const { words, mixRuns } = (kernel ??= start());
  const even = signal.length + (signal.length % 2);
  // After the result come a vector's record, the rows that it lists, the weights and the signal.
  const [recordAt, rowsAt, weightsAt, signalAt] = [0, 8, 64, STRETCH].map((at) => STRETCH + at);
  new Int32Array(words.buffer, 2 * recordAt).set([2 * rowsAt, even]);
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
      mixRuns(0, STRETCH, 2 * signalAt, 2 * recordAt, 2 * (weightsAt + at * even));
      result.set(words.subarray(0, Math.min(STRETCH, result.length - first)), first);
    });
  }
  return results;
}
