// Learns each domain's α, through the ridge regression that all share.
import { climb, hillClimb } from "../../../math/quasi-newton.ts";
import { combined, meanRow, ridgeOf } from "../../../math/ridge.ts";
import { dot, mean, rounded, sigmoid } from "../../../math/statistics.ts";
import type { Domain } from "./domain.ts";

const FOLDS = 5;
const PENALTY_RANGE = [1e-3, 1e5];

export interface Source {
  readonly domain: Domain;
  readonly outcomes: readonly number[];
}

export interface Regression {
  readonly slopes: Float64Array;
  readonly intercept: number;
}

/** For any penalty: the regression with an intercept, its centred rows, and their solver. */
export function regress(
  features: readonly Float64Array[],
  outcomes: readonly number[],
): (
  penalty: number,
) => Regression & { rows: Float64Array[]; solve(vector: Float64Array): Float64Array } {
  const centre = meanRow(features);
  const rows = features.map((row) => row.map((own, at) => own - centre[at]));
  const [ridge, moments] = [ridgeOf(rows), combined(rows, outcomes)];
  return (penalty) => {
    const solve = ridge(penalty);
    const slopes = solve(moments);
    return { slopes, intercept: mean(outcomes) - dot(slopes, centre), rows, solve };
  };
}

/** −‖y − Zβ‖², and its gradient in each γ, where α is its sigmoid. */
export function objectiveAt(
  sources: readonly Source[],
  penalty: number,
  gammas: Float64Array,
): { value: number; gradient: Float64Array } {
  const alphas = gammas.map(sigmoid);
  const outcomes = sources.flatMap((own) => own.outcomes);
  const features = sources.flatMap(({ domain }, at) => domain.at(alphas[at]));
  const { slopes, rows, solve } = regress(features, outcomes)(penalty);
  const level = mean(outcomes);
  const errors = Float64Array.from(rows, (row, at) => outcomes[at] - level - dot(row, slopes));
  // The adjoint of the solve, since Zᵀr = λβ.
  const adjoint = solve(slopes.map((slope) => penalty * slope));
  let row = 0;
  const gradient = alphas.map((alpha, at) => {
    let sum = 0;
    for (const change of sources[at].domain.slopesAt(alpha)) {
      const direct = dot(change, slopes);
      sum += errors[row] * (direct + dot(change, adjoint)) - dot(rows[row], adjoint) * direct;
      row++;
    }
    return 2 * sum * alpha * (1 - alpha);
  });
  return { value: -dot(errors, errors), gradient };
}

export function learnAlphas(
  sources: readonly Source[],
  penalty: number,
  evaluations: number,
  onStep: () => void = () => {},
): Float64Array {
  const objective = (gammas: Float64Array): ReturnType<typeof objectiveAt> => {
    onStep();
    return objectiveAt(sources, penalty, gammas);
  };
  return climb(objective, new Float64Array(sources.length), evaluations).map(sigmoid);
}

/** By folds of domains, where each that is held out is adapted to its mean. Gives its R² too. */
export function choosePenalty(
  sources: readonly Source[],
  alphas: ArrayLike<number>,
  first: number,
): { penalty: number; r2: number } {
  const folds = Array.from({ length: Math.min(FOLDS, sources.length) }, (_, fold) => {
    const used = [...sources.keys()].filter((at) => at % FOLDS !== fold);
    const features = used.flatMap((at) => sources[at].domain.at(alphas[at]));
    const heldOut = sources.filter((__, at) => at % FOLDS === fold);
    const outcomes = used.flatMap((at) => sources[at].outcomes);
    return { heldOut, fit: regress(features, outcomes) };
  });
  const all = sources.flatMap(({ outcomes }) => outcomes);
  const level = mean(all);
  const trialOf = (penalty: number): { penalty: number; r2: number } => {
    const squares = folds.flatMap(({ heldOut, fit }) => {
      const { slopes, intercept } = fit(penalty);
      return heldOut.flatMap(({ domain, outcomes }) =>
        domain
          .at(domain.alphaFor(slopes, mean(outcomes) - intercept))
          .map((row, at) => (intercept + dot(row, slopes) - outcomes[at]) ** 2),
      );
    });
    return { penalty, r2: 1 - mean(squares) / mean(all.map((own) => (own - level) ** 2)) };
  };
  return hillClimb(trialOf(first), [10, 0.1], Infinity, (best, factor) => {
    const penalty = rounded(best.penalty * factor, 1);
    if (penalty < PENALTY_RANGE[0] || penalty > PENALTY_RANGE[1]) return false;
    const trial = trialOf(penalty);
    return !(trial.r2 <= best.r2) && trial;
  });
}
