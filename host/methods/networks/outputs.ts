import type { ValuesOutput } from "../../model/ends.ts";

/** Outputs whose z-score of 0 means 0. They have one SD, or each its own. */
export function centredOutputs(
  names: readonly string[],
  scale: number | readonly number[],
): Pick<ValuesOutput, "names" | "mean" | "deviation"> {
  const deviation = typeof scale === "number" ? names.map(() => scale) : scale;
  return { names, mean: names.map(() => 0), deviation };
}
