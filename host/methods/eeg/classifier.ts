// A linear classifier of windows: ridge regression on their labels, with chances that held-out people calibrate.
import { type ClassScore, scoreClasses } from "../../evaluate/classes.ts";
import { combined, meanRow, ridgeOf } from "../../math/ridge.ts";
import { clamp, dot, proportionsOf } from "../../math/statistics.ts";
import type { WindowOutput } from "../../model/ends.ts";
import type { Provenance } from "../../model/model.ts";
import { centredOutputs } from "../networks/outputs.ts";
import { type Blocks, blockFrom, blockOf, columnsBlock } from "../networks/weights.ts";
import type { Example } from "./examples.ts";
import type { Sight } from "./probe.ts";

/** As in assembly/eeg/classifier.ts, and in assembly/layers/ends.ts. */
export const FEATURE_MAX = 5;
const CHANCE_GAIN = 256;
/** With this gain a classifier that is only being read clips no feature. */
export const PROBE_GAIN = 2 ** -10;
/** The examples weigh 1 in all, and each feature has a variance of 1. */
const PENALTIES = [1e-2, 0.1, 1, 10];
const SHARPNESSES = Array.from({ length: 32 }, (_, step) => 2 ** (step / 3 - 2));

type Rows = readonly Float64Array[];
type Known = Pick<Example, "value" | "fold">;

export interface Classifier {
  /** Under the names that a stage gives them. */
  readonly weights: Blocks;
  /** The cross-entropy of the held-out folds, with every label weighing the same. */
  readonly loss: number;
  readonly validation: ClassScore;
  readonly penalty: number;
}

/** Of a stage whose classifier has gains of `PROBE_GAIN`. */
export function featuresIn({ floats }: Sight): Float64Array {
  return new Float64Array(floats("classifier.features")).map((own) => own / PROBE_GAIN);
}

/** Every label weighs the same, so the chances are those under equal priors. */
export function fitClassifier(
  features: Rows,
  examples: readonly Known[],
  classes: readonly string[],
): Classifier {
  const means = meanRow(features);
  const squares = meanRow(features.map((row) => row.map((own, at) => (own - means[at]) ** 2)));
  const gains = squares.map((square) => (square > 1e-10 ? square ** -0.5 : 0));
  const rows = features.map((row) =>
    row.map((own, at) => clamp((own - means[at]) * gains[at], -FEATURE_MAX, FEATURE_MAX)),
  );
  const fitOn = (isUsed: (example: Known) => boolean): ReturnType<typeof regression> =>
    regression(
      rows.filter((_, at) => isUsed(examples[at])),
      examples.filter(isUsed),
      classes.length,
    );

  const heldOut = PENALTIES.map(() => new Array<number[]>(rows.length));
  for (const fold of new Set(examples.map((own) => own.fold))) {
    const solve = fitOn((own) => own.fold !== fold);
    PENALTIES.forEach((penalty, trial) => {
      const lines = solve(penalty);
      rows.forEach((row, at) => {
        if (examples[at].fold === fold)
          heldOut[trial][at] = lines.map(({ slopes, bias }) => bias + dot(slopes, row));
      });
    });
  }
  const truth = examples.map(({ value }) => value);
  const shares = sharesOf(truth);
  const { trial, sharpness, loss } = heldOut
    .flatMap((scores, at) =>
      SHARPNESSES.map((own) => ({
        trial: at,
        sharpness: own,
        loss: lossOf(scores, truth, own, shares),
      })),
    )
    .reduce((one, other) => (other.loss < one.loss ? other : one));

  const lines = fitOn(() => true)(PENALTIES[trial]);

  const weights = {
    "classifier.gains": blockFrom(gains),
    "classifier.offsets": blockOf([gains.length], (at) => -gains[at] * means[at]),
    "classifier.readout.weights": columnsBlock(
      lines.map(({ slopes }) => slopes.map((slope) => sharpness * slope)),
    ),
    "classifier.readout.bias": blockFrom(lines.map(({ bias }) => sharpness * bias)),
  };
  const probabilities = heldOut[trial].map((scores) => chancesOf(scores, sharpness));
  const validation = scoreClasses(classes, probabilities, truth);
  return { weights, loss, penalty: PENALTIES[trial], validation };
}

/** For any penalty, a line for each label. */
function regression(
  rows: Rows,
  examples: readonly Known[],
  classes: number,
): (penalty: number) => { slopes: Float64Array; bias: number }[] {
  const shares = sharesOf(examples.map(({ value }) => value));
  const centre = combined(rows, shares);
  const weighed = rows.map((row, at) =>
    row.map((own, column) => (own - centre[column]) * Math.sqrt(shares[at])),
  );
  const ridge = ridgeOf(weighed);
  return (penalty) => {
    const solve = ridge(penalty);
    return Array.from({ length: classes }, (_, label) => {
      const targets = examples.map(({ value }, at) =>
        value === label ? Math.sqrt(shares[at]) : 0,
      );
      const slopes = solve(combined(weighed, targets));
      return { slopes, bias: -dot(slopes, centre) };
    });
  };
}

/** Each example's weight, such that every label has the same and all sum to 1. */
export function sharesOf(truth: readonly number[]): number[] {
  const counts = new Map<number, number>();
  for (const label of truth) counts.set(label, (counts.get(label) ?? 0) + 1);
  return truth.map((label) => 1 / (counts.get(label) as number) / counts.size);
}

export function chancesOf(scores: readonly number[], sharpness = 1): number[] {
  const most = Math.max(...scores);
  return proportionsOf(scores.map((score) => Math.exp(sharpness * (score - most))));
}

export function lossOf(
  scores: readonly (readonly number[])[],
  truth: readonly number[],
  sharpness = 1,
  shares = sharesOf(truth),
): number {
  return shares.reduce(
    (sum, share, at) => sum - share * Math.log(chancesOf(scores[at], sharpness)[truth[at]]),
    0,
  );
}

export function chancesOutput(
  classes: readonly string[],
): Omit<WindowOutput, "binSeconds" | "windowSeconds"> {
  const outputs = centredOutputs(classes, 1 / CHANCE_GAIN);
  return { kind: "values", meaning: "chances", target: "label", ...outputs };
}

/** For a model's provenance. */
export function validationNotes({ auroc, balancedAccuracy, confusion }: ClassScore): Provenance {
  return {
    validation_auroc: Number.isFinite(auroc) ? auroc : null,
    validation_balanced_accuracy: balancedAccuracy,
    validation_confusion: confusion,
  };
}
