// Where a model's surprise score is, and what it means. The dashboard reads this too.
import { STAGES, isStage } from "../model/stages/index.ts";
import type { Description } from "./messages.ts";

/** Above this, the recording is no longer like the one that the model was fitted to. */
export const CHANGED_SCORE = 1;

/** Among the outputs, or −1. Another method's target may have any name. */
export function surpriseColumnOf({ method, names }: Description): number {
  const stages = method.split("+").filter(isStage);
  const name = stages.map((stage) => STAGES[stage].surpriseOutput).find((own) => own);
  return name === undefined ? -1 : names.indexOf(name);
}
