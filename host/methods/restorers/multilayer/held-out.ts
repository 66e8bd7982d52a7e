// Judges a restorer without the clean signal: it is shown blocks with some samples hidden, and must
// say which bins those fell in.
import { spread, sumOf } from "../../../math/statistics.ts";
import { ENDLESS } from "./blocks.ts";
import { type Block, pursueBlock } from "./coding.ts";
import type { Workbench } from "./workbench.ts";

/** One sample in this many is hidden, at another time on each channel. */
const HIDDEN_STRIDE = 11;
const CHANNEL_STRIDE = 4;
/** Distances from a bin's centre are counted in cells of this size, in steps, up to the last. */
const CELL = 1 / 100;
const CELLS = 800;
/** The scales of logistic error that are tried, in steps. */
const SCALES = Array.from({ length: 64 }, (_, at) => 0.01 * 1.12 ** at);
/** No sample costs more than this probability says, so that an artifact decides nothing. */
const CHANCE_MIN = 1e-4;
const QUADRATURE = 48;
const BLOCKS_MIN = 8;
/** One block in this many is held out, up to this many samples of all channels. */
const HELD_OUT_STRIDE = 4;
const HELD_OUT_VALUES = 2 ** 17;
/** Many blocks hold only noise, so learning takes the liveliest share of them, or this many. */
const LIVELY_SHARE = 0.25;
const LIVELY_MIN = 64;
const CHANGE_SAMPLES = 4;

export interface Trial {
  readonly block: Block;
  readonly masked: Block;
  /** The places of the hidden samples that are judged. */
  readonly hidden: Int32Array;
}

export interface Verdict {
  /** What it takes to name a hidden sample's bin, given the prediction. Fewer is better. */
  readonly bits: number;
  /** The same for each trial. */
  readonly bitsByTrial: Float64Array;
  /** Of the predictions' errors, in steps. */
  readonly scale: number;
  /** For each trial, each prediction less its bin's centre. */
  readonly misses: readonly Float64Array[];
}

function trialsOf(blocks: readonly Block[], length: number, margin: number): Trial[] {
  return blocks.map((block, index) => {
    const [samples, lows, highs] = [block.samples, block.lows, block.highs].map((own) =>
      own.slice(),
    );
    const masked = { samples, lows, highs };
    const hidden: number[] = [];
    for (let first = 0, channel = 0; first < block.samples.length; first += length, channel++) {
      const start = margin + ((index + CHANNEL_STRIDE * channel) % HIDDEN_STRIDE);
      for (let at = first + start; at < first + length - margin; at += HIDDEN_STRIDE) {
        masked.samples[at] = (block.samples[at - 1] + block.samples[at + 1]) / 2;
        [masked.lows[at], masked.highs[at]] = [-ENDLESS, ENDLESS];
        if (block.lows[at] === block.highs[at]) hidden.push(at);
      }
    }
    return { block, masked, hidden: Int32Array.from(hidden) };
  });
}

let costTable: Float64Array[] | undefined;

/** For each scale and distance, −log₂ of the probability that the error puts a sample in that bin. */
function costs(): Float64Array[] {
  return (costTable ??= SCALES.map((scale) =>
    new Float64Array(CELLS).map((_, cell) => {
      const [near, far] = [-0.5, 0.5].map(
        (edge) => 1 / (1 + Math.exp(((cell + 0.5) * CELL + edge) / scale)),
      );
      return -Math.log2(near - far + CHANCE_MIN);
    }),
  ));
}

function cellOf(distance: number): number {
  return Math.min(Math.floor(Math.abs(distance) / CELL), CELLS - 1) || 0;
}

/** The estimates at each trial's hidden places, less the centres there. */
function missesOf(
  bench: Workbench,
  trials: readonly Trial[],
  which: "block" | "masked",
): Float64Array[] {
  return trials.map((trial) => {
    pursueBlock(bench, trial[which]);
    return Float64Array.from(trial.hidden).map(
      (at) => bench.block.estimates[at] - trial.block.samples[at],
    );
  });
}

export function judge(bench: Workbench, trials: readonly Trial[]): Verdict {
  const misses = missesOf(bench, trials, "masked");
  const counts = new Float64Array(CELLS);
  for (const own of misses) for (const miss of own) counts[cellOf(miss)]++;
  const totals = costs().map((row) =>
    row.reduce((sum, cost, cell) => sum + cost * counts[cell], 0),
  );
  const best = totals.indexOf(Math.min(...totals));
  const hidden = Math.max(sumOf(counts), 1);
  const bitsByTrial = Float64Array.from(
    misses,
    (own) =>
      (own.reduce((sum, miss) => sum + costs()[best][cellOf(miss)], 0) * misses.length) / hidden,
  );
  return { bits: totals[best] / hidden, bitsByTrial, scale: SCALES[best], misses };
}

export interface Finish {
  readonly slope: number;
  readonly reach: number;
  /** Over the bins' centres, against the signal before the converter. */
  readonly gainDb: number;
}

/**
 * The last soft clip. A hidden sample's bin and its prediction together say where in the bin it
 * probably was, and the clip is chosen to bring the restorer's own output nearest to that.
 */
export function finishOf(bench: Workbench, trials: readonly Trial[], reachMax: number): Finish {
  const { misses, scale } = judge(bench, trials);
  const posteriors = Array.from({ length: CELLS }, (_, cell) =>
    withinBin((cell + 0.5) * CELL, scale),
  );
  const [counts, wanted] = [new Float64Array(CELLS), new Float64Array(CELLS)];
  let centresError = Number.MIN_VALUE;
  missesOf(bench, trials, "block").forEach((own, trial) =>
    own.forEach((distance, at) => {
      const miss = misses[trial][at];
      const { mean, square } = posteriors[cellOf(miss)];
      counts[cellOf(distance)]++;
      wanted[cellOf(distance)] += Math.sign(distance) * Math.sign(miss) * mean;
      centresError += square;
    }),
  );
  let best = { slope: 0, reach: 0, error: centresError };
  for (let slope = 1 / 64; slope <= 1; slope += 1 / 64) {
    for (let reach = reachMax; reach > 0; reach -= 1 / 64) {
      let error = centresError;
      for (let cell = 0; cell < CELLS; cell++) {
        const move = Math.min(slope * (cell + 0.5) * CELL, reach);
        error += move * (counts[cell] * move - 2 * wanted[cell]);
      }
      if (error < best.error) best = { slope, reach, error };
    }
  }
  return { ...best, gainDb: 10 * Math.log10(centresError / best.error) };
}

/** The mean and mean square of a sample about its bin's centre, given a prediction that far above it. */
function withinBin(distance: number, scale: number): { mean: number; square: number } {
  let [total, mean, square] = [0, 0, 0];
  for (let point = 0; point < QUADRATURE; point++) {
    const place = (point + 0.5) / QUADRATURE - 0.5;
    const density = Math.cosh(Math.min(Math.abs(place - distance) / (2 * scale), 300)) ** -2;
    total += density;
    mean += density * place;
    square += density * place ** 2;
  }
  return { mean: mean / total, square: square / total };
}

export interface Split {
  readonly training: readonly Block[];
  readonly trials: readonly Trial[];
}

/** Undefined when there are too few. */
export function split(blocks: readonly Block[], length: number, margin: number): Split | undefined {
  if (blocks.length < BLOCKS_MIN) return undefined;
  const isHeldOut = (_: Block, at: number): boolean => at % HELD_OUT_STRIDE === HELD_OUT_STRIDE - 1;
  const heldOut = spread(
    blocks.filter(isHeldOut),
    Math.ceil(HELD_OUT_VALUES / blocks[0].samples.length),
  );
  const others = blocks
    .filter((block, at) => !isHeldOut(block, at))
    .map((block) => ({ block, life: lifeOf(block) }))
    .sort((one, other) => other.life - one.life);
  const lively = others.slice(0, Math.max(LIVELY_SHARE * others.length, LIVELY_MIN));
  return { training: lively.map(({ block }) => block), trials: trialsOf(heldOut, length, margin) };
}

/** The energy of its changes over a few samples, which a slow wave hardly adds to. */
function lifeOf({ samples }: Block): number {
  let energy = 0;
  for (let at = CHANGE_SAMPLES; at < samples.length; at++)
    energy += (samples[at] - samples[at - CHANGE_SAMPLES]) ** 2;
  return energy;
}
