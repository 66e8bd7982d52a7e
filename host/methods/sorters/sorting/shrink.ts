// The sorters that one fit can give, from the most accurate to the smallest.
import { sumOf } from "../../../math/statistics.ts";
import type { Provenance, Stage } from "../../../model/model.ts";
import type { StageShape } from "../../../model/stages/index.ts";
import { REACH } from "../../../model/stages/sorter.ts";
import type { AssembledGroup } from "./assemble.ts";
import { energiesOf, reframe } from "./cell.ts";
import type { Learner } from "./learner.ts";
import { type CellGroup, createSorter, shapeOf } from "./stage.ts";
import { type Window, reviewFor, windowFor } from "./window.ts";

/** Shares of the waveform's length and tail, of the lag, of the search's room and of the phases. */
const STEPS = [
  { length: 1, tail: 1, lag: 1, effort: 1, phases: 1 },
  { length: 1, tail: 1, lag: 1, effort: 0.5, phases: 1 },
  { length: 0.85, tail: 0, lag: 1, effort: 0.5, phases: 1 },
  { length: 0.7, tail: 0, lag: 1, effort: 0.35, phases: 1 },
  { length: 0.55, tail: 0, lag: 0.8, effort: 0.35, phases: 0.5 },
  { length: 0.4, tail: 0, lag: 0.6, effort: 0.25, phases: 0.5 },
];

/** The stages after the front end. */
export interface Variant {
  readonly shapes: readonly StageShape[];
  /** `groups` has the cells as the last stage sees them. */
  build(): { stages: Stage[]; groups: readonly CellGroup[]; sizes: Provenance };
}

/** A front end, the groups that it feeds, and the ways to sort those. */
export interface Sorters {
  readonly frontend: Stage;
  readonly groups: readonly AssembledGroup[];
  readonly variants: readonly Variant[];
}

/** The variant of one stage, which sees the cells of the `full` window in its own, shorter one. */
export function variantOf<Group extends CellGroup>(
  shape: StageShape,
  full: Window,
  groups: readonly Group[],
  sizes: Provenance,
  create: (shape: StageShape, groups: readonly Group[]) => Stage,
): Variant {
  const window = shape.options as Window;
  const build: Variant["build"] = () => {
    const cut = groups.map((group) => ({
      ...group,
      cells: group.cells.map((cell) => reframe(cell, full.length, full.lead - window.lead, window)),
    }));
    return { stages: [create(shape, cut)], groups: cut, sizes };
  };
  return { shapes: [shape], build };
}

export function variantsOf(
  { shape: shaper, effortOption }: Learner,
  sampleRate: number,
  groups: readonly CellGroup[],
): Variant[] {
  const full = windowFor(sampleRate);
  return STEPS.map((step) => {
    const length = Math.max(
      8 * Math.round((step.length * full.length) / 8),
      8 * Math.ceil(full.refractory / 8),
    );
    const skipped = bestStart(groups, full, length);
    const window = {
      ...full,
      length,
      tail: step.tail * full.tail,
      burst: Math.min(full.hop + 8, length),
      lead: full.lead - skipped,
      lag: Math.max(Math.round(step.lag * full.lag), full.ahead + REACH),
      review: reviewFor(sampleRate, full.lead - skipped, length),
      phases: (step.phases * full.phases) as Window["phases"],
    };
    const shape = shapeOf(shaper, window, groups, step.effort);
    const effort = (shape.options as Provenance)[effortOption];
    const sizes = { length, phases: window.phases, [effortOption]: effort };
    return variantOf(shape, full, groups, sizes, createSorter);
  });
}

/** Where a shorter window keeps the most of the waveforms' energy, and still holds their peaks. */
function bestStart(groups: readonly CellGroup[], full: Window, length: number): number {
  const cells = groups.flatMap((group) => group.cells);
  const energies = energiesOf(cells, full.length);
  const kept = Array.from({ length: Math.min(full.length - length, full.lead) + 1 }, (_, start) =>
    start + length > full.lead ? sumOf(energies.subarray(start, start + length)) : -1,
  );
  return kept.indexOf(Math.max(...kept));
}
