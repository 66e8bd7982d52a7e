import type { CompOptions } from "../../../model/stages/comp.ts";
import type { StageShape } from "../../../model/stages/index.ts";
import { type SorterOptions, mostUnits } from "../../../model/stages/sorter.ts";

export function compShape(shared: SorterOptions, effort: number): StageShape {
  const atoms = Math.max(Math.round(Math.min(2 * mostUnits(shared) + 2, 12) * effort), 3);
  const options: CompOptions = { ...shared, atoms };
  return { method: "comp", options };
}
