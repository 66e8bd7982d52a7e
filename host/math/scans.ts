// Scans over whole signals, by the host's kernels.
import { Matrix } from "ml-matrix";
import { workspaceOf } from "./host-machine.ts";
import { padded } from "./wasm.ts";

const STRETCH = 2 ** 14;

/** Of each block of a signal. The last may be short. */
export interface Blocks {
  readonly energies: Float64Array;
  /** The largest absolute values. */
  readonly peaks: Float64Array;
}

/** `length` is a multiple of 8. */
export function blocksOf(samples: Int16Array, length: number): Blocks {
  const count = Math.ceil(samples.length / length);
  const [energies, peaks] = [new Float64Array(count), new Float64Array(count)];
  const batch = Math.ceil(STRETCH / length);
  const { words, doubles, kernels } = workspaceOf(batch * (16 + 2 * length));
  for (let first = 0; first < count; first += batch) {
    const blocks = Math.min(batch, count - first);
    if (first + batch >= count) words.fill(0, 0, batch * (8 + length));
    words.set(samples.subarray(first * length, (first + blocks) * length), 8 * batch);
    kernels.summariseBlocks(0, 16 * batch, blocks, 2 * length);
    for (let at = 0; at < blocks; at++) {
      energies[first + at] = doubles[2 * at];
      peaks[first + at] = doubles[2 * at + 1];
    }
  }
  return { energies, peaks };
}

/** The indices of the samples beyond ±size, in order. */
export function indicesBeyond(samples: Int16Array, size: number): number[] {
  const { words, integers, kernels } = workspaceOf(6 * STRETCH);
  const indices: number[] = [];
  for (let first = 0; first < samples.length; first += STRETCH) {
    if (first + STRETCH > samples.length) words.fill(0, 2 * STRETCH, 3 * STRETCH);
    words.set(samples.subarray(first, first + STRETCH), 2 * STRETCH);
    const count = kernels.listBeyond(0, 4 * STRETCH, STRETCH, Math.min(Math.floor(size), 2 ** 15));
    for (let at = 0; at < count; at++) indices.push(first + integers[at]);
  }
  return indices;
}

/** The mean products of the samples up to `lags` − 1 before some ends, over (lag, channel). */
export function laggedCovariance(
  signal: readonly Int16Array[],
  ends: readonly number[],
  lags: number,
): Matrix {
  const size = lags * signal.length;
  const sums = new Float64Array(size * size);
  // An odd number of vectors, so that the columns do not share the sets of a cache.
  const batch = padded(Math.ceil(STRETCH / size)) | 8;
  const { words, kernels } = workspaceOf(2 * size * batch);
  for (let first = 0; first < ends.length; first += batch) {
    const count = Math.min(batch, ends.length - first);
    if (count < batch) words.fill(0, 0, size * batch);
    signal.forEach((samples, channel) => {
      for (let window = 0, step = signal.length * batch; window < count; window++) {
        const end = ends[first + window];
        for (let lag = 0, to = channel * batch + window; lag < lags; lag++, to += step)
          words[to] = Math.max(samples[end - lag], -32767);
      }
    });
    for (let one = 0; one < size; one++) {
      for (let other = 0; other <= one; other++)
        sums[one * size + other] += kernels.productOfRuns(
          2 * one * batch,
          2 * other * batch,
          2 * batch,
        );
    }
  }
  const covariance = Matrix.zeros(size, size);
  for (let one = 0; one < size; one++) {
    for (let other = 0; other <= one; other++) {
      const value = sums[one * size + other] / Math.max(ends.length, 1);
      covariance.set(one, other, value).set(other, one, value);
    }
  }
  return covariance;
}

/** The mean of one[t] · other[t + lag] for each lag within ±reach, with zeros beyond the ends. No sample may be −32768. */
export function crossCorrelation(one: Int16Array, other: Int16Array, reach: number): Float64Array {
  const length = padded(one.length);
  const { words, kernels } = workspaceOf(4 * (length + reach));
  words.fill(0, 0, 2 * (length + reach)).set(one);
  words.set(other, length + reach);
  return new Float64Array(2 * reach + 1).map(
    (_, at) => kernels.productOfRuns(0, 2 * (length + at), 2 * length) / one.length,
  );
}
