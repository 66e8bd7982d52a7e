// What a pipeline has done since it was last asked.

export interface Reading {
  readonly steps: number;
  readonly meanUs: number;
  readonly worstUs: number;
  readonly signalSeconds: number;
  /** The RMS error in deviations of the target, or 0 if there was no target. */
  readonly error: number;
  /** Of each unit, or each channel of counts. */
  readonly counts: readonly number[];
}

export class Meter {
  /** Steps that took longer than their signal lasts, or were lost, since the start. */
  overruns = 0;
  private sums = Meter.zeros();

  private static zeros(): Record<
    "steps" | "ms" | "worstMs" | "seconds" | "squares" | "errors",
    number
  > & { counts: number[] } {
    return { steps: 0, ms: 0, worstMs: 0, seconds: 0, squares: 0, errors: 0, counts: [] };
  }

  addStep(startedAt: number, signalSeconds: number): void {
    const { sums } = this;
    const milliseconds = performance.now() - startedAt;
    sums.steps++;
    sums.ms += milliseconds;
    sums.worstMs = Math.max(sums.worstMs, milliseconds);
    sums.seconds += signalSeconds;
    if (milliseconds > 1000 * signalSeconds) this.overruns++;
  }

  addCount(source: number, count: number): void {
    this.sums.counts[source] = (this.sums.counts[source] ?? 0) + count;
  }

  addErrors(
    values: ArrayLike<number>,
    targets: ArrayLike<number>,
    deviation: readonly number[],
  ): void {
    for (let index = 0; index < values.length; index++) {
      const error = (values[index] - targets[index]) / deviation[index % deviation.length];
      if (!Number.isFinite(error)) continue;
      this.sums.squares += error ** 2;
      this.sums.errors++;
    }
  }

  take(sources: number): Reading {
    const { steps, ms, worstMs, seconds, squares, errors, counts } = this.sums;
    this.sums = Meter.zeros();
    return {
      steps,
      meanUs: (1000 * ms) / Math.max(steps, 1),
      worstUs: 1000 * worstMs,
      signalSeconds: seconds,
      error: Math.sqrt(squares / Math.max(errors, 1)),
      counts: Array.from({ length: sources }, (_, source) => counts[source] ?? 0),
    };
  }
}
