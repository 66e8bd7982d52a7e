import * as z from "zod/mini";
import { coderFields, coderLayout, codingCost, fitsWindow } from "./coder.ts";
import { burstOf, consistent, sorting } from "./sorter.ts";
import type { StageType } from "../stage-type.ts";

const options = z
  .strictObject({
    ...coderFields,
    /** Whether every step works on every onset, so that its cost never varies. */
    isConstant: z.boolean(),
  })
  .check(
    consistent,
    fitsWindow,
    z.refine(({ isConstant, burst }) => !isConstant || burst === 0, { path: ["burst"] }),
  );
export type CrsaeOptions = z.infer<typeof options>;

export const crsae: StageType<CrsaeOptions> = {
  kind: 11,
  ...sorting,
  groupLists: ["groups", "coders"],
  codeKiB: 11,
  options,
  layout: (own) => coderLayout(own, { overhang: own.tail, isConstant: own.isConstant }),
  cost: (own, spikes) =>
    own.isConstant
      ? { perSample: codingCost(own, Infinity) }
      : { perSample: codingCost(own, 0.52 * spikes), burst: burstOf(own) },
};
