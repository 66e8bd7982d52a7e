// The sorters that one fit can give, from the most accurate to the smallest.
import type { Provenance, Stage } from "../../../model/model.ts";
import type { StageShape } from "../../../model/stages/index.ts";
import { REACH } from "../../../model/stages/sorter.ts";
import { reframe } from "./cell.ts";
import type { Learner } from "./learner.ts";
import { type CellGroup, createSorter, shapeOf } from "./stage.ts";
import type { Window } from "./window.ts";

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

/** The same cells in a shorter window. */
export function cutTo<Group extends CellGroup>(
  groups: readonly Group[],
  full: Window,
  window: Window,
): Group[] {
  return groups.map((group) => ({
    ...group,
    cells: group.cells.map((cell) => reframe(cell, full.length, full.lead - window.lead, window)),
  }));
}

export function variantsOf(
  { shape: shaper, effortOption }: Learner,
  full: Window,
  groups: readonly CellGroup[],
): Variant[] {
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
      phases: (step.phases * full.phases) as Window["phases"],
    };
    const shape = shapeOf(shaper, window, groups, step.effort);
    const build = (): ReturnType<Variant["build"]> => {
      const cut = cutTo(groups, full, window);
      const effort = (shape.options as Provenance)[effortOption];
      return {
        stages: [createSorter(shape, cut)],
        groups: cut,
        sizes: { length, phases: window.phases, [effortOption]: effort },
      };
    };
    return { shapes: [shape], build };
  });
}

/** Where a shorter window keeps the most of the waveforms' energy, and still holds their peaks. */
function bestStart(groups: readonly CellGroup[], full: Window, length: number): number {
  const energies = new Float64Array(full.length);
  for (const { waveform } of groups.flatMap(({ cells }) => cells)) {
    waveform.forEach((value, index) => (energies[index % full.length] += value ** 2));
  }
  const kept = Array.from({ length: Math.min(full.length - length, full.lead) + 1 }, (_, start) =>
    start + length > full.lead
      ? energies.subarray(start, start + length).reduce((sum, energy) => sum + energy)
      : -1,
  );
  return kept.indexOf(Math.max(...kept));
}
