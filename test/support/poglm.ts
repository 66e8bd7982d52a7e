// Simulated networks, the paper's way of fitting them, and what a poglm stage gives.
import { type Model, Pipeline, type Recording } from "../../host/index.ts";
import { compileGradient } from "../../host/methods/networks/graph.ts";
import { Optimiser } from "../../host/methods/networks/optimiser.ts";
import { type Blocks, blockOf, mapBlocks } from "../../host/methods/networks/weights.ts";
import { type Design, basisOf, blankWeights } from "../../host/methods/decoders/poglm/design.ts";
import { Sampler } from "../../host/methods/decoders/poglm/sampler.ts";
import { Terms } from "../../host/methods/decoders/poglm/terms.ts";
import { Windows } from "../../host/methods/decoders/poglm/windows.ts";
import type { Random } from "../../host/math/random.ts";
import { type Network, simulateTrain } from "../reference/poglm.ts";

type Rows = number[][];

const profile = blockOf([5], (lag) => -lag / 2);
export const PSI = [...basisOf({ profile })];
export const SAMPLES = 5;

export function paperDesign(changes: Partial<Design> = {}): Design {
  const usual = { scheme: "forward-backward", law: "exponential", link: "sigmoid" } as const;
  return { channels: 3, latents: 2, lags: PSI.length, rest: 0, ...usual, ...changes };
}

/** Weights in ±2 and biases in ±0.5. */
export function randomWeights(design: Design, random: Random): Blocks {
  const drawn = mapBlocks(blankWeights(design), ({ shape }) =>
    blockOf(shape, () => (shape.length > 1 ? 4 : 1) * (random.uniform() - 0.5)),
  );
  return { ...drawn, profile };
}

function smallWeights(design: Design, random: Random): Blocks {
  const shareOf = (name) => (name === "profile" ? 1 : name.startsWith("hidden.") ? 0 : 0.2);
  return mapBlocks(randomWeights(design, random), ({ shape, values }, name) =>
    blockOf(shape, (at) => shareOf(name) * values[at]),
  );
}

/** Whole trains, each `copies` times, as they are and with no history before them. */
export function batchOf(trains: Rows[], copies = 1): Blocks {
  const [bins, scales] = [trains[0].length, new Float32Array(trains[0][0].length).fill(1)];
  const pieces = trains.flatMap((rows) => {
    const counts = Float32Array.from(rows.flat());
    return Array(copies).fill({ train: { counts, features: counts }, start: 0, end: bins });
  });
  const framing = { lags: PSI.length, lead: 0, scored: bins, width: pieces.length, scales };
  return new Windows(framing).batchOf(pieces);
}

/** The paper's estimator of the bound's gradient. */
export function estimatorOf(design: Design) {
  const sampler = new Sampler(design);
  const gradientOf = compileGradient(
    Terms.graph(design, (terms) =>
      (design.latents ? terms.bound() : terms.prediction()).mean().neg(),
    ),
    (name) => name === "profile",
  );
  return (weights: Blocks, batch: Blocks, random: Random) =>
    gradientOf(weights, sampler.withDraws(batch, weights, random));
}

/**
 * Adam at 0.05, for 20 epochs in batches of 10. Two things are as in a real fit, and unlike the paper.
 * The gradient is clipped, as an exponential count gives it a heavy tail. The weights start small, and
 * the posterior's at zero, as large ones leave a hidden unit in whatever role they gave it.
 */
export function paperFitter(design: Design) {
  const estimate = estimatorOf(design);
  return (trains: Rows[], random: Random): Blocks => {
    const optimiser = new Optimiser(smallWeights(design, random), { rate: 0.05, clip: 5 });
    for (let epoch = 0; epoch < 20; epoch++) {
      const order = random.shuffle([...trains]);
      for (let first = 0; first < order.length; first += 10) {
        const batch = batchOf(order.slice(first, first + 10), SAMPLES);
        optimiser.step(estimate(optimiser.weights, batch, random).gradients, 1);
      }
    }
    return optimiser.weights;
  };
}

/** The last cell is hidden. It excites the first half of the others and inhibits the rest, and fires in bouts. */
export function plantedNetwork(visible: number): Network {
  const signs = Array.from({ length: visible }, (_, cell) => (cell < visible / 2 ? 1 : -1));
  const rowOf = (weight: number) => [...Array(visible).fill(0), weight];
  return {
    psi: PSI,
    W: [...signs.map((sign) => rowOf(2 * sign)), rowOf(4)],
    b: [...signs.map((sign) => -sign), -2],
  };
}

/** The share of a hidden unit's weights that have the planted signs, or else the opposite ones. */
export function signsRecovered(outgoing: number[]) {
  const agreeing = outgoing.filter((weight, cell) => weight > 0 === cell < outgoing.length / 2);
  return Math.max(agreeing.length, outgoing.length - agreeing.length) / outgoing.length;
}

export function visibleTrain(network: Network, visible: number, bins: number, random: Random) {
  return simulateTrain(network, bins, random).map((row) => row.slice(0, visible));
}

/** With no target. */
export function recordingOf(rows: Rows, binSeconds = 0.05): Recording {
  const names = rows[0].map((_, channel) => `cell_${channel}`);
  const counts = { names, length: rows.length, values: Float64Array.from(rows.flat()) };
  return { name: "network", binSeconds, counts, targets: new Map() };
}

export function rowsOf(values: ArrayLike<number>, width: number): Rows {
  const all = Array.from(values);
  return Array.from({ length: all.length / width }, (_, row) =>
    all.slice(row * width, (row + 1) * width),
  );
}

export async function outputsOf(model: Model, rows: Rows) {
  const outputs = rowsOf(
    (await Pipeline.load(model)).process(rows.flat()),
    model.output.names.length,
  );
  const channels = rows[0].length;
  return {
    surprise: outputs.map((row) => row[0]),
    score: outputs.map((row) => row[1]),
    hidden: outputs.map((row) => row.slice(2, -channels)),
    next: outputs.map((row) => row.slice(-channels)),
  };
}

/** Bits a spike over constant rates, where each bin is predicted by the row of `next` before it. */
export function bitsOf(next: Rows, rows: Rows, means: ArrayLike<number>) {
  let [nats, spikes] = [0, 0];
  rows.slice(1).forEach((row, before) =>
    row.forEach((count, cell) => {
      const [rate, mean] = [next[before][cell], Math.max(means[cell], 1e-4)];
      nats += count * Math.log(rate / mean) - rate + mean;
      spikes += count;
    }),
  );
  return nats / Math.LN2 / spikes;
}
