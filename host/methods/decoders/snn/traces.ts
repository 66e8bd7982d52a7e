// Turns the traces' time constants into the shares and tables of assembly/decoders/snn/traces.ts.
import { PERIOD } from "../../../model/stages/centring.ts";
import type { TraceOptions } from "../../../model/stages/snn.ts";
import {
  CONSOLIDATION_SHARE,
  FAST_TRACE_SECONDS,
  FAST_TRACE_WEIGHT,
  MOMENTUM,
  SLOW_TRACE_SECONDS,
} from "./constants.ts";

/** G is normalised before use, so its scale is free. Its share is below 1 − μ; this uses the bits. */
const MOMENTUM_SCALE = 8;

interface Trace {
  /** Its part of a weight change. */
  readonly share: number;
  /** What has reached the weight after some steps. */
  drained(steps: number): number;
  /** What it has added to G by then. */
  momentum(steps: number): number;
}

function tracesAt(binSeconds: number): [fast: Trace, slow: Trace] {
  const decays = [FAST_TRACE_SECONDS, SLOW_TRACE_SECONDS].map((seconds) =>
    Math.exp(-binSeconds / seconds),
  );
  const gains = [FAST_TRACE_WEIGHT / (1 - decays[0]), (1 - FAST_TRACE_WEIGHT) / (1 - decays[1])];
  const traceOf = (index: number): Trace => ({
    share: gains[index] / (gains[0] + gains[1]),
    drained: (steps) => 1 - decays[index] ** steps,
    momentum: (steps) => {
      let sum = 0;
      for (let step = 0; step < steps; step++) {
        sum = MOMENTUM * sum + (1 - MOMENTUM) * (1 - decays[index]) * decays[index] ** step;
      }
      return MOMENTUM_SCALE * sum;
    },
  });
  return [traceOf(0), traceOf(1)];
}

function toQ15(value: number): number {
  return Math.min(Math.round(value * 2 ** 15), 32767);
}

export function traceOptions(binSeconds: number, rate: number): TraceOptions {
  const [fast, slow] = tracesAt(binSeconds);
  return {
    fastShare: toQ15(fast.share),
    slowShare: toQ15(slow.share),
    momentumLoss: toQ15(1 - MOMENTUM ** PERIOD),
    momentumFromFast: toQ15(fast.momentum(PERIOD)),
    momentumFromSlow: toQ15(slow.momentum(PERIOD)),
    consolidationQ24: Math.round(rate * CONSOLIDATION_SHARE * 2 ** 24),
  };
}

export function traceTables(binSeconds: number): Record<string, number[]> {
  const [fast, slow] = tracesAt(binSeconds);
  const table = (length: number, entry: (index: number) => number): number[] =>
    Array.from({ length }, (_, index) => toQ15(entry(index)));
  return {
    "input.traces.schedule.fastDrained": table(PERIOD + 1, fast.drained),
    "input.traces.schedule.slowDrained": table(PERIOD + 1, slow.drained),
    "input.traces.schedule.momentumShare": table(
      PERIOD,
      (age) => fast.share * fast.momentum(PERIOD - age) + slow.share * slow.momentum(PERIOD - age),
    ),
  };
}
