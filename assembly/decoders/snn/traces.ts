// The paper's rule: two eligibility traces and a momentum for every synapse, kept lazily.
//
// A trace is stored as the weight change that it has yet to cause. Each step moves the share 1 − λ
// of that into the weight, so a column that was silent for k steps catches up by moving 1 − λᵏ.
// The momentum G is read only at consolidation, so it is stored as the value that it will have then.
import { Matrix, Vector } from "../../core/arena";
import { Dither } from "../../core/dither";
import { overRoot } from "../../core/fixed";
import {
  FACTOR_MAX_Q15,
  addColumnsDithered,
  addMatrix,
  drainColumn,
  energyOfMatrix,
} from "../../core/updates";
import { PERIOD } from "./formats";

/** What the time constants come to at this bin width. All are Q15. */
@unmanaged
class TraceSchedule {
  /** How a weight change is split between the traces. */
  readonly fastShare: i32;
  readonly slowShare: i32;
  /** 1 − λᵏ, for k from 0 to PERIOD. */
  readonly fastDrained: Vector<i16>;
  readonly slowDrained: Vector<i16>;
  /** What a change made at each age adds to G by the next consolidation. */
  readonly momentumShare: Vector<i16>;
  /** What G loses of itself over a whole period, and what it gains from each trace. */
  readonly momentumLoss: i32;
  readonly momentumFromFast: i32;
  readonly momentumFromSlow: i32;
}

@unmanaged
export class Traces {
  readonly schedule: TraceSchedule;
  /** The RMS size of a consolidation step, times the root of the number of synapses. */
  readonly consolidationQ18: i32;
  readonly fast: Matrix<i16>;
  readonly slow: Matrix<i16>;
  readonly momentum: Matrix<i16>;
  /** The age at which each column last caught up. */
  readonly caughtUpAt: Vector<u8>;
}

/** Brings one column of weights and traces up to date. */
export function catchUp(
  weights: Matrix<i16>,
  traces: Traces,
  column: i32,
  age: i32,
  dither: Dither,
): void {
  const steps = age - i32(traces.caughtUpAt[column]);
  if (steps <= 0) return;
  const fastShare = traces.schedule.fastDrained[steps];
  const slowShare = traces.schedule.slowDrained[steps];
  drainColumn(weights, column, traces.fast, fastShare, traces.slow, slowShare, dither);
  traces.caughtUpAt[column] = u8(age);
}

/** Ends a period: W += η R(G). Then projects G to the end of the next. */
export function consolidateTraces(
  weights: Matrix<i16>,
  traces: Traces,
  dither: Dither,
  inverseRoots: Vector<u16>,
): void {
  for (let column = 0; column < weights.columns; column++) {
    catchUp(weights, traces, column, PERIOD, dither);
    traces.caughtUpAt[column] = 0;
  }
  const momentum = traces.momentum;
  const gainQ15 = overRoot(
    i64(traces.consolidationQ18) << 15,
    energyOfMatrix(momentum) + 1,
    inverseRoots,
  );
  addColumnsDithered(weights, momentum, 0, weights.columns, min(gainQ15, FACTOR_MAX_Q15), dither);

  addMatrix(momentum, momentum, -traces.schedule.momentumLoss);
  addMatrix(momentum, traces.fast, traces.schedule.momentumFromFast);
  addMatrix(momentum, traces.slow, traces.schedule.momentumFromSlow);
}
