// The velocity Kalman filter at its steady state.
//
// All that the counts say about the state passes through their regression on it. So the filter
// observes that regression's few outputs, and no channels × channels covariance is ever inverted.
// With no penalty this is exactly the usual filter; the penalty keeps it sound on short recordings.
import { Matrix } from "ml-matrix";
import { meanR2 } from "../../../evaluate/metrics.ts";
import { InputError } from "../../../model/errors.ts";
import { createStage } from "../../../model/model.ts";
import { FEEDBACK_MAX_Q16 } from "../../../model/stages/kalman.ts";
import { firstThatFits } from "../../budget.ts";
import type { FitContext } from "../../context.ts";
import type { Decoder, Fitted } from "../../method.ts";
import { type Dataset, portsOf } from "../dataset.ts";
import { Design } from "../linear/design.ts";
import { quantise } from "../linear/quantise.ts";
import { fitRidge, predict } from "../linear/ridge.ts";
import { monitorOptionsOf, monitorTensors, withSafeguards } from "../safeguards.ts";
import { type Filter, fitFilter } from "./steady-state.ts";

/** Finding the steady state takes time as the cube of this. */
const OUTPUTS_MAX = 64;

export const kalman: Decoder = {
  role: "decoder",
  summary: "steady-state Kalman filter whose state is the target",
  options: {},
  takesSigned: true,
  fit: (dataset, context) => withSafeguards(context, (own) => fit(dataset, own)),
};

function fit(dataset: Dataset, context: FitContext): Fitted {
  const monitor = context.isBare ? undefined : monitorOptionsOf(dataset, false);
  const options = { ...portsOf(dataset), ...(monitor && { monitor }) };
  if (options.outputs > OUTPUTS_MAX) {
    throw new InputError(
      `kalman takes up to ${OUTPUTS_MAX} outputs, not ${options.outputs}. Fit wiener or snn.`,
    );
  }
  const shape = firstThatFits([{ method: "kalman", options } as const], context, (only) => [only]);
  const design = new Design(dataset, 1);
  const tableOf = (values: Float64Array): Matrix =>
    Matrix.from1DArray(values.length / options.outputs, options.outputs, values);

  const ridge = fitRidge(design, context.progress);
  const trial = tableOf(ridge.trial);
  const decoded = applyFilter(filterFor(tableOf(design.training), trial), trial);
  const { feedback, gain, bias } = filterFor(
    tableOf(design.targets),
    tableOf(predict(design, ridge)),
  );

  const throughGain = (values: Float64Array): Matrix => tableOf(values).mmul(gain.transpose());
  const map = {
    weights: Float64Array.from(throughGain(ridge.weights).to1DArray()),
    bias: Float64Array.from(throughGain(ridge.bias).add(bias.transpose()).to1DArray()),
  };
  const feedbackQ16 = feedback
    .to1DArray()
    .map((value) => Math.max(-FEEDBACK_MAX_Q16, Math.min(value * 2 ** 16, FEEDBACK_MAX_Q16)));
  return {
    stage: createStage(shape, {
      ...quantise(design, map, dataset.channels.ceiling, "gain."),
      ...(monitor && monitorTensors(dataset, "gain.")),
      feedbackQ16,
    }),
    validationR2: meanR2(decoded, design.validation, options.outputs),
    settings: { penalty: ridge.penalty },
  };
}

/** Fits from the bins whose whole target is known, as is the next one's. */
function filterFor(targets: Matrix, observations: Matrix): Filter {
  const known = targets.to2DArray().map((row) => row.every(Number.isFinite));
  const rows = [...known.keys()].filter((row) => known[row] && known[row + 1]);
  if (rows.length <= targets.columns) {
    throw new InputError(
      `kalman learns how the target moves from neighbouring bins that both have one, and only ${rows.length} do. Fill the gaps, or fit wiener or snn.`,
    );
  }
  const next = rows.map((row) => row + 1);
  return fitFilter(
    targets.subMatrixRow(rows),
    targets.subMatrixRow(next),
    observations.subMatrixRow(rows),
  );
}

function applyFilter({ feedback, gain, bias }: Filter, observations: Matrix): number[] {
  let state = Matrix.zeros(feedback.rows, 1);
  return observations.to2DArray().flatMap((observation) => {
    state = feedback
      .mmul(state)
      .add(gain.mmul(Matrix.columnVector(observation)))
      .add(bias);
    return state.to1DArray();
  });
}
