// A network's tensors: its weights, its tables and its first state.
import { padded } from "../../../math/wasm.ts";
import { type Stage, createStage } from "../../../model/model.ts";
import { PERIOD } from "../../../model/stages/centring.ts";
import { BOOST_ENTRIES, GATE_ENTRIES, LAYERS } from "../../../model/stages/snn.ts";
import { INPUT_LENGTH, centringTensors, quantiseWeights, withOffset } from "../centred.ts";
import type { Dataset } from "../dataset.ts";
import type { Random } from "../../../math/random.ts";
import { boost, gate } from "./constants.ts";
import type { SnnShape } from "./shape.ts";
import { traceTables } from "./traces.ts";

export const SYNAPSES = ["input", "recurrent", "hidden", "readout"] as const;

/** Each set of synapses' weights, in thresholds, a column for each source. */
export interface Weights extends Readonly<Record<(typeof SYNAPSES)[number], Float64Array>> {
  /** For each layer, where its cells have their own. */
  readonly leaks?: readonly Float64Array[];
}

/** Uniform in ±1/√sources. Dead channels start at zero, so that they do no harm when they wake. */
export function randomWeights({ options }: SnnShape, dataset: Dataset, random: Random): Weights {
  const [first, second] = options.cells;
  const matrix = (
    sources: number,
    cells: number,
    isUsed: (source: number, cell: number) => boolean,
  ): Float64Array =>
    new Float64Array(sources * cells).map((_, index) => {
      const weight = (2 * random.uniform() - 1) / Math.sqrt(sources);
      return isUsed(Math.floor(index / cells), index % cells) ? weight : 0;
    });
  return {
    input: matrix(options.channels + 2, first, (source) => dataset.channels.variance[source] !== 0),
    recurrent: matrix(first, first, () => true),
    hidden: matrix(first, second, () => true),
    readout: matrix(second, padded(options.outputs), (_, cell) => cell < options.outputs),
  };
}

/** A stage at rest with these weights. Its rate is adaptive unless it is to be trained. */
export function createNetwork(
  shape: SnnShape,
  dataset: Dataset,
  weights: Weights,
  random: Random,
  purpose: "training" | "use",
  others: Readonly<Record<string, ArrayLike<number>>> = {},
): Stage {
  const { options } = shape;
  const [first, second] = options.cells;
  const values: Record<string, ArrayLike<number>> = {
    ...(options.traces && traceTables(dataset.input.binSeconds)),
    ...centringTensors(dataset, options, "centring."),
    "plasticity.inverseRoots": table(256, (middle) => Math.min(2 ** 18 / Math.sqrt(middle), 32767)),
    "plasticity.gateQ15": table(GATE_ENTRIES, (middle) => 32767 * gate(middle / 16)),
    "plasticity.boostQ8": table(
      BOOST_ENTRIES,
      (middle) => 256 * (purpose === "use" ? boost(middle / 8) : 1),
    ),
    "plasticity.dither.seed": [random.below(2 ** 32)],
    // The running energies start near their usual values, so the first steps are of the usual size.
    "first.errorEnergy": [2 ** 25],
    "second.errorEnergy": [2 ** 25],
    "output.errorEnergy": [options.outputs * 2 ** 23],
  };
  const complete = { ...weights, input: withOffset(weights.input, dataset) };
  const activities = [INPUT_LENGTH ** 2, first / 8, first / 8, second / 16];
  SYNAPSES.forEach((name, index) => {
    values[`${name}.weights`] = quantiseWeights(complete[name]);
    values[`${name}.activityEnergy`] = [activities[index] * 2 ** 16];
    values[`${name}.age`] = [Math.floor(((index + 0.5) * PERIOD) / SYNAPSES.length)];
  });
  weights.leaks?.forEach((leaks, layer) => {
    values[`${LAYERS[layer]}.leaksQ15`] = leaks.map((leak) => Math.min(leak * 2 ** 15, 32767));
  });
  return createStage(shape, { ...values, ...others });
}

/** Each entry is computed at the middle of the interval that it stands for. */
function table(length: number, entry: (middle: number) => number): number[] {
  return Array.from({ length }, (_, index) => entry(index + 0.5));
}
