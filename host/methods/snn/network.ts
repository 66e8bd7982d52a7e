// Builds a network's stage: its integer constants, its tables and its first state.
import { padded } from "../../model/layout.ts";
import { type Stage, createStage } from "../../model/model.ts";
import {
  BOOST_ENTRIES,
  DITHER_LEVELS,
  GATE_ENTRIES,
  PERIOD,
  type SnnOptions,
} from "../../model/stages/snn.ts";
import { balancingGains } from "../channels.ts";
import { type Dataset, portsOf } from "../dataset.ts";
import type { Random } from "../random.ts";
import { CONSTANTS, REFERENCE_BIN_SECONDS } from "./constants.ts";
import { traceOptions, traceTables } from "./traces.ts";

export const WEIGHT_ONE = 2 ** 13;
export const SYNAPSES = ["input", "recurrent", "hidden", "readout"] as const;

export interface Architecture {
  readonly rule: "paper" | "lean";
  readonly hidden: readonly [number, number];
}

export interface SnnShape {
  readonly method: "snn";
  readonly options: SnnOptions;
}

/** Each set of synapses' weights, in thresholds, a column for each source. */
export type Weights = Readonly<Record<(typeof SYNAPSES)[number], Float64Array>>;

/** `rate` is as in CONSTANTS, for the reference bin width. */
export function shapeOf(dataset: Dataset, { rule, hidden }: Architecture, rate: number): SnnShape {
  const { binSeconds } = dataset.input;
  const ports = portsOf(dataset);
  // Narrower bins are more, and each step's activity is less by the root of that.
  const binRate = rate * Math.sqrt(Math.min(binSeconds / REFERENCE_BIN_SECONDS, 1));
  const layer = (cells: number, seconds: number, share = 1): SnnOptions["layers"][0] => ({
    leakQ16: Math.min(Math.round(Math.exp(-binSeconds / seconds) * 2 ** 16), 65535),
    // The kernel normalises errors to unit length, and the rule to unit RMS.
    rateQ24: Math.round(binRate * share * Math.sqrt(cells) * 2 ** 24),
  });
  const meanShare = 1 - Math.exp((-PERIOD * binSeconds) / CONSTANTS.meanSeconds);
  const options: SnnOptions = {
    ...ports,
    cells: [...hidden],
    layers: [
      layer(hidden[0], CONSTANTS.hiddenSeconds),
      layer(hidden[1], CONSTANTS.hiddenSeconds),
      layer(ports.outputs, CONSTANTS.outputSeconds, CONSTANTS.outputRateShare),
    ],
    meanRateQ24: Math.floor((meanShare / PERIOD) * 2 ** 24),
    decayQ20: Math.round(CONSTANTS.decay * 2 ** 20),
    capQ14: Math.round(CONSTANTS.rowLengthMax ** 2 * 2 ** 14),
    traces: rule === "paper" ? traceOptions(binSeconds, binRate) : null,
  };
  return { method: "snn", options };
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
    hidden: matrix(first + 1, second, () => true),
    readout: matrix(second + 1, padded(options.outputs), (_, cell) => cell < options.outputs),
  };
}

export function weightsOf({ tensors }: Stage): Weights {
  const entries = SYNAPSES.map((name) => {
    return [
      name,
      Float64Array.from(
        tensors[`${name}.weights`].data as Int16Array,
        (weight) => weight / WEIGHT_ONE,
      ),
    ];
  });
  return Object.fromEntries(entries);
}

/** A stage at rest, with these weights and with input means in levels. */
export function createNetwork(
  shape: SnnShape,
  dataset: Dataset,
  weights: Weights,
  means: Float64Array,
  random: Random,
): Stage {
  const { options } = shape;
  const [first, second] = options.cells;
  const gains = inputGains(dataset);
  const complete = { ...weights, input: withOffset(weights.input, gains, means) };
  const values: Record<string, ArrayLike<number>> = {
    ...tablesFor(options, random),
    ...(options.traces && traceTables(dataset.input.binSeconds)),
    "centring.reader.baseline": means,
    "centring.reader.ceiling": dataset.channels.ceiling,
    "centring.gainQ16": gains.map((gain) => gain * 2 ** 16),
    "centring.meanQ15": means.map((mean) => mean * 2 ** 15),
    // The running energies start near their usual values, so the first steps are of the usual size.
    "first.errorEnergy": [2 ** 25],
    "second.errorEnergy": [2 ** 25],
    "output.errorEnergy": [options.outputs * 2 ** 23],
  };
  const activities = [CONSTANTS.inputLength ** 2, first / 8, first / 8, second / 16];
  SYNAPSES.forEach((name, index) => {
    values[`${name}.weights`] = complete[name].map((weight) =>
      Math.max(-32768, Math.min(weight * WEIGHT_ONE, 32767)),
    );
    values[`${name}.activityEnergy`] = [activities[index] * 2 ** 16];
    values[`${name}.age`] = [Math.floor(((index + 0.5) * PERIOD) / SYNAPSES.length)];
  });
  return createStage(shape, values);
}

/** Keeps the spread of the first layer's potentials the same at every bin width. */
export function inputGains({ channels, input }: Dataset): Float64Array {
  const renewed = (binSeconds: number): number =>
    1 - Math.exp((-2 * binSeconds) / CONSTANTS.hiddenSeconds);
  const length =
    CONSTANTS.inputLength * Math.sqrt(renewed(input.binSeconds) / renewed(REFERENCE_BIN_SECONDS));
  return balancingGains(channels).map((gain) => Math.min(gain * length, 64));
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

function tablesFor({ cells, outputs }: SnnOptions, random: Random): Record<string, number[]> {
  const table = (length: number, entry: (middle: number) => number): number[] =>
    Array.from({ length }, (_, index) => entry(index + 0.5));
  const levels = random.shuffle(table(DITHER_LEVELS, Math.floor));
  const noiseLength = Math.max(...cells, padded(outputs)) + DITHER_LEVELS;
  return {
    "plasticity.inverseRoots": table(256, (middle) => Math.min(2 ** 18 / Math.sqrt(middle), 65535)),
    "plasticity.gateQ15": table(GATE_ENTRIES, (middle) => 32767 * gate(middle / 16)),
    "plasticity.boostQ8": table(BOOST_ENTRIES, (middle) => 256 * boost(middle / 8)),
    "plasticity.dither.noise": table(
      noiseLength,
      (middle) => levels[Math.floor(middle) % DITHER_LEVELS],
    ),
    "plasticity.dither.seed": [random.below(2 ** 32)],
  };
}

function gate(distance: number): number {
  return 1 / (1 + CONSTANTS.gateSharpness * distance) ** 2;
}

/** The factor on the rate when the squared error is this share of the target's variance. */
function boost(unexplained: number): number {
  return Math.min((unexplained / 0.3) ** CONSTANTS.boostPower, CONSTANTS.boostMax);
}
