import { Matrix, Scalar, Vector } from "../../core/arena";
import { Dither } from "../../core/dither";
import { Events } from "../../core/events";
import { addColumns } from "../../core/products";
import { Traces, catchUp } from "./traces";

/** All connections from one source to one layer, with a column for each of the source's cells. */
@unmanaged
export class Synapses {
  readonly weights: Matrix<i16>;
  /** The most noise that a weight is given in a round of upkeep. */
  readonly noiseQ18: i32;
  /** What the source sent in this bin. */
  readonly activity: Events;
  readonly activityEnergy: Scalar<i64>;
  /** Learning steps since the last consolidation. */
  readonly age: Scalar<u8>;
  /** Null under the lean rule. */
  readonly traces: Traces | null;
}

/**
 * current += W · activity. Activity is at most 64 long and spikes at most 32, so a sum reaches its
 * limit of ±1024 only along rows over 10 long. The cap halves a row at 6.
 */
export function transmit(current: Vector<i32>, synapses: Synapses, dither: Dither): void {
  const activity = synapses.activity;
  const traces = synapses.traces;
  if (traces) {
    for (let event = 0; event < activity.count; event++) {
      catchUp(synapses.weights, traces, activity.index(event), synapses.age.value, dither);
    }
  }
  addColumns(current, synapses.weights, activity);
}
