import * as z from "zod/mini";
import type { StageType } from "../layout.ts";
import { coderFields, coderLayout, fitsWindow } from "./coder.ts";
import { consistent, delay, ports } from "./sorter.ts";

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
  learns: false,
  followsDrift: true,
  shrinkHint: "fit it again with --budget",
  options,
  ports,
  delay,
  layout: (own) => coderLayout(own, { overhang: own.tail, isConstant: own.isConstant }),
};
