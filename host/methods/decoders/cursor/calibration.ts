// What every cursor is fitted from: a calibration, with velocities in units of the user's full speed.
import { rowOf } from "../../../io/recording.ts";
import { listOf } from "../../../io/wording.ts";
import { clamp, quantile, rounded, sumBy, times } from "../../../math/statistics.ts";
import type { ValuesOutput } from "../../../model/ends.ts";
import { InputError } from "../../../model/errors.ts";
import type { CentringOptions } from "../../../model/stages/centring.ts";
import { AXES_MAX, type CursorOptions, STATE_OUTPUTS } from "../../../model/stages/cursor.ts";
import { centringOptionsOf, gainsOf, pooledParts } from "../centred.ts";
import type { Dataset, Part } from "../dataset.ts";
import { binsIn, rateQ16Of, restOptionsOf } from "../safeguards.ts";
import type { CursorContext } from "./options.ts";
import { type StateLabels, stateLabelsOf, stateTensors } from "./states.ts";

/** Until the means have taken up a new day's rates, labels can correct the bias that those cause. So they are slow. */
const MEAN_SECONDS = 150;
const SLOT_SECONDS = 0.1;
const HISTORY_SECONDS = 3;
const LEARNING_RATE = 0.14;
const STATE_LEARNING_RATE = 0.1;
const STATE_SECONDS = 0.08;
/** In full speeds a second. */
const EDGE_RATE = 0.1;
/** Of one turn of the search for a selection. */
const SEARCH_SECONDS = 8;
const LOST_SECONDS = 90;
/** The user's full speed is this quantile of the calibration's speeds. */
const FULL_SPEED_QUANTILE = 0.9;
/** Rest is judged against this share of the calibration's energy, which even a poor decoder gives. */
const DECODED_SHARE = 0.25;
const LABELLED_SLOTS_MIN = 50;

export interface Calibration {
  /** Its output is the velocity alone, with no mean, and the full speed in place of each standard deviation. */
  readonly dataset: Dataset;
  /** Its parts, pooled into slots. */
  readonly slots: readonly Part[];
  readonly options: CursorOptions;
  /** With the workspace, and any states. */
  readonly output: ValuesOutput;
  readonly stateLabels: StateLabels | undefined;
}

/** What a method's own output calls for, unless the user says otherwise. */
export interface ShapingDefaults {
  readonly smoothing: number;
  readonly deadZone: number;
  readonly boost: number;
}

export function cursorCentringOf(binSeconds: number): CentringOptions {
  return { ...centringOptionsOf(binSeconds, MEAN_SECONDS), biasQ8: 2 ** 8 };
}

export function calibrationOf(
  given: Dataset,
  context: CursorContext,
  defaults: ShapingDefaults,
): Calibration {
  const { names } = given.output;
  const { binSeconds } = given.input;
  const where = given.recordings.map(({ name }) => name).join(", ");
  if (names.length > AXES_MAX)
    throw new InputError(
      `${where}: a cursor's velocity has up to ${AXES_MAX} axes, but the target is ${listOf(names)}. Choose them with --target.`,
    );
  const fullSpeed = fullSpeedOf(given);
  const velocity = {
    ...given.output,
    mean: names.map(() => 0),
    deviation: names.map(() => fullSpeed),
  };
  const dataset = { ...given, output: velocity };
  const slotBins = binsIn(SLOT_SECONDS, binSeconds, 1024);
  const slots = pooledParts(dataset, slotBins);
  const speeds = speedsIn(slots);
  if (speeds.length < LABELLED_SLOTS_MIN)
    throw new InputError(
      `${where}: a cursor needs a velocity for ${LABELLED_SLOTS_MIN} stretches of ${slotBins} bins, and there are ${speeds.length}. Give a minute or more of calibration.`,
    );

  const stateLabels = stateLabelsOf(dataset, slotBins);
  const { gain = 1, smoothing = defaults.smoothing, deadZone = defaults.deadZone } = context;
  const energy = speeds.reduce((sum, speed) => sum + (speed / fullSpeed) ** 2, 0) / speeds.length;
  const options: CursorOptions = {
    axes: names.length,
    slotBins,
    slots: Math.min(binsIn(HISTORY_SECONDS, slotBins * binSeconds) + 1, 255),
    learningRateQ16: Math.round(LEARNING_RATE * 2 ** 16),
    usualEnergyQ16: Math.max(
      Math.min(Math.round(inputEnergyOf(dataset, slots) * 2 ** 16), 2 ** 28),
      2 ** 12,
    ),
    edgeStepQ20: Math.ceil(EDGE_RATE * binSeconds * 2 ** 20),
    turnStep: Math.min(Math.round((binSeconds / SEARCH_SECONDS) * 2 ** 16), 2 ** 14),
    rest: restOptionsOf(binSeconds, DECODED_SHARE * energy),
    smoothingQ16: rateQ16Of(binSeconds, smoothing),
    boostQ12: Math.min(Math.round((defaults.boost / (1 - deadZone)) * 2 ** 12), 8 << 12),
    deadZoneQ12: Math.round((deadZone / defaults.boost) * 2 ** 12),
    gainQ12: Math.ceil(gain * 2 ** 12),
    lostBins: binsIn(LOST_SECONDS, binSeconds),
    ...(stateLabels && {
      states: {
        rateQ16: rateQ16Of(binSeconds, STATE_SECONDS),
        learningRateQ16: Math.round(STATE_LEARNING_RATE * 2 ** 16),
      },
    }),
  };
  const states = stateLabels ? STATE_OUTPUTS : [];
  const output = {
    ...velocity,
    names: [...names, ...states],
    mean: [...velocity.mean, ...states.map(() => 0)],
    deviation: [...velocity.deviation, ...states.map(() => 1)],
    workspace: workspaceOf(context, names.length),
  };
  return { dataset, slots, options, output, stateLabels };
}

/** Those of the cursor's own that do not start at zero. `teaching` has a row for each term of a label.
 * The calibration's mean velocity is the first intercept. As a bias in the weights, it would wind the means up. */
export function cursorTensors(
  calibration: Calibration,
  teaching: Float64Array,
  meanVelocity: ArrayLike<number>,
  biasQ8: number,
  context: CursorContext,
): Record<string, ArrayLike<number>> {
  const { stateLabels, options } = calibration;
  return {
    "cursor.teachingQ13": teaching,
    "cursor.intercept.heldQ20": Array.from(meanVelocity, (mean) => clamp(mean, -1, 1) * 2 ** 20),
    "cursor.rest.energyQ12": [4 * options.rest.limitQ12],
    ...(stateLabels &&
      stateTensors(calibration.dataset, calibration.slots, stateLabels, biasQ8, context)),
  };
}

/** What was chosen, for people to read. */
export function settingsOf({ output, options, dataset }: Calibration): Record<string, unknown> {
  const { smoothingQ16, gainQ12, deadZoneQ12, boostQ12 } = options;
  const smoothing = -dataset.input.binSeconds / Math.log(1 - smoothingQ16 / 2 ** 16);
  const dead = (deadZoneQ12 * boostQ12) / 2 ** 24;
  return {
    cursor: true,
    full_speed: rounded(output.deviation[0], 3),
    gain: rounded(gainQ12 / 2 ** 12, 3),
    smoothing_s: rounded(smoothing, 2),
    dead_zone: rounded(dead / (1 + dead), 2),
  };
}

function workspaceOf({ workspace = [-0.5, 0.5] }: CursorContext, axes: number): number[][] {
  if (workspace.length !== 2 && workspace.length !== 2 * axes)
    throw new InputError(
      `--workspace has ${workspace.length / 2} pairs of ends, but the velocity has ${axes} axes. Give one pair, or one for each.`,
    );
  return times(axes, (axis) => [0, 1].map((end) => workspace[(2 * axis + end) % workspace.length]));
}

function speedsIn(parts: readonly Part[]): number[] {
  return parts
    .flatMap(({ targets }) => times(targets.length, (row) => Math.hypot(...rowOf(targets, row))))
    .filter(Number.isFinite);
}

function fullSpeedOf({ parts, output }: Dataset): number {
  const moving = Float64Array.from(speedsIn(parts).filter((speed) => speed > 0));
  return quantile(moving, FULL_SPEED_QUANTILE) || Math.hypot(...output.deviation);
}

/** The mean squared length of a slot's centred input. */
function inputEnergyOf(dataset: Dataset, slots: readonly Part[]): number {
  const [gains, { mean }] = [gainsOf(dataset), dataset.channels];
  let energy = 0;
  for (const { counts } of slots)
    counts.values.forEach((level, at) => {
      energy += (gains[at % gains.length] * (level - mean[at % gains.length])) ** 2;
    });
  return energy / sumBy(slots, ({ counts }) => counts.length);
}
