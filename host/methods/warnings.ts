// What a fitted model's provenance says to beware of.
import type { Model } from "../model/model.ts";

/** Below these a decoder is little better than always answering with the mean. */
const USEFUL_R2 = 0.05;
const USEFUL_AUROC = 0.6;

/** Those that the method stored, and those that follow from its figures. */
export function warningsOf({ provenance }: Model): string[] {
  const { warnings = [], glitches, validation_r2: r2, validation_auroc: auroc } = provenance;
  return [
    ...(warnings as string[]),
    Boolean(glitches) &&
      `left out ${glitches} of the target's values as glitches, far outside its usual range.`,
    typeof r2 === "number" &&
      r2 < USEFUL_R2 &&
      `validation R² is only ${r2.toFixed(3)}. Check that the signal and the target are aligned, or give more recordings.`,
    typeof auroc === "number" &&
      auroc < USEFUL_AUROC &&
      `validation AUROC is only ${auroc.toFixed(3)}. Check the labels, or give more people.`,
  ].filter((warning) => warning !== false);
}

/** The same as notes on a page. */
export function warningNotes(model: Model): string[] {
  return warningsOf(model).map((warning) => `Warning: ${warning}`);
}
