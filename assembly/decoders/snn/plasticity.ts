// The three-factor rule, ΔW = (R(e) ⊙ d) · R(pre)ᵀ.
import { Counter, Matrix, Scalar, Vector } from "../../core/arena";
import { Dither, FINE_BITS } from "../../core/dither";
import { Events, thinOut } from "../../core/events";
import { clampWide, multiplyQ15, roundShift } from "../../core/fixed";
import { gateAndPull } from "../../core/gating";
import { FACTOR_MAX_Q15, addOuter, addOuterDithered, addToColumns } from "../../core/updates";
import { energyOf, scale, scaleDithered } from "../../core/vector";
import { ERROR_BITS, PERIOD, SPIKE_Q8, THRESHOLD_Q12, WEIGHT_BITS } from "./formats";
import { normalise } from "./homeostasis";
import { Layer } from "./layer";
import { Synapses } from "./synapses";
import { consolidateTraces } from "./traces";

/** Normalised activity is within ±2. As a Q15 factor it counts half, so steps have a bit more. */
const PRE_BITS = 14;
const STEP_BITS = WEIGHT_BITS + FINE_BITS + 15 - PRE_BITS;
/** Errors shorter than 64 last bits are rounding noise. */
const ERROR_FLOOR = 64 * 64;
/** A potential between these feels no pull. */
const FREE_LEAST_Q12 = -2 * THRESHOLD_Q12;
const FREE_MOST_Q12 = 3 * THRESHOLD_Q12;

/** What all the synapses of a network share. */
@unmanaged
export class Plasticity {
  /** The share of itself that a weight loses in each round of upkeep. */
  readonly decayQ20: i32;
  /** A row whose squared length passes this is halved. */
  readonly capQ14: i32;
  /** The step for each threshold by which a potential strays. */
  readonly pullQ19: i32;
  /** A step changes one in this many columns of the hidden layers, each in turn. Upkeep is as much slower. */
  readonly stride: i32;
  readonly inverseRoots: Vector<u16>;
  /** 1 / (1 + k |u − 1|)², by distance from the threshold. */
  readonly gateQ15: Vector<i16>;
  /** The factor on every rate, by the recent squared error. */
  readonly boostQ8: Vector<i16>;
  readonly dither: Dither;
  /** The next of a round of upkeep. */
  readonly turn: Scalar<u8>;
  readonly capped: Counter;
}

/** e ← R(e). */
export function normaliseError(layer: Layer, shared: Plasticity): void {
  const energy = energyOf(layer.error);
  const gainQ16 = normalise(
    layer.errorEnergy,
    energy,
    ERROR_FLOOR,
    1 << ERROR_BITS,
    shared.inverseRoots,
  );
  scale(layer.error, layer.error, gainQ16);
}

/** e ← η e, as a Q19 step that saturates at ±1/16. */
export function applyRate(layer: Layer, boostQ8: i32): void {
  const gain = i64(layer.rateQ24) * boostQ8;
  scale(layer.error, layer.error, i32(gain >> (24 + 8 + ERROR_BITS - STEP_BITS - 16)));
}

/**
 * e ← e ⊙ d + p. The gate d lets cells near their threshold learn most. The pull p draws back those
 * so far from it that the gate is shut, which would otherwise never learn again.
 */
export function applyGate(layer: Layer, shared: Plasticity): void {
  const gate = shared.gateQ15;
  gateAndPull(
    layer.error,
    layer.potential,
    THRESHOLD_Q12,
    gate,
    FREE_LEAST_Q12,
    FREE_MOST_Q12,
    shared.pullQ19,
  );
}

/** The gain that brings the source's activity to unit length. One spike is the least that counts. */
function activityGainQ16(synapses: Synapses, energy: i64, shared: Plasticity): i64 {
  return normalise(
    synapses.activityEnergy,
    energy,
    SPIKE_Q8 * SPIKE_Q8,
    1 << PRE_BITS,
    shared.inverseRoots,
  );
}

/** Learns from graded activity whose energy is given. It overwrites the activity's values. */
export function learnGraded(
  synapses: Synapses,
  step: Vector<i16>,
  energy: i64,
  shared: Plasticity,
): void {
  const activity = synapses.activity;
  const gainQ16 = activityGainQ16(synapses, energy, shared);
  for (let event = 0, count = activity.count; event < count; event++) {
    const pre = roundShift<i64>(gainQ16 * activity.value(event), 16);
    activity.setValue(event, clampWide(pre, FACTOR_MAX_Q15));
  }
  const traces = synapses.traces;
  if (traces) {
    const schedule = traces.schedule;
    addOuter(traces.fast, step, activity, schedule.fastShare);
    addOuter(traces.slow, step, activity, schedule.slowShare);
    addOuter(traces.momentum, step, activity, schedule.momentumShare[synapses.age.value]);
  } else {
    addOuterDithered(synapses.weights, step, activity, shared.dither);
  }
  countStep(synapses, shared);
}

/** Learns from spikes. They are all alike, so one change serves every column that fired. */
export function learnSpikes(
  synapses: Synapses,
  layer: Layer,
  shared: Plasticity,
  stride: i32,
): void {
  const spikes = synapses.activity;
  const gainQ16 = activityGainQ16(synapses, i64(spikes.count) * SPIKE_Q8 * SPIKE_Q8, shared);
  const pre = i32(roundShift<i64>(gainQ16 * SPIKE_Q8, 16));
  if (stride > 1) thinOut(spikes, i32.MAX_VALUE, synapses.age.value, stride);
  const traces = synapses.traces;
  if (traces) {
    const schedule = traces.schedule;
    addShare(traces.fast, layer, spikes, multiplyQ15(pre, schedule.fastShare));
    addShare(traces.slow, layer, spikes, multiplyQ15(pre, schedule.slowShare));
    addShare(
      traces.momentum,
      layer,
      spikes,
      multiplyQ15(pre, schedule.momentumShare[synapses.age.value]),
    );
  } else {
    scaleDithered(layer.change, layer.error, pre, shared.dither);
    addToColumns(synapses.weights, layer.change, spikes);
  }
  countStep(synapses, shared);
}

function addShare(trace: Matrix<i16>, layer: Layer, spikes: Events, factorQ15: i32): void {
  scale(layer.change, layer.error, factorQ15 << 1);
  addToColumns(trace, layer.change, spikes);
}

/** Counts one learning step. Under the paper's rule, the last of a period ends with the slow pathway. */
function countStep(synapses: Synapses, shared: Plasticity): void {
  const age = (i32(synapses.age.value) + 1) % PERIOD;
  synapses.age.value = u8(age);
  const traces = synapses.traces;
  if (traces && age == 0)
    consolidateTraces(synapses.weights, traces, shared.dither, shared.inverseRoots);
}
