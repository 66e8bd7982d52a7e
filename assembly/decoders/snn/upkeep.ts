// What keeps the weights healthy: decay, renewal and a cap. Each learning step takes one turn at it, on
// one slice of one matrix, so that no step is much longer than another.
import { findRowEnergies } from "../../core/products";
import { FACTOR_MAX_Q15, addColumnsDithered, addNoise, halveRow } from "../../core/updates";
import { WEIGHT_BITS } from "./formats";
import { Layer } from "./layer";
import { Plasticity } from "./plasticity";
import { Synapses } from "./synapses";

/** A round has a turn for each slice of the four matrices, and one for the input's offset. A stride multiplies the slices. */
export const SLICES = 12;
/** Row energies are summed from Q7 weights, so that 4,098 of the largest fit an i32. */
const CAP_BITS = 7;

/**
 * Tends one slice of the first `sources` columns, with the layer's scratch. Learning only adds changes
 * of low rank, and decay alone would leave nothing else to learn with. With renewal, unused weights
 * relax to the spread that they were first drawn from.
 */
export function tend(
  synapses: Synapses,
  sources: i32,
  layer: Layer,
  slice: i32,
  boostQ8: i32,
  shared: Plasticity,
): void {
  const weights = synapses.weights;
  const slices = SLICES * shared.stride;
  const first = (slice * sources) / slices;
  const end = ((slice + 1) * sources) / slices;
  const decayQ20 = (((shared.decayQ20 * boostQ8) >> 8) * boostQ8) >> 8;
  addColumnsDithered(weights, weights, first, end, -min(decayQ20, FACTOR_MAX_Q15), shared.dither);
  const amplitude = min((synapses.noiseQ18 * boostQ8) >> 8, i16.MAX_VALUE);
  if (amplitude > 0) addNoise(weights, first, end, amplitude, layer.change, shared.dither);

  const energies = layer.current;
  for (let row = 8 * slice; row < weights.rows; row += 8 * slices) {
    findRowEnergies(energies, weights, row, sources, WEIGHT_BITS - CAP_BITS);
    for (let index = 0; index < 8; index++) {
      if (energies[index] <= shared.capQ14) continue;
      halveRow(weights, row + index);
      shared.capped.add(1);
    }
  }
}
