import { Counter, Scalar, Vector } from "../../core/arena";
import { Events, findAbove, subtractAt } from "../../core/events";
import { addNarrowed, scale, scaleEach } from "../../core/vector";
import { CURRENT_BITS, POTENTIAL_BITS, SPIKE_Q8, THRESHOLD_Q12 } from "./formats";

/** Leaky integrate-and-fire cells, a multiple of 8 of them. */
@unmanaged
export class Layer {
  readonly leakQ16: i32;
  /** In its place, where each cell has its own. */
  readonly leaksQ15: Vector<i16> | null;
  /** The weight change for a normalised error and an input of one. */
  readonly rateQ24: i32;
  readonly potential: Vector<i16>;
  readonly current: Vector<i32>;
  /** While learning: first the layer's error, then the step that its synapses take. */
  readonly error: Vector<i16>;
  /** While learning: that step, scaled for one source. */
  readonly change: Vector<i16>;
  readonly errorEnergy: Scalar<i64>;
  readonly saturated: Counter;
}

/** Lists the cells that are over the threshold. */
export function findSpikes(spikes: Events, layer: Layer): void {
  findAbove(spikes, layer.potential, THRESHOLD_Q12, SPIKE_Q8);
}

/** u ← βu − s + I, where s lists the cells that fired in the last bin, if the layer fires. */
export function integrate(layer: Layer, fired: Events | null): void {
  const leaks = layer.leaksQ15;
  if (leaks) scaleEach(layer.potential, leaks);
  else scale(layer.potential, layer.potential, layer.leakQ16);
  if (fired) subtractAt(layer.potential, fired, THRESHOLD_Q12);
  layer.saturated.add(addNarrowed(layer.potential, layer.current, CURRENT_BITS - POTENTIAL_BITS));
}
