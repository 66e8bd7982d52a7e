// Fits one group of channels: filters are learnt and settings are chosen by turns.
import type { Random } from "../random.ts";
import { dot, spread } from "../signal/statistics.ts";
import { type Block, code, highPassed } from "./coding.ts";
import { type Trial, finishOf, judge, trialsOf } from "./held-out.ts";
import { type Course, learn } from "./learning.ts";
import { seedFilters } from "./seeds.ts";
import { coloursOf, gainsOf } from "./spectrum.ts";
import { type GroupShape, Workbench } from "./workbench.ts";

const E = (k: string, d: number) => Number(process.env[k] ?? d);
/** α − 1. */
const RELAXATION = 0.5;
const REACH = 0.4;
const MEMORY = E("MEM", 0.85);
/** Filters are learnt from sparser codes than restore best: λ is at least this, in steps. */
const LEARNING_LAMBDA = E("LL", 0.6);
const ROUNDS = E("ROUNDS", 3);
const COURSE: Course = { steps: E("LS", 24), batch: E("LB", 24) };
/** One block in this many is held out, up to this many samples of all channels. */
const HELD_OUT_STRIDE = 4;
const HELD_OUT_VALUES = E("HV", 2 ** 17);
const SPECTRUM_BLOCKS = 256;
/** A setting moves only for this share of the bits. */
const SAVING_MIN = 1e-3;
const MOVES_MAX = 3;

export interface Settings {
  readonly lambda: number;
  readonly rho: number;
  /** How much of the signal's spectrum the smooth part takes. */
  readonly smoothness: number;
  /** κ, the pull of a bin's centre. The soft clip's slope is 1 / (1 + κ). */
  readonly pull: number;
  /** The second layer's μ, and its λ over μ times the first's. */
  readonly depthMu: number;
  readonly depthLambda: number;
}

const FIRST_SETTINGS: Settings = {
  lambda: 0.2,
  rho: 8,
  smoothness: 1 / 8,
  pull: 0.25,
  depthMu: 0.25,
  depthLambda: 2,
};

/** The factor by which a search moves each, and its bounds. */
const SEARCH: Readonly<
  Record<keyof Settings, readonly [factor: number, least: number, most: number]>
> = {
  smoothness: [3, 1e-3, 10],
  lambda: [1.6, E("LMIN", 0.1), 100],
  pull: [2.5, E("PMIN", 0.1), 100],
  rho: [2, 1, 64],
  depthMu: [3, 0.02, 10],
  depthLambda: [2, 0.25, 16],
};

export interface FittedGroup {
  readonly bench: Workbench;
  readonly settings: Settings;
  readonly bits: number;
  readonly gainDb: number;
}

export interface Split {
  readonly training: readonly Block[];
  readonly trials: readonly Trial[];
}

/** Most blocks may hold only noise, so learning takes the livelier half of those that are not held out. */
export function split(blocks: readonly Block[], length: number, margin: number): Split {
  const isHeldOut = (_: Block, at: number): boolean => at % HELD_OUT_STRIDE === HELD_OUT_STRIDE - 1;
  const heldOut = spread(
    blocks.filter(isHeldOut),
    Math.ceil(HELD_OUT_VALUES / (blocks[0]?.samples.length ?? 1)),
  );
  const training = blocks
    .filter((block, at) => !isHeldOut(block, at))
    .map((block) => ({ block, life: lifeOf(block) }))
    .sort((one, other) => other.life - one.life)
    .map(({ block }) => block);
  return {
    training: training.slice(0, Math.ceil(training.length * E("TS", 0.5))),
    trials: trialsOf(heldOut, length, margin),
  };
}

/** The energy of its changes over a few samples, which a slow wave hardly adds to. */
function lifeOf({ samples }: Block): number {
  let energy = 0;
  for (let at = 4; at < samples.length; at++) energy += (samples[at] - samples[at - 4]) ** 2;
  return energy;
}

export function fitGroup(
  shape: GroupShape,
  { training, trials }: Split,
  reachMax: number,
  random: Random,
): FittedGroup {
  const first = new Workbench({
    ...shape,
    taps: shape.taps.slice(0, 1),
    widths: shape.widths.slice(0, 2),
  });
  const colours = coloursOf(
    first,
    spread(
      trials.map(({ block }) => block),
      SPECTRUM_BLOCKS,
    ),
  );
  let settings = FIRST_SETTINGS;
  const improve = (bench: Workbench, rounds: number): void => {
    for (let round = 0; round < rounds; round++) {
      configure(bench, colours, settings);
      learnSparsely(bench, training, COURSE, random);
      settings = search(bench, colours, settings, trials);
    }
  };
  configure(first, colours, settings);
  const lively = spread(training, SPECTRUM_BLOCKS);
  first.setFilters(
    0,
    seedFilters(
      lively.map(({ samples }) => highPassed(first, samples)),
      first.layers[0],
      random,
    ),
  );
  improve(first, ROUNDS);

  let bench = first;
  if (shape.taps.length > 1) {
    bench = new Workbench(shape);
    configure(bench, colours, settings);
    bench.setFilters(0, first.filtersOf(0));
    const codes = lively.map((block) => {
      code(first, block);
      return new Float64Array(first.layers[0].codes);
    });
    bench.setFilters(1, seedFilters(codes, bench.layers[1], random));
    improve(bench, ROUNDS - 1);
  }
  const { slope, reach, gainDb } = finishOf(bench, trials, reachMax);
  bench.softness.set([slope, reach], 3);
  return { bench, settings, bits: judge(bench, trials).bits, gainDb };
}

export function configure(bench: Workbench, colours: Float64Array, settings: Settings): void {
  const { lambda, rho, smoothness, pull, depthMu, depthLambda } = settings;
  bench.gains.set(gainsOf(colours, smoothness));
  bench.softness.set([1 / (1 + pull), REACH, MEMORY]);
  bench.layers.forEach(({ weights }, depth) => {
    weights.set(
      depth === 0
        ? [rho, lambda, 1, RELAXATION]
        : [E("R2", 2), depthLambda * depthMu * lambda, depthMu, RELAXATION],
    );
    bench.refactor(depth);
  });
}

/** Learns with every λ raised alike, and then puts them back. */
export function learnSparsely(
  bench: Workbench,
  blocks: readonly Block[],
  course: Course,
  random: Random,
): void {
  const lambdas = bench.layers.map(({ weights }) => weights[1]);
  const factor = Math.max(1, LEARNING_LAMBDA / lambdas[0]);
  bench.layers.forEach(({ weights }) => (weights[1] *= factor));
  learn(bench, blocks, course, random);
  bench.layers.forEach(({ weights }, depth) => (weights[1] = lambdas[depth]));
}

/** Moves one setting at a time, for as long as hidden samples are predicted better. */
function search(
  bench: Workbench,
  colours: Float64Array,
  start: Settings,
  trials: readonly Trial[],
): Settings {
  const bitsWith = (settings: Settings): number => {
    configure(bench, colours, settings);
    return judge(bench, trials).bits;
  };
  let best = { settings: start, bits: bitsWith(start) };
  for (const name of Object.keys(SEARCH) as (keyof Settings)[]) {
    if (name.startsWith("depth") && bench.layers.length === 1) continue;
    const [factor, least, most] = SEARCH[name];
    const before = best;
    for (const by of [factor, 1 / factor]) {
      for (let move = 0; move < MOVES_MAX; move++) {
        const settings = { ...best.settings, [name]: best.settings[name] * by };
        const bits =
          settings[name] < least || settings[name] > most ? Infinity : bitsWith(settings);
        if (!(bits < best.bits * (1 - SAVING_MIN))) break;
        best = { settings, bits };
      }
      if (best !== before) break;
    }
  }
  configure(bench, colours, best.settings);
  return best.settings;
}
