/** Times for one bin or one block of voltage, in microseconds. */
export interface Timing {
  readonly medianUs: number;
  readonly p99Us: number;
  readonly worstUs: number;
  readonly meanUs: number;
}

export function summariseTimes(microseconds: ArrayLike<number>): Timing {
  const sorted = Float64Array.from(microseconds).sort();
  const quantile = (share: number): number => sorted[Math.ceil(share * sorted.length) - 1];
  return {
    medianUs: quantile(0.5),
    p99Us: quantile(0.99),
    worstUs: quantile(1),
    meanUs: sorted.reduce((sum, time) => sum + time, 0) / sorted.length,
  };
}
