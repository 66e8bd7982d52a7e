// Where a stage that takes patches keeps the last one. host/model/patch.ts reads and writes them.
import { type Layout, state } from "../layout.ts";

export const PATCH_HEADER_BYTES = 24;
export const PATCH_CRC_BYTES = 4;

/** The fields that a stage's `mailbox` must have, for patches with this many 16-bit words of terms. */
export function mailboxLayout(termWords: number): Layout {
  return {
    patch: state("I16", [termWords + (PATCH_HEADER_BYTES + PATCH_CRC_BYTES) / 2]),
    revision: state("U32", []),
  };
}
