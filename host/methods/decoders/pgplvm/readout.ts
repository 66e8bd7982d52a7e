// Maps the belief to a target: a smooth function of the latent, whose mean under the belief is the output.
import { meanR2 } from "../../../evaluate/metrics.ts";
import { rowOf, sliceSeries } from "../../../io/recording.ts";
import { Cholesky } from "../../../math/cholesky.ts";
import { addScaled, dot, sumBy, sumOf, times } from "../../../math/statistics.ts";
import type { PgplvmOptions } from "../../../model/stages/pgplvm.ts";
import { Pipeline } from "../../../runtime/pipeline.ts";
import { centredOutputs } from "../../networks/outputs.ts";
import { type Block, blockOf, columnsBlock } from "../../networks/weights.ts";
import type { Dataset } from "../dataset.ts";
import { standardScores } from "../targets.ts";
import { Inducing, Stencil } from "./inducing.ts";
import { type Filter, createFilter, gridOf } from "./stage.ts";

/** For one latent and for two. */
const INDUCING_SIDES = [16, 9];
/** Nearly straight, which a few labels can fix, and as bent as many can. */
const WIDTHS = [3, 1, 0.5];
/** The variance of a label's noise, in the target's. Neighbouring bins repeat each other, so it may be large. */
const NOISES = [0.1, 1, 10, 100];
const LABELS_MAX = 10_000;
const STRETCH_BINS = 1024;
/** Features are at most 1, so they pass through the output port with six more bits. */
const FEATURE_GAIN = 64;

interface Label {
  /** The mean, under the bin's belief, of each inducing point's weight. */
  readonly features: Float64Array;
  /** Standard scores, with NaN for a gap. */
  readonly scores: Float64Array;
  readonly isTraining: boolean;
}

/** One output's normal equations. Outputs with no gaps of their own share `gram`. */
interface Equations {
  readonly gram: Float64Array;
  readonly moments: Float64Array;
}

export async function fitReadout(
  dataset: Dataset,
  options: PgplvmOptions,
  filter: Filter,
): Promise<{ readout: Block; validationR2: number }> {
  const { latents, outputs } = options;
  const priors = WIDTHS.map(
    (width) => new Inducing(latents, INDUCING_SIDES[latents - 1], { variance: width ** 2, width }),
  );
  const stencil = new Stencil(priors[0], gridOf(options).coordinates);
  const labels = await labelsOf(dataset, options, filter, stencil, priors[0].size);
  const validation = labels.filter(({ isTraining }) => !isTraining);
  const truth = validation.flatMap(({ scores }) => [...scores]);
  const equations = equationsOf(labels.filter(({ isTraining }) => isTraining));

  const trials = priors.flatMap((prior) =>
    NOISES.map((noise) => {
      const maps = solve(equations, prior, noise);
      const decoded = validation.flatMap(({ features }) => maps.map((map) => dot(map, features)));
      return { prior, noise, r2: meanR2(decoded, truth, outputs) };
    }),
  );
  const best = trials.reduce((one, other) => (other.r2 > one.r2 ? other : one));
  const tables = solve(equationsOf(labels), best.prior, best.noise).map((map) => stencil.read(map));
  return { readout: columnsBlock(tables), validationR2: best.r2 };
}

/** Runs the device's own filter, with the inducing points' weights as its readout. */
async function labelsOf(
  { input, output, parts }: Dataset,
  options: PgplvmOptions,
  filter: Filter,
  { length, taps, points, weights }: Stencil,
  size: number,
): Promise<Label[]> {
  const basis = blockOf([length, size]);
  weights.forEach((weight, at) => {
    basis.values[Math.floor(at / taps) * size + points[at]] = FEATURE_GAIN * weight;
  });
  const names = Array.from({ length: size }, String);
  const stages = [createFilter({ ...options, outputs: size }, filter, basis)];
  const features = { ...output, ...centredOutputs(names, 1 / FEATURE_GAIN) };

  const labelled = parts.map(({ targets }) =>
    times(targets.length, (bin) => Number(rowOf(targets, bin).some(Number.isFinite))),
  );
  const stride = Math.ceil(sumBy(labelled, sumOf) / LABELS_MAX);
  const labels: Label[] = [];
  let seen = 0;
  for (const [part, { counts, targets, trainingEnd }] of parts.entries()) {
    const pipeline = await Pipeline.load({ input, output: features, stages, provenance: {} });
    for (let start = 0; start < counts.length; start += STRETCH_BINS) {
      const end = Math.min(start + STRETCH_BINS, counts.length);
      const rows = pipeline.process(sliceSeries(counts, start, end).values);
      for (let bin = start; bin < end; bin++) {
        if (!labelled[part][bin] || seen++ % stride > 0) continue;
        labels.push({
          features: rows.slice((bin - start) * size, (bin - start + 1) * size),
          scores: standardScores(rowOf(targets, bin), output),
          isTraining: bin < trainingEnd,
        });
      }
    }
  }
  return labels;
}

function equationsOf(labels: readonly Label[]): Equations[] {
  const size = labels[0].features.length;
  const shared = addSquares(new Float64Array(size * size), labels, 1);
  return Array.from(labels[0].scores, (_, column) => {
    const moments = new Float64Array(size);
    const gaps = labels.filter(({ features, scores }) => {
      if (Number.isNaN(scores[column])) return true;
      addScaled(moments, features, scores[column]);
      return false;
    });
    return { gram: gaps.length > 0 ? addSquares(shared.slice(), gaps, -1) : shared, moments };
  });
}

/** To the lower triangle. */
function addSquares(gram: Float64Array, labels: readonly Label[], sign: number): Float64Array {
  for (const { features } of labels) {
    features.forEach((feature, row) => {
      for (let column = 0; feature !== 0 && column <= row; column++)
        gram[row * features.length + column] += sign * feature * features[column];
    });
  }
  return gram;
}

/** Each output's posterior mean at the inducing points. */
function solve(equations: readonly Equations[], prior: Inducing, noise: number): Float64Array[] {
  const factors = new Map<Float64Array, Cholesky>();
  return equations.map(({ gram, moments }) => {
    const withPrior = (entry: number, at: number): number => entry + noise * prior.precision[at];
    const factor = factors.get(gram) ?? new Cholesky(gram.map(withPrior), prior.size);
    factors.set(gram, factor);
    return factor.solve(moments);
  });
}
