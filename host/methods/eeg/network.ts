// What the networks that classify EEG share in training.
import { nn, numpy as np } from "@jax-js/jax";
import { type ClassScore, scoreClasses } from "../../evaluate/classes.ts";
import { type Reader, dense } from "../networks/graph.ts";
import { type Block, blockOf } from "../networks/weights.ts";
import { FEATURE_MAX, chancesOf, lossOf } from "./classifier.ts";

/** Each row of the labels has its weight at its label. */
export function crossEntropy(logits: np.Array, labels: np.Array): np.Array {
  return nn.logSoftmax(logits, -1).mul(labels).sum().neg();
}

/** As assembly/eeg/classifier.ts has it. */
export function logitsOf(weight: Reader, features: np.Array): np.Array {
  const standard = features.mul(weight("classifier.gains")).add(weight("classifier.offsets"));
  return dense(weight, "classifier.readout", np.clip(standard, -FEATURE_MAX, FEATURE_MAX));
}

/** A row with no label weighs nothing. */
export function labelsOf(
  truth: readonly (number | undefined)[],
  weightOf: (label: number) => number,
  classes: number,
): Block {
  return blockOf([truth.length, classes], (at) =>
    truth[Math.floor(at / classes)] === at % classes ? weightOf(at % classes) / truth.length : 0,
  );
}

/** Of the logits of some batches, whose rows have these labels. A higher `score` is better. */
export function judge(
  logits: readonly Block[],
  truth: readonly (number | undefined)[],
  classes: readonly string[],
): { score: number; validation: ClassScore } {
  const all = logits.flatMap(({ values }) => [...values]);
  const known = truth.flatMap((label, row) =>
    label === undefined
      ? []
      : { label, own: all.slice(row * classes.length, (row + 1) * classes.length) },
  );
  const [rows, labels] = [known.map(({ own }) => own), known.map(({ label }) => label)];
  const validation = scoreClasses(
    classes,
    rows.map((row) => chancesOf(row)),
    labels,
  );
  // A network grows too sure of itself well before it stops ranking better.
  return {
    score: Number.isFinite(validation.auroc) ? validation.auroc : -lossOf(rows, labels),
    validation,
  };
}
