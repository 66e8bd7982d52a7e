// A network's tensors: its weights, its tables and its first state.
import { padded } from "../../../math/wasm.ts";
import { type Stage, createStage } from "../../../model/model.ts";
import { BOOST_ENTRIES, GATE_ENTRIES, LAYERS, PERIOD } from "../../../model/stages/snn.ts";
import { balancingGains } from "../../channels.ts";
import type { Dataset } from "../dataset.ts";
import type { Random } from "../../../math/random.ts";
import { INPUT_LENGTH, boost, gate } from "./constants.ts";
import type { SnnShape } from "./shape.ts";
import { traceTables } from "./traces.ts";

export const WEIGHT_ONE = 2 ** 13;
export const SYNAPSES = ["input", "recurrent", "hidden", "readout"] as const;
/** One count of an almost silent recording could otherwise pass the length that inputs are cut to. */
const GAIN_MAX = 32;

/** Each set of synapses' weights, in thresholds, a column for each source. */
export interface Weights extends Readonly<Record<(typeof SYNAPSES)[number], Float64Array>> {
  /** For each layer, where its cells have their own. */
  readonly leaks?: readonly Float64Array[];
}

/** What each channel's centred count is scaled by. */
export function gainsOf({ channels }: Dataset): Float64Array {
  return balancingGains(channels).map((gain) => Math.min(gain * INPUT_LENGTH, GAIN_MAX));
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
): Stage {
  const { options } = shape;
  const { mean, ceiling } = dataset.channels;
  const [first, second] = options.cells;
  const gains = gainsOf(dataset);
  const values: Record<string, ArrayLike<number>> = {
    ...(options.traces && traceTables(dataset.input.binSeconds)),
    "centring.reader.baseline": mean,
    "centring.reader.ceiling": ceiling,
    "centring.gainQ16": gains.map((gain) => gain * 2 ** 16),
    "centring.meanQ15": mean.map((level) => level * 2 ** 15),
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
  const complete = { ...weights, input: withOffset(weights.input, gains, mean) };
  const activities = [INPUT_LENGTH ** 2, first / 8, first / 8, second / 16];
  SYNAPSES.forEach((name, index) => {
    values[`${name}.weights`] = complete[name].map((weight) =>
      Math.max(-32768, Math.min(weight * WEIGHT_ONE, 32767)),
    );
    values[`${name}.activityEnergy`] = [activities[index] * 2 ** 16];
    values[`${name}.age`] = [Math.floor(((index + 0.5) * PERIOD) / SYNAPSES.length)];
  });
  weights.leaks?.forEach((leaks, layer) => {
    values[`${LAYERS[layer]}.leaksQ15`] = leaks.map((leak) => Math.min(leak * 2 ** 15, 32767));
  });
  return createStage(shape, values);
}

/** Each entry is computed at the middle of the interval that it stands for. */
function table(length: number, entry: (middle: number) => number): number[] {
  return Array.from({ length }, (_, index) => entry(index + 0.5));
}

/** Fills the last column with a quarter of W(μ − b), as assembly/decoders/snn/centring.ts keeps it. */
function withOffset(weights: Float64Array, gains: Float64Array, means: Float64Array): Float64Array {
  const cells = weights.length / (means.length + 2);
  const offset = new Float64Array(cells);
  means.forEach((mean, channel) => {
    const remainder = (gains[channel] * (mean - Math.round(mean))) / 4;
    for (let cell = 0; cell < cells; cell++)
      offset[cell] += weights[channel * cells + cell] * remainder;
  });
  const complete = weights.slice();
  complete.set(offset, weights.length - cells);
  return complete;
}
