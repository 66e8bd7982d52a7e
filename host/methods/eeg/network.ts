// What the networks that classify EEG share in training.
import { nn, numpy as np } from "@jax-js/jax";
import { type ClassScore, scoreClasses } from "../../evaluate/classes.ts";
import type { Random } from "../../math/random.ts";
import type { Progress } from "../../runtime/progress.ts";
import { type Graph, type Reader, dense } from "../networks/graph.ts";
import { type Course, type Trained, train } from "../networks/train.ts";
import { type Block, type Blocks, blockOf } from "../networks/weights.ts";
import { FEATURE_MAX, chancesOf, lossOf } from "./classifier.ts";

/** As assembly/eeg/classifier.ts has it. */
export function logitsOf(weight: Reader, features: np.Array): np.Array {
  const standard = features.mul(weight("classifier.gains")).add(weight("classifier.offsets"));
  return dense(weight, "classifier.readout", np.clip(standard, -FEATURE_MAX, FEATURE_MAX));
}

/** Each row has its label's weight in that label's column. */
export function labelsOf(truth: readonly number[], weights: readonly number[]): Block {
  const classes = weights.length;
  return blockOf([truth.length, classes], (at) =>
    truth[Math.floor(at / classes)] === at % classes ? weights[at % classes] / truth.length : 0,
  );
}

export interface Classification extends Omit<Course, "loss" | "measure" | "validate"> {
  /** A row for each window of a batch. The batch also has the "labels" that `labelsOf` gives. */
  readonly logits: Graph<np.Array>;
  readonly classes: readonly string[];
  /** The validation batches, and the labels of their rows. Any further rows are ignored. */
  readonly heldOut: readonly Blocks[];
  readonly truth: readonly number[];
}

export type TrainedClassifier = Trained & { readonly validation: ClassScore };

/** Minimises the cross-entropy, and keeps the weights that validate best. */
export function trainClassifier(
  { logits, classes, heldOut, truth, ...rest }: Classification,
  random: Random,
  progress: Progress,
): TrainedClassifier {
  const judged: { score: number; validation: ClassScore }[] = [];
  const course: Course = {
    ...rest,
    loss: (weight, batch) =>
      nn.logSoftmax(logits(weight, batch), -1).mul(batch("labels")).sum().neg(),
    measure: logits,
    validate(_, measure) {
      const all = heldOut.flatMap((batch) => [...measure(batch).values]);
      const rows = truth.map((__, row) =>
        all.slice(row * classes.length, (row + 1) * classes.length),
      );
      const probabilities = rows.map((row) => chancesOf(row));
      const validation = scoreClasses(classes, probabilities, truth);
      // A network grows too sure of itself well before it stops ranking better.
      const score = Number.isFinite(validation.auroc) ? validation.auroc : -lossOf(rows, truth);
      judged.push({ score, validation });
      return score;
    },
  };
  const trained = train(course, random, progress);
  const { validation } = judged.find(({ score }) => score === trained.score) ?? judged[0];
  return { ...trained, validation };
}
