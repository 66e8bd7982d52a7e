// Recalibrates a model from recordings with no labels, for the methods that can.
import type { AnyRecording } from "../io/kinds.ts";
import { InputError, checkInteger } from "../model/errors.ts";
import { type Model, methodOf } from "../model/model.ts";
import { validateModel } from "../model/validate.ts";
import { anyOf } from "../model/wording.ts";
import type { Progress } from "../runtime/progress.ts";
import { adaptChained } from "./adapters/binner/chained.ts";
import { checkOptions, offerOf } from "./chain.ts";
import { checkKind } from "./families.ts";
import { type AdapterOptions, EEG_DECODERS, METHODS, NORMALISERS } from "./index.ts";
import type { Adapted, Adapter, Method } from "./method.ts";

export interface AdaptOptions extends AdapterOptions {
  /** The same seed, options and recordings give the same model. It is 0 by default. */
  readonly seed?: number;
  readonly onProgress?: Progress;
}

function adapterIn(method: Method | undefined): Adapter | undefined {
  return method && "adapter" in method ? method.adapter : undefined;
}

export const ADAPT_OFFER = offerOf((method) => adapterIn(method)?.options);

/** Refuses a model that cannot be adapted, or an option that belongs to another method. */
export function adapterOf(model: Model, options: AdaptOptions, name = "The model"): Adapter {
  const method = methodOf(model);
  const parts = method.split("+").map((own) => METHODS[own]);
  const owner = parts.findLast(adapterIn);
  const adapter = adapterIn(owner);
  if (!adapter) {
    const remedy =
      method in EEG_DECODERS
        ? `Fit ${Object.keys(NORMALISERS)[0]}+${method}.`
        : "Other methods keep up as they run: see run --learn.";
    throw new InputError(
      `${name} is ${method}, and adapt takes ${anyOf(Object.keys(ADAPT_OFFER))}. ${remedy}`,
    );
  }
  checkOptions(ADAPT_OFFER, method, options);
  adapter.check?.(model, options);
  if (owner?.role !== "decoder" || parts.length === 1) return adapter;
  return { ...adapter, adapt: adaptChained.bind(null, adapter) };
}

/** It never reads a target. If it does not help by its own measure, it gives the model as it was. */
export async function adapt<Kind extends Model>(
  model: Kind,
  recordings: AnyRecording | readonly AnyRecording[],
  options: AdaptOptions = {},
): Promise<Adapted<Kind>> {
  validateModel(model, "The model");
  const adapter = adapterOf(model, options);
  const { seed = 0, onProgress = () => {} } = options;
  checkInteger("--seed", seed, 0, 2 ** 32 - 1);
  const all = [recordings].flat();
  if (all.length === 0) throw new InputError("Adapting needs at least one recording.");
  checkKind(
    all,
    model.input,
    methodOf(model),
    "Give a recording like the one that it was fitted on.",
  );
  return (await adapter.adapt(model, all, { ...options, seed, onProgress })) as Adapted<Kind>;
}
