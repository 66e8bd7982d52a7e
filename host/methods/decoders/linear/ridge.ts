// Ridge regression by conjugate gradients. It forms no Gram matrix, so 4,096 channels are no harder.
import { meanR2 } from "../../../evaluate/metrics.ts";
import { addScaled } from "../../../math/statistics.ts";
import { plusScaled } from "../../../math/vectors.ts";
import type { Progress } from "../../../runtime/progress.ts";
import type { Design } from "./design.ts";

/** Penalties to try, in units of one feature's own sum of squares. */
const PENALTIES = [30, 10, 3, 1, 0.3, 0.1, 0.03, 0.01, 0.003];
const ITERATIONS_MAX = 100;
/** A solve ends when the gradient is this share of the one at zero weights. */
const TOLERANCE = 2e-3;

export interface LinearMap {
  /** Ordered as `Design` says. */
  readonly weights: Float64Array;
  readonly bias: Float64Array;
}

export interface Ridge extends LinearMap {
  readonly penalty: number;
  readonly validationR2: number;
  /** What the fit to the training rows alone gives for every row. */
  readonly trial: Float64Array;
}

/** Lowers the penalty for as long as validation improves, then fits all rows with the best. */
export function fitRidge(design: Design, progress: Progress): Ridge {
  let best: Ridge | undefined;
  let solved: Solved | undefined;
  for (const [index, penalty] of PENALTIES.entries()) {
    progress(index / (PENALTIES.length + 1), `penalty ${penalty}`);
    solved = solve(design, design.training, penalty, solved);
    const { weights, bias, predicted: trial } = solved;
    const validationR2 = meanR2(trial, design.validation, design.outputs);
    if (best && validationR2 <= best.validationR2) break;
    best = { weights, bias, penalty, validationR2, trial };
  }
  const chosen = best as Ridge;
  const { weights, bias } = solve(design, design.targets, chosen.penalty, chosen);
  return { ...chosen, weights, bias };
}

export function predict(design: Design, { weights, bias }: LinearMap): Float64Array {
  return design.times(weights).map((value, index) => value + bias[index % design.outputs]);
}

interface Solved extends LinearMap {
  readonly predicted: Float64Array;
  /** From these, a solve for the same targets with another penalty goes on with no product. */
  readonly ending: {
    readonly residual: Float64Array;
    readonly lambda: number;
    readonly goals: Float64Array;
  };
}

/** Minimises |y − Xw − b|² + λ|w|² over the known targets, for all outputs side by side. */
function solve(
  design: Design,
  targets: Float64Array,
  penalty: number,
  start?: Pick<LinearMap, "weights"> & Partial<Solved>,
): Solved {
  const { outputs } = design;
  const lambda = (penalty * design.rows) / design.gains.length;
  const backProject = (values: Float64Array): Float64Array =>
    design.transposedTimes(centred(values, targets, outputs));
  const curvatureOf = (weights: Float64Array): Float64Array =>
    backProject(design.times(weights)).map((value, index) => value + lambda * weights[index]);

  const weights = start?.weights.slice() ?? new Float64Array(design.size);
  const ending = start?.ending;
  const residual = ending
    ? plusScaled(ending.residual, weights, ending.lambda - lambda)
    : backProject(targets);
  const goals =
    ending?.goals ?? dots(residual, residual, outputs).map((energy) => energy * TOLERANCE ** 2);
  if (start && !ending) addScaled(residual, curvatureOf(weights), -1);

  // Jacobi's preconditioner, since the channels' variances differ.
  const span = design.size / design.gains.length;
  const scaled = (): Float64Array =>
    residual.map((value, index) => value / (design.squares[Math.floor(index / span)] + lambda));
  let direction = scaled();
  let energies = dots(residual, direction, outputs);
  for (let iteration = 0; iteration < ITERATIONS_MAX; iteration++) {
    if (dots(residual, residual, outputs).every((left, output) => left <= goals[output])) break;
    const curvature = curvatureOf(direction);
    const steps = ratios(energies, dots(direction, curvature, outputs));
    direction.forEach((value, index) => {
      weights[index] += steps[index % outputs] * value;
      residual[index] -= steps[index % outputs] * curvature[index];
    });
    const previous = energies;
    const descent = scaled();
    energies = dots(residual, descent, outputs);
    const turns = ratios(energies, previous);
    direction = direction.map((value, index) => descent[index] + turns[index % outputs] * value);
  }
  const products = design.times(weights);
  const bias = meansWhereKnown(plusScaled(targets, products, -1), targets, outputs);
  const predicted = products.map((value, index) => value + bias[index % outputs]);
  return { weights, bias, predicted, ending: { residual, lambda, goals } };
}

/** Removes each output's mean over the known rows, which fits the bias, and zeroes the others. */
function centred(values: Float64Array, targets: Float64Array, outputs: number): Float64Array {
  const means = meansWhereKnown(values, targets, outputs);
  const result = new Float64Array(values.length);
  for (let output = 0; output < outputs; output++) {
    for (let at = output; at < values.length; at += outputs)
      if (Number.isFinite(targets[at])) result[at] = values[at] - means[output];
  }
  return result;
}

function meansWhereKnown(
  values: Float64Array,
  targets: Float64Array,
  outputs: number,
): Float64Array {
  const sums = new Float64Array(outputs);
  const counts = new Float64Array(outputs);
  for (let output = 0; output < outputs; output++) {
    let [sum, count] = [0, 0];
    for (let at = output; at < values.length; at += outputs) {
      if (!Number.isFinite(targets[at])) continue;
      sum += values[at];
      count++;
    }
    [sums[output], counts[output]] = [sum, count];
  }
  return ratios(sums, counts);
}

/** One inner product for each output. */
function dots(first: Float64Array, second: Float64Array, outputs: number): Float64Array {
  const sums = new Float64Array(outputs);
  first.forEach((value, index) => (sums[index % outputs] += value * second[index]));
  return sums;
}

function ratios(numerators: Float64Array, denominators: Float64Array): Float64Array {
  return numerators.map((value, index) =>
    denominators[index] > 0 ? value / denominators[index] : 0,
  );
}
