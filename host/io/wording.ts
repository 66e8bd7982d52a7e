import { EXAMPLES } from "../model/stages/index.ts";
import { LIST_LENGTH_MAX } from "../model/wording.ts";

export { listOf, quote } from "../model/wording.ts";

/** For voltage that was given to a decoder of counts. */
export const CHAIN_REMEDY = `Put a detector first, like "fit ${EXAMPLES.detector}+${EXAMPLES.decoder}" or "fit ${EXAMPLES.sorter}+${EXAMPLES.learner}".`;
export const OUTPUT_REMEDY = `Give the CSV that "spikelet run" wrote, and check the order of the arguments`;
export const RAW_REMEDY = "If it is raw voltage, give --dtype, --channels and --rate.";

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/** For names that the user must be able to type, so none is cut short. */
export function listWhole(names: readonly string[]): string {
  const hidden = names.length - 3 * LIST_LENGTH_MAX;
  return names.slice(0, 3 * LIST_LENGTH_MAX).join(", ") + (hidden > 0 ? ` and ${hidden} more` : "");
}
