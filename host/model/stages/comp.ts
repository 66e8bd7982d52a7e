import * as z from "zod/mini";
import { type Layout, counter, scratch } from "../layout.ts";
import { integer } from "./options.ts";
import {
  consistent,
  matchesScratch,
  matchingCost,
  matcherFields,
  sorterLayout,
  sorting,
  spikeScratch,
} from "./sorter.ts";
import type { StageType } from "../stage-type.ts";

const options = z
  .strictObject({
    ...matcherFields,
    /** The most atoms that one pursuit chooses. */
    atoms: integer(1, 32),
  })
  .check(consistent);
export type CompOptions = z.infer<typeof options>;

export const comp: StageType<CompOptions> = {
  kind: 6,
  ...sorting,
  groupLists: ["groups"],
  codeKiB: 13,
  options,
  layout,
  cost: matchingCost(90, 0),
};

function layout(options: CompOptions): Layout {
  const { atoms } = options;
  return {
    ...sorterLayout(options),
    pursuit: {
      matches: matchesScratch(options),
      atoms: spikeScratch(atoms + 1),
      candidate: spikeScratch(1),
      factor: {
        lowerQ15: scratch("I32", [atoms, atoms]),
        excess: scratch("I32", [atoms]),
        stepsQ8: scratch("I32", [atoms]),
      },
      capped: counter(),
    },
  };
}
