// The delta rule on one slot of history, normalised by the length of its input: ΔW = η e xᵀ / (‖x‖² + c).
import { Matrix, Vector, clear } from "../../core/arena";
import { Dither } from "../../core/dither";
import { energyOfEvents } from "../../core/events";
import { clamp } from "../../core/fixed";
import { rootOf } from "../../core/functions";
import { addColumns } from "../../core/products";
import { FACTOR_MAX_Q15, addOuterDithered } from "../../core/updates";
import { scale } from "../../core/vector";
import { Centring, biasColumn, offsetColumn, prepareOffset, shorten } from "../snn/centring";
import { Synapses } from "../snn/synapses";

@unmanaged
export class Learner {
  readonly rateQ16: i32;
  /** c, the usual ‖x‖² of a slot. */
  readonly usualEnergyQ16: i32;
  readonly synapses: Synapses;
  readonly current: Vector<i32>;
  /** The caller puts Wx less what it should have been here, in Q12. */
  readonly excess: Vector<i16>;
  readonly dither: Dither;
}

/** Lists a slot's input as the synapses' activity, and adds Wx to the current. */
export function recall(learner: Learner, centring: Centring, inputs: Matrix<i16>, slot: i32): void {
  const activity = learner.synapses.activity;
  for (let channel = 0; channel < inputs.rows; channel++) {
    activity.put(channel, channel, inputs.get(channel, slot));
  }
  activity.count = inputs.rows;
  activity.push(biasColumn(centring), centring.biasQ8);
  shorten(activity);
  addColumns(learner.current, learner.synapses.weights, activity);
  clear(learner.excess);
}

/** Takes the step for the slot that was recalled. The input is already centred, but the offset must follow the weights. */
export function correct(learner: Learner, centring: Centring): void {
  const activity = learner.synapses.activity;
  // The bias, which is listed last, does not learn. The means would drift to cancel whatever it
  // learned, and labels that the decoder has given itself would let it run away.
  activity.setValue(activity.count - 1, 0);
  const lengthQ8 = rootOf(energyOfEvents(activity) + learner.usualEnergyQ16);
  activity.push(offsetColumn(centring), 0);
  prepareOffset(activity, centring);
  // As a Q15 factor, −x / length in Q14 counts half, so a step is Q19.
  for (let event = 0; event < activity.count; event++) {
    const factor = (-activity.value(event) << 14) / lengthQ8;
    activity.setValue(event, clamp(factor, -FACTOR_MAX_Q15, FACTOR_MAX_Q15));
  }
  scale(learner.excess, learner.excess, (learner.rateQ16 << 15) / lengthQ8);
  addOuterDithered(learner.synapses.weights, learner.excess, activity, learner.dither);
}
