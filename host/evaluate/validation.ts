import type { Model } from "../model/model.ts";

const NAMES = {
  validation_r2: "R²",
  validation_auroc: "AUROC",
  validation_balanced_accuracy: "balanced accuracy",
};

/** What a fit measured on the data that it held out, by name and as text. */
export function validationOf({ provenance }: Model): [name: string, value: string][] {
  return Object.entries(NAMES).flatMap(([key, name]) => {
    const value = provenance[key];
    return typeof value === "number" ? [[name, value.toFixed(3)] as [string, string]] : [];
  });
}
