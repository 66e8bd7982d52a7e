// The lean front end's filter and spike-band power in float64, from their equations.

/** The mean of two samples, then a Butterworth high-pass of second order that has a gain of 1. */
export function bandPassed(samples: ArrayLike<number>, hertz: number, sampleRate: number) {
  const warped = Math.tan((Math.PI * hertz) / sampleRate);
  const leading = 1 + Math.SQRT2 * warped + warped ** 2;
  const first = (2 * (warped ** 2 - 1)) / leading;
  const second = (1 - Math.SQRT2 * warped + warped ** 2) / leading;
  const mean = (at: number): number =>
    (samples[Math.max(at, 0)] + samples[Math.max(at - 1, 0)]) / 2;
  const passed = new Float64Array(samples.length);
  for (let at = 0; at < passed.length; at++) {
    const input = (mean(at) - 2 * mean(at - 1) + mean(at - 2)) / leading;
    passed[at] = input - first * (passed[at - 1] ?? 0) - second * (passed[at - 2] ?? 0);
  }
  return passed;
}

/** The mean magnitude of the means of each `stretch` samples. */
export function powerOf(passed: Float64Array, stretch: number): number {
  let sum = 0;
  for (let at = 0; at + stretch <= passed.length; at += stretch)
    sum += Math.abs(passed.subarray(at, at + stretch).reduce((total, value) => total + value));
  return sum / stretch / Math.floor(passed.length / stretch);
}
