import type { Cell } from "./cell.ts";
import type { Learner } from "./learner.ts";
import { type Sorting, tailOf } from "./sorting.ts";
import { spillsOf } from "./spill.ts";

/** Better cells for a sorting, with their tails. On a dense probe what is left beside a spike is mostly other cells, and no spill. */
export function refine(sorting: Sorting, learner: Learner, isCrowded: boolean): Cell[] {
  const { residual, onsets, window, cells } = sorting;
  const spills = isCrowded ? [] : spillsOf(residual, cells, onsets, window.length);
  return learner.refine(sorting).map((cell, unit) => ({
    ...cell,
    spill: spills[unit],
    tail: tailOf(residual, onsets[unit], window, cells[unit].tail),
  }));
}
