/** The median of the absolute value of a standard normal variable. */
export const MEDIAN_OVER_DEVIATION = 0.6745;

const SAMPLES_MAX = 8192;
const SELECTED_MIN = 64;

/** It reorders the values in place, by quickselect. It is 0 when there are none. */
export function quantile(values: Float64Array, share: number): number {
  const rank = Math.min(Math.floor(share * values.length), values.length - 1);
  // A typed array's own sort puts NaN last.
  if (values.length < SELECTED_MIN || values.includes(NaN)) return values.sort()[rank] ?? 0;
  for (let first = 0, last = values.length - 1; first < last;) {
    const pivot = values[rank];
    let [low, high] = [first, last];
    while (low <= high) {
      while (values[low] < pivot) low++;
      while (values[high] > pivot) high--;
      if (low > high) break;
      const value = values[low];
      values[low++] = values[high];
      values[high--] = value;
    }
    if (high < rank) first = low;
    if (low > rank) last = high;
  }
  return values[rank];
}

/** The upper of the two middle values, or 0 when there are none. */
export function medianOf(values: ArrayLike<number>): number {
  return quantile(Float64Array.from(values), 0.5);
}

/** The deviation of a signal's noise, which spikes hardly change. Blanked stretches are left out. */
export function noiseDeviation(signal: Int16Array, samplesMax = SAMPLES_MAX): number {
  const stride = Math.ceil(signal.length / samplesMax) | 1;
  const sizes = new Float64Array(Math.ceil(signal.length / stride));
  let count = 0;
  for (let index = 2; index < signal.length; index += stride) {
    // The fraction spreads whole numbers over their steps, so that a median falls between them.
    const turns = index * 0.618;
    if (signal[index] !== 0 || signal[index - 1] !== 0 || signal[index - 2] !== 0)
      sizes[count++] = Math.abs(signal[index] + (turns - Math.floor(turns)) - 0.5);
  }
  return quantile(sizes.subarray(0, count), 0.5) / MEDIAN_OVER_DEVIATION;
}

export function sumOf(values: ArrayLike<number>): number {
  let sum = 0;
  for (let index = 0; index < values.length; index++) sum += values[index];
  return sum;
}

export function sumBy<Item>(items: readonly Item[], valueOf: (item: Item) => number): number {
  return items.reduce((sum, item) => sum + valueOf(item), 0);
}

export function mean(values: ArrayLike<number>): number {
  return sumOf(values) / values.length;
}

/** Each value over the sum of all. */
export function proportionsOf<Values extends number[] | Float32Array | Float64Array>(
  values: Values,
): Values {
  const sum = sumOf(values);
  return values.map((value) => value / sum) as Values;
}

export function times<Item>(length: number, itemAt: (index: number) => Item): Item[] {
  const items: Item[] = [];
  for (let index = 0; index < Math.floor(length); index++) items.push(itemAt(index));
  return items;
}

export function variance(values: ArrayLike<number>): number {
  const copy = Float64Array.from(values);
  return dot(copy, copy) / values.length - mean(values) ** 2;
}

/** Over the length of the first, from `start` in the second. Four sums run side by side, since each waits on its own last addition. */
export function dot(first: Float64Array, second: Float64Array, start = 0): number {
  let sum0 = 0;
  let sum1 = 0;
  let sum2 = 0;
  let sum3 = 0;
  let index = 0;
  for (; index + 3 < first.length; index += 4) {
    const at = start + index;
    sum0 += first[index] * second[at];
    sum1 += first[index + 1] * second[at + 1];
    sum2 += first[index + 2] * second[at + 2];
    sum3 += first[index + 3] * second[at + 3];
  }
  for (; index < first.length; index++) sum0 += first[index] * second[start + index];
  return sum0 + sum1 + (sum2 + sum3);
}

/** target += factor · source. */
export function addScaled(target: Float64Array, source: Float64Array, factor: number): void {
  for (let index = 0; index < target.length; index++) target[index] += factor * source[index];
}

/** Scales a vector to a norm of 1 in place, and gives the norm that it had. */
export function normalise(vector: Float64Array): number {
  const norm = Math.sqrt(dot(vector, vector));
  for (let index = 0; norm > 0 && index < vector.length; index++) vector[index] /= norm;
  return norm;
}

/** At most `count` of the items, evenly spread. */
export function spread<Item>(items: readonly Item[], count: number): readonly Item[] {
  if (items.length <= count) return items;
  return times(count, (index) => items[Math.floor((index * items.length) / count)]);
}

/** The index of the first of some ascending values that is at least `least`, or their number. */
export function firstFrom(values: ArrayLike<number>, least: number): number {
  let [low, high] = [0, values.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] < least) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function clamp(value: number, least: number, most: number): number {
  return Math.max(least, Math.min(value, most));
}

/** To this many significant digits. */
export function rounded(value: number, digits = 4): number {
  return Number(value.toPrecision(digits));
}

export function sigmoid(value: number): number {
  return 1 / (1 + Math.exp(-value));
}

/** Views of consecutive runs of this length, such as the channels of a waveform. */
export function runsOf(values: Float64Array, length: number): Float64Array[] {
  return times(values.length / length, (run) => values.subarray(run * length, (run + 1) * length));
}

/** Where the signal is largest within `reach` samples of each crossing, by default on either side. */
export function peaksOf(
  signal: Int16Array,
  threshold: number,
  reach: number,
  sizeOf = Math.abs,
): number[] {
  const peaks: number[] = [];
  for (let at = 0; at < signal.length; at++) {
    if (sizeOf(signal[at]) <= threshold) continue;
    let peak = at;
    for (const end = Math.min(at + reach, signal.length); at < end; at++) {
      if (sizeOf(signal[at]) > sizeOf(signal[peak])) peak = at;
    }
    peaks.push(peak);
  }
  return peaks;
}
