// Between the host's matrices and the stage's, whose rows are padded.
import { packed } from "../../../math/wasm.ts";
import { type Stage, createStage } from "../../../model/model.ts";
import type { GopsaOptions } from "../../../model/stages/gopsa.ts";
import { withTensors } from "../../networks/weights.ts";
import type { Sight } from "../probe.ts";
import { type Square, fold, powerOf, unfold } from "./geometry.ts";
import type { Regression } from "./training.ts";

/** The usual signal then has the variance that it has in microvolts, whatever the files' unit. */
const GAIN = 100;

function padded(matrix: Square, { size, channels }: GopsaOptions): Float32Array {
  const row = packed(channels);
  return new Float32Array(size * row).map((_, at) =>
    at % row < size ? matrix[Math.floor(at / row) * size + (at % row)] : 0,
  );
}

function squaresOf(
  read: (name: string) => ArrayLike<number>,
  field: string,
  options: GopsaOptions,
): Square[] {
  const { size, channels, bands } = options;
  return Array.from({ length: bands }, (_, band) => {
    const values = read(`bands.${band}.${field}`);
    return new Float64Array(size * size).map(
      (__, at) => values[Math.floor(at / size) * packed(channels) + (at % size)],
    );
  });
}

export function covariancesIn({ floats }: Sight, options: GopsaOptions): Square[] {
  return squaresOf(floats, "covariance", options);
}

/** Without a regression it serves only to read covariances. */
export function stageOf(
  options: GopsaOptions,
  bank: readonly number[],
  regression?: Regression,
): Stage {
  const { size, bands } = options;
  const entries = (size * (size + 1)) / 2;
  const weights = Array.from({ length: regression ? bands : 0 }, (_, band) => [
    `bands.${band}.weights`,
    padded(fold((regression as Regression).slopes.subarray(band * entries), size), options),
  ]);
  return createStage(
    { method: "gopsa", options },
    {
      "bank.coefficients": bank,
      gain: [GAIN],
      intercept: [regression?.intercept ?? 0],
      ...Object.fromEntries(weights),
    },
  );
}

export function regressionIn({ options, tensors }: Stage): Regression {
  const read = (name: string): Float32Array => tensors[name].data as Float32Array;
  const weights = squaresOf(read, "weights", options as GopsaOptions);
  return {
    slopes: Float64Array.from(weights.flatMap(unfold)),
    intercept: Number(tensors.intercept.data[0]),
  };
}

/** The stage for a domain with these means. */
export function transported(stage: Stage, means: readonly Square[], alpha: number): Stage {
  const options = stage.options as GopsaOptions;
  const matrices = means.flatMap((mean, band) => [
    [`bands.${band}.mean`, padded(mean, options)],
    [`bands.${band}.transport`, padded(powerOf(mean, -alpha / 2), options)],
  ]);
  return withTensors(stage, { ...Object.fromEntries(matrices), alpha: [alpha], seen: [0] });
}
