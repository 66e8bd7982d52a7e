// Aligns the conditioner to unlabelled bins, and finds by cross-validation whether that helps.
import type { Series } from "../../../io/recording.ts";
import { Random } from "../../../math/random.ts";
import { mean, spread, times } from "../../../math/statistics.ts";
import type { FdaOptions } from "../../../model/stages/fda.ts";
import type { Progress } from "../../../runtime/progress.ts";
import { partOf } from "../../context.ts";
import { compile } from "../../networks/graph.ts";
import type { Inlet } from "../../networks/inlet.ts";
import { type Course, train } from "../../networks/train.ts";
import { type Blocks, blockFrom } from "../../networks/weights.ts";
import type { Criterion } from "./criteria.ts";
import { restandardised } from "./drift.ts";
import { batchSizeOf } from "./sizes.ts";
import { type Moment, momentsIn, windowsAt } from "./windows.ts";

/** What is tuned. Drift is each channel's own, and the layers that channels share overfit a minute. */
export const TUNED = "conditioner.gains";
const FOLDS = 4;
const PASSES = 25;
const STEPS_MAX = 80;
const AVERAGED_STEPS = 10;
/** A fold is judged on at most this many batches' worth of its bins. */
const JUDGED_BATCHES = 4;

export interface Calibration {
  readonly weights: Blocks;
  readonly inlet: Inlet;
}

export interface Task {
  readonly options: FdaOptions;
  readonly criterion: Criterion;
  readonly recordings: readonly Series[];
  readonly binSeconds: number;
  readonly seed: number;
}

export interface Aligned {
  /** From all the bins. Undefined if the folds were no better for it. */
  readonly calibration: Calibration | undefined;
  readonly before: number;
  readonly after: number;
}

/** Each quarter of the bins is judged in turn, by an alignment to the other three. */
export function align(old: Calibration, task: Task, progress: Progress): Aligned {
  const { criterion, options, recordings, seed } = task;
  const bins = [...momentsIn(recordings, old.inlet).keys()];
  const phase = (index: number): Progress => partOf(progress, index, FOLDS + 1);
  const measure = compile(criterion.measure);
  const judge = ({ weights, inlet }: Calibration, heldOut: readonly number[]): number => {
    const moments = momentsIn(recordings, inlet);
    const judged = spread(heldOut, JUDGED_BATCHES * batchSizeOf(options)).map((at) => moments[at]);
    const extras = criterion.extras(judged.length, new Random(seed));
    const batch = { gains: blockFrom(inlet.gains), windows: windowsAt(judged, options.lags) };
    return measure(weights, { ...extras, ...batch }).values[0];
  };
  try {
    const folds = Array.from({ length: FOLDS }, (_, fold) => {
      const isHeldOut = (bin: number): boolean => Math.floor((FOLDS * bin) / bins.length) === fold;
      const [heldOut, others] = [bins.filter(isHeldOut), bins.filter((bin) => !isHeldOut(bin))];
      return [judge(old, heldOut), judge(calibrate(old, task, others, phase(fold)), heldOut)];
    });
    const [before, after] = [0, 1].map((side) => mean(folds.map((pair) => pair[side])));
    const calibration = after < before ? calibrate(old, task, bins, phase(FOLDS)) : undefined;
    return { calibration, before, after };
  } finally {
    measure.dispose();
  }
}

/** Standardises the channels again, and then follows the criterion's gradient for a bounded number of steps. */
function calibrate(
  old: Calibration,
  { options, criterion, recordings, binSeconds, seed }: Task,
  bins: readonly number[],
  progress: Progress,
): Calibration {
  const momentsFor = (inlet: Inlet): Moment[] => {
    const moments = momentsIn(recordings, inlet);
    return bins.map((bin) => moments[bin]);
  };
  const inlet = restandardised(old.inlet, momentsFor(old.inlet), binSeconds);
  const pool = momentsFor(inlet);
  const size = batchSizeOf(options);
  const course: Course = {
    name: "alignment",
    start: old.weights,
    loss: criterion.loss,
    rate: criterion.rate,
    steps: Math.min(Math.ceil((PASSES * pool.length) / size), STEPS_MAX),
    averagedSteps: AVERAGED_STEPS,
    rateShareOf: (name) => Number(name === TUNED),
    draw: (random) => {
      const drawn = times(size, () => pool[random.below(pool.length)]);
      return { ...criterion.extras(size, random), windows: windowsAt(drawn, options.lags) };
    },
  };
  return { weights: train(course, new Random(seed), progress).weights, inlet };
}
