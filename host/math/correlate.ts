// The device's own filter and mixer, over whole signals.
import { type HostKernels, workspaceOf } from "./host-machine.ts";
import { MIX_BITS, padded } from "./wasm.ts";

/** One array for each channel, all of one length. */
export type Signal = readonly Int16Array[];

/** A multiple of the kernels' 24 and 32 outputs, and no power of two, so that rows do not share the sets of a cache. */
const STRETCH = 2208;

/**
 * result[t] = Σ_c Σ_k signal[c][t − lead + k] · filter[c][k], with zeros beyond the signal's ends.
 * The filter holds one channel after another, and is rounded to `bits` fractional bits.
 */
export function correlate(
  signal: Signal,
  filter: ArrayLike<number>,
  bits: number,
  lead = 0,
  result = new Int16Array(signal[0].length),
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

/** A filter of one weighted sum of the channels. It starts `start` samples late, and has a multiple of 8 taps, within ±1. */
export interface Term {
  readonly weights: Float64Array;
  readonly start: number;
  readonly taps: Float64Array;
}

/** Each filter is a sum of terms. The signal passes through the cache once for all. */
export function correlateTerms(
  signal: Signal,
  filters: readonly (readonly Term[])[],
): Int16Array[] {
  const terms = filters.flat();
  const reach = Math.max(0, ...terms.map(({ start, taps }) => start + taps.length));
  const mixer = new Mixer(
    signal,
    terms.map(({ weights }) => weights),
    reach,
    STRETCH + terms.length * reach,
  );
  const { words, kernels, free, stretch } = mixer;
  const tapsAt = (term: number): number => free + STRETCH + term * reach;
  terms.forEach(({ taps }, term) =>
    taps.forEach(
      (tap, at) => (words[tapsAt(term) + at] = Math.min(Math.round(tap * 2 ** 15), 32767)),
    ),
  );
  const results = filters.map(() => new Int16Array(signal[0].length));
  for (let first = 0; results.length > 0 && first < signal[0].length; first += stretch) {
    mixer.load(first);
    let term = 0;
    filters.forEach((own, at) => {
      words.fill(0, free, free + stretch);
      for (const { start, taps } of own) {
        mixer.mix(term);
        kernels.correlateRuns(
          2 * free,
          stretch,
          2 * start,
          0,
          1,
          2 * tapsAt(term++),
          taps.length,
          15,
        );
      }
      results[at].set(
        words.subarray(free, free + Math.min(stretch, signal[0].length - first)),
        first,
      );
    });
  }
  return results;
}

/** One weighted sum of the channels for each list of weights. */
export function mix(signal: Signal, weights: readonly Float64Array[]): Signal {
  const mixer = new Mixer(signal, weights, 0, 0);
  const results = weights.map(() => new Int16Array(signal[0].length));
  for (let first = 0; first < signal[0].length; first += mixer.stretch) {
    mixer.load(first);
    results.forEach((result, at) => {
      mixer.mix(at);
      result.set(mixer.words.subarray(0, Math.min(mixer.stretch, result.length - first)), first);
    });
  }
  return results;
}

/** Its workspace has a sum, a vector's record, the rows that it lists, the weights, a stretch of the signal, and `room` more words. */
class Mixer {
  readonly words: Int16Array;
  readonly kernels: HostKernels;
  readonly stretch: number;
  readonly free: number;
  private readonly stride: number;
  private readonly even: number;
  private readonly weightsAt: number;
  private readonly signalAt: number;

  constructor(
    private readonly signal: Signal,
    weights: readonly Float64Array[],
    reach: number,
    room: number,
  ) {
    this.stretch = Math.min(padded(signal[0].length), STRETCH);
    this.stride = this.stretch + reach;
    this.even = signal.length + (signal.length % 2);
    const rowsAt = this.stride + 8;
    this.weightsAt = rowsAt + this.even;
    this.signalAt = padded(this.weightsAt + weights.length * this.even);
    this.free = this.signalAt + signal.length * this.stride;
    const { words, integers, kernels } = workspaceOf(2 * (this.free + room + 8));
    [this.words, this.kernels] = [words, kernels];
    integers.set([2 * rowsAt, this.even], this.stride / 2);
    words.fill(0, rowsAt, this.signalAt).set([...signal.keys()], rowsAt);
    weights.forEach((row, at) =>
      words.set(
        row.map((weight) => Math.round(weight * 2 ** MIX_BITS)),
        this.weightsAt + at * this.even,
      ),
    );
  }

  load(first: number): void {
    const { words, stride, signalAt, signal } = this;
    if (first + stride > signal[0].length) words.fill(0, signalAt, this.free);
    signal.forEach((samples, at) =>
      words.set(samples.subarray(first, first + stride), signalAt + at * stride),
    );
  }

  /** Puts one of the sums at the start of the workspace. */
  mix(index: number): void {
    const { stride, signalAt, weightsAt, even } = this;
    this.kernels.mixRuns(0, stride, 2 * signalAt, 2 * stride, 2 * (weightsAt + index * even));
  }
}

/** Some stretches of a signal, end to end. */
export function stretchesAt(signal: Signal, starts: readonly number[], length: number): Signal {
  return signal.map((samples) => {
    const joined = new Int16Array(starts.length * length);
    starts.forEach((start, at) => joined.set(samples.subarray(start, start + length), at * length));
    return joined;
  });
}
