// Builds a sorter's stage from its cells, with the energy that must wake a group so that it misses no spike that it would accept.
import { MEDIAN_OVER_DEVIATION, clamp, sumOf } from "../../../math/statistics.ts";
import { concatenated } from "../../../math/vectors.ts";
import { MIX_BITS } from "../../../math/wasm.ts";
import { type Stage, createStage } from "../../../model/model.ts";
import { LEVEL_ONE } from "../../../model/ports.ts";
import { STAGES, type StageShape } from "../../../model/stages/index.ts";
import { total } from "../../../model/stages/options.ts";
import {
  MARGIN,
  NAT,
  NOISE_ONE,
  type SorterOptions,
  overlapRows,
} from "../../../model/stages/sorter.ts";
import { KERNELS_Q14 } from "../interpolation.ts";
import { type Cell, costOf, energiesOf, freedomOf, leastMatch, overlapOf } from "./cell.ts";
import type { Window } from "./window.ts";

/** The noise beside a spike may be this many SDs quieter than usual. */
const QUIET_DEVIATIONS = 1.5;
const ENERGY_ONE = NOISE_ONE ** 2 / 256;
/** In a burst of noise, a spike must be this many SDs of that noise along its waveform. */
export const SURGE_Z = 4.5;
/** An unknown burst is taken to be common to the channels, and to lie in the band of spikes. */
const BURST_GAIN_EACH = 3;

export interface CellGroup {
  readonly cells: readonly Cell[];
  /** The noise level of each of its channels where it was fitted. */
  readonly levels: readonly number[];
  /** How many of the cells, the last ones, other groups report. */
  readonly guests?: number;
  /** For each of the others, the number of its unit in the group. By default each is a unit of its own. */
  readonly labels?: readonly number[];
  /** If units keep numbers from elsewhere: those of its own, and how many the whole sorter has. */
  readonly numbering?: { readonly numbers: readonly number[]; readonly count: number };
  /** The norm that a hop with no spike seldom passes. By default loud hops are not looked for. */
  readonly loud?: number;
  /** For a group that overlaps others. These come after all that do not. */
  readonly mixer?: Mixer;
}

interface Mixer {
  /** The rows of the front end's output that it reads, and their noise levels. */
  readonly rows: readonly number[];
  readonly levels: readonly number[];
  /** For each of the group's channels, over those rows. */
  readonly weights: readonly Float64Array[];
}

/** Adds a method's own options to those that all have. `effort` is 1, or less to save memory. */
export type Shaper = (options: SorterOptions, effort: number) => StageShape;

export function shapeOf(
  shaper: Shaper,
  window: Window,
  groups: readonly CellGroup[],
  effort = 1,
): StageShape {
  const sizes = groups.map(({ cells, levels, guests, mixer, labels }) => ({
    channels: levels.length,
    units: cells.length,
    ...(mixer && { sources: mixer.rows.length }),
    ...(guests && { guests }),
    ...(labels?.some((label, at) => label !== at) && { cells: Math.max(...labels) + 1 }),
  }));
  const shared = new Set(groups.flatMap(({ mixer }) => mixer?.rows ?? [])).size;
  const numbered = groups[0]?.numbering?.count;
  const optional = { ...(shared > 0 && { shared }), ...(numbered && { numbered }) };
  return shaper({ ...window, groups: sizes, ...optional }, effort);
}

/** The kernel mixes rows in pairs, so an odd one gets a partner of no weight. */
function paired(values: ArrayLike<number>): number[] {
  return [...Array.from(values), ...(values.length % 2 === 1 ? [0] : [])];
}

export type Values = Readonly<Record<string, ArrayLike<number>>>;

export function toQ15(value: number): number {
  return clamp(value * 2 ** 15, -32767, 32767);
}

/** Some rows end to end, in Q15. */
export function packQ15(rows: readonly ArrayLike<number>[]): Float64Array {
  const values = concatenated(rows);
  for (let at = 0; at < values.length; at++) values[at] = toQ15(values[at]);
  return values;
}

/** `own` has the tensors that only its method has. */
export function createSorter(
  shape: StageShape,
  groups: readonly CellGroup[],
  own: Values = {},
): Stage {
  const options = shape.options as SorterOptions;
  const { length } = options;
  const cells = groups.flatMap((group) => group.cells);
  const noTail = ({ waveform }: Cell): Float64Array =>
    new Float64Array((options.tail * waveform.length) / length);
  const mixers = groups.flatMap(({ mixer }) => mixer ?? []);
  const cores = groups.map((group) => coreOf(group.cells, options));
  return createStage(shape, {
    "settings.kernels": KERNELS_Q14,
    "settings.numbers": groups.flatMap(({ numbering }) => numbering?.numbers ?? []),
    "groups.waveforms": packQ15(cells.map(({ waveform }) => waveform)),
    "groups.tails": packQ15(cells.map((cell) => cell.tail ?? noTail(cell))),
    "groups.overlaps": packQ15([overlapsOf(groups, options)]),
    "groups.amplitudesQ8": cells.map(
      ({ amplitude }) => clamp(amplitude * NOISE_ONE, 1, 32767) * 2 ** 8,
    ),
    "groups.freedomQ15": cells.map((cell) => toQ15(freedomOf(cell))),
    "groups.costsQ6": cells.map(
      (cell) => NAT * (costOf(cell, length) + Math.log(1 + cell.spread ** 2) / 2),
    ),
    "groups.inverseLevelQ24": groups.map((group) => {
      const { levels } = group.mixer ?? group;
      return 2 ** 24 / (LEVEL_ONE * levels.reduce((sum, level) => sum + Math.max(level, 1), 0));
    }),
    "groups.mixer.rows": mixers.flatMap(({ rows }) => paired(rows)),
    "groups.mixer.weightsQ12": mixers.flatMap(({ weights }) =>
      weights.flatMap(paired).map((weight) => clamp(weight * 2 ** MIX_BITS, -32767, 32767)),
    ),
    "groups.core": cores,
    "groups.faintestQ15": groups.flatMap((group, index) =>
      group.cells.map((cell) => toQ15(faintestOf(cell, cores[index], options))),
    ),
    "groups.quietEnergy": groups.map(({ levels }) => quietEnergyOf(levels, options)),
    "groups.labels": groups.flatMap(({ labels = [] }, at) =>
      options.groups[at].cells ? labels : [],
    ),
    ...(options.review && reviewValues(groups, length, options.review.length)),
    ...STAGES[shape.method].firstState?.(options),
    ...own,
  });
}

/** The limits of misfit are still to be measured. Until then, none is too large. */
function reviewValues(groups: readonly CellGroup[], length: number, reviewed: number): Values {
  const cells = groups.flatMap((group) => group.cells);
  return {
    "groups.review.limits": cells.map(() => 32767),
    "groups.review.spillsQ8": cells.map(({ spill = 0 }) => 256 * spill),
    "groups.review.surgeRatiosQ5": groups.flatMap(({ cells, levels: { length: channels } }) =>
      cells.map(({ burstGain = BURST_GAIN_EACH * channels }) =>
        clamp(32 * SURGE_Z * Math.sqrt(burstGain / (channels * reviewed)), 1, 255),
      ),
    ),
    "groups.review.centresQ6": cells.map(
      (cell) => 64 * sumOf(energiesOf([cell], length).map((energy, at) => energy * at)),
    ),
    "groups.review.loud": groups.map(({ loud = 0 }) => Math.min(loud, 32767)),
  };
}

function overlapsOf(groups: readonly CellGroup[], options: SorterOptions): Float64Array {
  const rows = overlapRows(options);
  const table = new Float64Array(rows * total(groups.map(({ cells }) => cells.length ** 2)));
  groups
    .flatMap(({ cells }) => cells.flatMap((earlier) => cells.map((later) => [earlier, later])))
    .forEach(([earlier, later], pair) =>
      table.set(overlapOf(earlier, later, options.length), MARGIN + pair * rows),
    );
  return table;
}

/** The energy in the core of the cell's faintest spike, over the square of its usual amplitude. */
function faintestOf(cell: Cell, core: number, { length, burst }: Window): number {
  if (burst === 0) return 0;
  const energies = energiesOf([cell], length);
  const from = (start: number): number =>
    sumOf(energies.subarray(Math.max(start, 0), start + burst));
  // Bursts start at every eighth sample, wherever the spike does.
  const shares = Array.from({ length: 8 }, (_, offset) => from(8 * core - offset));
  return Math.min(...shares) * (leastMatch(cell, costOf(cell, length)) / cell.amplitude) ** 2;
}

/** The block of 8 samples from which a burst holds most of the faintest spike of any cell. */
function coreOf(cells: readonly Cell[], window: Window): number {
  if (window.burst === 0) return 0;
  const energies = Array.from({ length: (window.length - window.burst) / 8 + 1 }, (_, core) =>
    Math.min(...cells.map((cell) => faintestOf(cell, core, window) * cell.amplitude ** 2)),
  );
  return Math.max(energies.indexOf(Math.max(...energies)), 0);
}

/** In the kernel's units. The noise is white within its band, so its variance is that band's share. */
function quietEnergyOf(levels: readonly number[], { burst }: Window): number {
  const variances = levels.map((level) => (level / MEDIAN_OVER_DEVIATION / NOISE_ONE) ** 2);
  const mean = burst * sumOf(variances);
  return ENERGY_ONE * Math.max(mean - QUIET_DEVIATIONS * Math.sqrt(2 * mean), 0);
}
