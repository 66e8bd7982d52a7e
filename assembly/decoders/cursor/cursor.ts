// Cursor control that recalibrates itself from the user's selections, around a decoder of centred counts.
// Each step relearns from at most one slot of the history. docs/cursor.md has the method.
import { Matrix, Scalar, clear } from "../../core/arena";
import { clampWide } from "../../core/fixed";
import { rootOf } from "../../core/functions";
import { addColumns } from "../../core/products";
import { Mode, OUTPUT_BITS, Stage } from "../../core/stage";
import { addNarrowed } from "../../core/vector";
import { Exertion, Rest, exertionOf, holdStill, isHolding } from "../rest";
import { Centring, centre, followMeans, hasMuteChanged, refreshOffset } from "../snn/centring";
import { ACTIVITY_BITS, CURRENT_BITS, PERIOD, SPIKE_Q8 } from "../snn/formats";
import { isLost } from "../snn/watch";
import { History, Mark, addBin, closeSlot, nextLabelled } from "./history";
import { Intercept, endSearch, handOver, search } from "./intercept";
import { Labels, POSITION_ONE, isObserved, markSlot, observe, placeSlot } from "./labels";
import { Learner, correct, recall } from "./learner";
import { Shaping, shape } from "./shaping";
import { State, States, classify, learnState, stateOf } from "./states";

/** The user aims at full speed from this far off, and more slowly when nearer. */
const SLOWING_DISTANCE = (POSITION_ONE * 15) / 100;
/** A label moves the agreement by 2⁻⁶ of the way. */
const AGREEMENT_SHIFT = 6;
/** A label vouches for this many slots, so a lone selection by chance does not hide a loss of control. */
const CREDIT_SLOTS = 8;

@unmanaged
export class Cursor {
  readonly unconfirmedBinsMax: i32;
  readonly centring: Centring;
  /** Of the weights that read the channels. */
  readonly learner: Learner;
  /** The currents that those should give. It has a column for each axis, one for the speed, and a constant. */
  readonly teachingQ13: Matrix<i16>;
  readonly labels: Labels;
  readonly history: History;
  readonly rest: Rest;
  readonly intercept: Intercept;
  readonly shaping: Shaping;
  readonly states: States | null;
  /** The running mean of label · (output − label / 4), which is positive while the user has control. */
  readonly agreementQ16: Scalar<i32>;
  /** The bins of use, less the credit of the labels that came while the user had control. */
  readonly unconfirmedBins: Scalar<i32>;
}

/** At the start of every call, with or without frames. */
export function takeObservation(cursor: Cursor): void {
  if (observe(cursor.labels, cursor.history, stateOf(cursor.states)))
    endSearch(cursor.intercept, true);
}

function exertionIn(cursor: Cursor): Exertion {
  return stateOf(cursor.states) == State.Idle ? Exertion.Resting : exertionOf(cursor.rest);
}

/** Lists one bin's activity for the decoder. */
export function readBin(cursor: Cursor, stage: Stage, frame: i32, mode: i32): void {
  const activity = cursor.learner.synapses.activity;
  centre(
    activity,
    cursor.centring,
    stage.input,
    frame,
    (mode & Mode.Adapt) != 0,
    exertionIn(cursor),
  );
}

/** Finishes a bin whose velocity the decoder has written to the output. */
export function steer(cursor: Cursor, output: Matrix<i32>, frame: i32, mode: i32): void {
  const centring = cursor.centring;
  const states = cursor.states;
  const hasSignal = !isLost(centring.watch);
  const adapt = (mode & Mode.Adapt) != 0 && hasSignal;
  const exertion = exertionIn(cursor);
  if (states) classify(states, output, cursor.teachingQ13.columns - 2, frame);
  if (adapt) remember(cursor, output, frame);
  if (adapt && exertion == Exertion.Moving && isObserved(cursor.labels)) {
    cursor.unconfirmedBins.value = min(cursor.unconfirmedBins.value, cursor.unconfirmedBinsMax) + 1;
    search(cursor.intercept, cursor.labels);
  } else {
    endSearch(cursor.intercept, false);
  }
  holdStill(
    cursor.rest,
    output,
    frame,
    cursor.labels.hasGoal.value != 0 && isObserved(cursor.labels),
  );
  const isHeld = !hasSignal || isHolding(cursor.rest) || stateOf(states) != State.Moving;
  shape(cursor.shaping, cursor.intercept, output, frame, isHeld);

  // A step that moves the means has had its share of extra work.
  const hasFollowed = adapt && followMeans(centring, exertion);
  if (hasFollowed && exertion != Exertion.Resting)
    handOver(cursor.intercept, centring.meanRateQ24 * PERIOD);
  if (hasFollowed || hasMuteChanged(centring)) {
    refresh(cursor.learner, centring);
    if (states) refresh(states.learner, centring);
  } else if (adapt) {
    relearn(cursor);
  }
}

function refresh(learner: Learner, centring: Centring): void {
  refreshOffset(learner.synapses, centring, learner.current, learner.dither);
}

function remember(cursor: Cursor, output: Matrix<i32>, frame: i32): void {
  const history = cursor.history;
  if (i32(history.filled.value) == history.slotBins >> 1) placeSlot(cursor.labels, history);
  if (!addBin(history, cursor.learner.synapses.activity, output, frame)) return;
  markSlot(cursor.labels, history, closeSlot(history, cursor.centring), stateOf(cursor.states));
}

function relearn(cursor: Cursor): void {
  const history = cursor.history;
  const slot = nextLabelled(history);
  if (slot < 0) return;
  const mark = i32(history.marks[slot]);
  history.marks[slot] = 0;
  if (mark & Mark.Aimed) learnVelocity(cursor, slot);
  const states = cursor.states;
  if (!states || !(mark & (Mark.Moving | Mark.Clicking | Mark.Idle))) return;
  const state = mark & Mark.Clicking ? State.Click : mark & Mark.Idle ? State.Idle : State.Moving;
  learnState(states, cursor.centring, history.inputs, slot, state);
}

/** The label is d / max(‖d‖, slowing distance), where d runs from the cursor to the point that was aimed at. */
function learnVelocity(cursor: Cursor, slot: i32): void {
  const history = cursor.history;
  const learner = cursor.learner;
  const axes = history.offsets.rows;
  let square: i64 = 0;
  for (let axis = 0; axis < axes; axis++) {
    square += i64(offsetOf(history, axis, slot)) * offsetOf(history, axis, slot);
  }
  const distance = rootOf(square);
  const reach = max(distance, SLOWING_DISTANCE);

  // The label is listed with its sign changed, so that the current ends up as Wx less the teaching.
  const teacher = learner.synapses.activity;
  teacher.count = 0;
  let agreement = 0;
  for (let axis = 0; axis < axes; axis++) {
    const labelQ8 = (offsetOf(history, axis, slot) << ACTIVITY_BITS) / reach;
    teacher.push(axis, -labelQ8);
    agreement += labelQ8 * ((i32(history.outputs.get(axis, slot)) >> 4) - (labelQ8 >> 2));
  }
  teacher.push(axes, -((min(distance, SLOWING_DISTANCE) << ACTIVITY_BITS) / SLOWING_DISTANCE));
  teacher.push(axes + 1, -SPIKE_Q8);
  cursor.agreementQ16.value += (agreement - cursor.agreementQ16.value) >> AGREEMENT_SHIFT;
  const credit = cursor.agreementQ16.value > 0 ? CREDIT_SLOTS * history.slotBins : 0;
  cursor.unconfirmedBins.value = max(cursor.unconfirmedBins.value, credit) - credit;

  clear(learner.current);
  addColumns(learner.current, cursor.teachingQ13, teacher);
  recall(learner, cursor.centring, history.inputs, slot);
  addNarrowed(learner.excess, learner.current, CURRENT_BITS - OUTPUT_BITS);
  correct(learner, cursor.centring);
}

function offsetOf(history: History, axis: i32, slot: i32): i32 {
  return clampWide(history.offsets.get(axis, slot), (1 << 23) - 1);
}
