import { padded } from "../../../math/wasm.ts";
import type { Design } from "./design.ts";
import type { LinearMap } from "./ridge.ts";

const WEIGHT_MAX = 32767;
/** Half the range of an i32, since rounding a weight up can at most double it. */
const SUM_MAX = 2 ** 30 - 1;

/** The tensors of a `Projection` that computes this map. Their names start with `prefix`. */
export function quantise(
  design: Design,
  map: LinearMap,
  ceiling: Float64Array,
  prefix = "",
): Record<string, ArrayLike<number>> {
  const { outputs, gains } = design;
  const span = design.lags * outputs;
  const channelOf = (index: number): number => Math.floor(index / span);
  const real = map.weights.map((weight, index) => weight * gains[channelOf(index)]);

  const largest = new Float64Array(outputs);
  const reach = new Float64Array(outputs);
  real.forEach((weight, index) => {
    largest[index % outputs] = Math.max(largest[index % outputs], Math.abs(weight));
    reach[index % outputs] += Math.abs(weight) * ceiling[channelOf(index)];
  });
  const shift = largest.map((weight, output) => {
    const bits = Math.floor(Math.log2(Math.min(WEIGHT_MAX / weight, SUM_MAX / reach[output])));
    return Math.max(1, Math.min(bits - 12, 62));
  });

  const weights = new Float64Array(gains.length * padded(span));
  real.forEach((weight, index) => {
    const scaled = weight * 2 ** (12 + shift[index % outputs]);
    weights[channelOf(index) * padded(span) + (index % span)] = Math.max(
      -WEIGHT_MAX,
      Math.min(scaled, WEIGHT_MAX),
    );
  });
  return {
    [`${prefix}reader.baseline`]: design.baseline,
    [`${prefix}reader.ceiling`]: ceiling,
    [`${prefix}weights`]: weights,
    [`${prefix}shift`]: shift,
    [`${prefix}biasQ20`]: map.bias.map((bias) => bias * 2 ** 20),
  };
}
