// Where a model's surprise score is, and what it means. The dashboard reads this too.
import type { Description } from "./messages.ts";

/** Above this, the recording is no longer like the one that the model was fitted to. */
export const CHANGED_SCORE = 1;

/** Among the outputs, or −1. Another method's target may have any name. */
export function surpriseColumnOf({ method, names }: Description): number {
  return method.split("+").includes("poglm") ? names.indexOf("surprise_score") : -1;
}
