// Fits one group of channels: filters are learnt and settings are chosen by turns.
import type { Random } from "../../../math/random.ts";
import { spread } from "../../../math/statistics.ts";
import { withPeaks } from "./clipping.ts";
import { highPassed, pursueBlock } from "./coding.ts";
import { type Split, finishOf, judge } from "./held-out.ts";
import { type Schedule, learnSparsely } from "./learning.ts";
import { seedFilters } from "./seeds.ts";
import { FIRST_SETTINGS, type Settings, configure, improved } from "./settings.ts";
import { coloursOf } from "./spectrum.ts";
import { type GroupShape, Workbench } from "./workbench.ts";

const ROUNDS = 3;
const DEEP_ROUNDS = 2;
const SCHEDULE: Schedule = { steps: 24, batch: 24 };
const SEED_BLOCKS = 256;
/** The place of the last soft clip's slope and reach in a pursuit's softness. */
const FINISH = 3;

export interface FittedGroup {
  readonly bench: Workbench;
  readonly settings: Settings;
  /** What it takes to name a held-out sample's bin. */
  readonly bits: number;
  /** Over the bins' centres, as estimated from those samples. */
  readonly gainDb: number;
}

/** A second layer starts from the codes of a first that was fitted alone, and then both learn. */
export function fitGroup(
  shape: GroupShape,
  { training, trials }: Split,
  reachMax: number,
  random: Random,
): FittedGroup {
  const { taps, widths } = shape;
  const first = new Workbench({ ...shape, taps: taps.slice(0, 1), widths: widths.slice(0, 2) });
  const colours = coloursOf(first, trials);
  const peaked = training.map(withPeaks);
  let settings = FIRST_SETTINGS;
  const improve = (bench: Workbench, rounds: number): void => {
    for (let round = 0; round < rounds; round++) {
      learnSparsely(bench, peaked, SCHEDULE, random);
      settings = improved(bench, colours, settings, trials);
    }
  };
  const lively = spread(peaked, SEED_BLOCKS);
  configure(first, colours, settings);
  const inputs = lively.map(({ samples }) => highPassed(first, samples));
  first.setFilters(0, seedFilters(inputs, first.layers[0], random));
  improve(first, ROUNDS);

  const bench = shape.taps.length > 1 ? new Workbench(shape) : first;
  if (bench !== first) {
    const codes = lively.map((block) => {
      pursueBlock(first, block);
      return new Float64Array(first.layers[0].codes);
    });
    configure(bench, colours, settings);
    bench.setFilters(0, first.filtersOf(0));
    bench.setFilters(1, seedFilters(codes, bench.layers[1], random));
    improve(bench, DEEP_ROUNDS);
  }
  const { slope, reach, gainDb } = finishOf(bench, trials, reachMax);
  bench.softness.set([slope, reach], FINISH);
  return { bench, settings, bits: judge(bench, trials).bits, gainDb };
}

/** For channels with nothing to restore: it gives their samples as they came. */
export function idleGroup(shape: GroupShape, random: Random): FittedGroup {
  const bench = new Workbench(shape);
  configure(bench, new Float64Array(bench.gains.length), FIRST_SETTINGS);
  bench.layers.forEach((layer, depth) => bench.setFilters(depth, seedFilters([], layer, random)));
  return { bench, settings: FIRST_SETTINGS, bits: 0, gainDb: 0 };
}
