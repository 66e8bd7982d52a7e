import { basename } from "node:path";
import packageJson from "../../package.json" with { type: "json" };
import { parseBytes } from "../model/bytes.ts";
import { InputError, checkInteger } from "../model/errors.ts";
import type { Model } from "../model/model.ts";
import { type MethodName, isMethod } from "../model/stages/index.ts";
import { DEFAULT_TARGET } from "../recordings/options.ts";
import type { Recording } from "../recordings/recording.ts";
import { quote } from "../recordings/wording.ts";
import type { Progress } from "../runtime/progress.ts";
import { createDataset } from "./dataset.ts";
import { METHODS } from "./index.ts";
import type { MethodOptions } from "./method.ts";

export interface FitOptions extends MethodOptions {
  /** The behaviour to decode, "velocity" by default. */
  readonly target?: string;
  /** The most RAM that the running model may need: bytes, or text such as "64KiB". */
  readonly budget?: number | string;
  /** The same seed, options and recordings give the same model. It is 0 by default. */
  readonly seed?: number;
  readonly onProgress?: Progress;
}

/** Fits a decoder. The end of each recording serves for validation, and is then fitted too. */
export async function fit(
  method: MethodName,
  recordings: Recording | readonly Recording[],
  options: FitOptions = {},
): Promise<Model> {
  const { target = DEFAULT_TARGET, budget, seed = 0, onProgress = () => {} } = options;
  checkMethod(method, options);
  checkInteger("--seed", seed, 0, 2 ** 32 - 1);
  const budgetBytes = budget === undefined ? undefined : parseBytes(budget);
  const all = [recordings].flat();
  if (all.length === 0) throw new InputError("A fit needs at least one recording.");

  const dataset = createDataset(all, target);
  const fitted = await METHODS[method].fit(dataset, {
    ...options,
    budgetBytes,
    seed,
    progress: onProgress,
  });
  return {
    input: dataset.input,
    output: dataset.output,
    stages: [fitted.stage],
    provenance: {
      spikelet: packageJson.version,
      recordings: all.map(({ name, counts }) => ({ name: basename(name), bins: counts.length })),
      glitches: dataset.parts.reduce((sum, { glitches }) => sum + glitches, 0),
      seed,
      settings: fitted.settings,
      validation_r2: Number.isFinite(fitted.validationR2) ? fitted.validationR2 : null,
    },
  };
}

/** Refuses an unknown method, or an option that belongs to another. */
export function checkMethod(method: string, options: MethodOptions): asserts method is MethodName {
  if (!isMethod(method)) {
    throw new InputError(
      `There is no method ${quote(method)}. Choose from ${Object.keys(METHODS).join(", ")}.`,
    );
  }
  for (const [owner, { options: names }] of Object.entries(METHODS)) {
    const stray = names.find(
      (name) => options[name] !== undefined && !METHODS[method].options.includes(name),
    );
    if (stray === undefined) continue;
    const flag = stray.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
    throw new InputError(`--${flag} is an option of ${owner}, not of ${method}. Leave it out.`);
  }
}
