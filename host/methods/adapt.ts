// Recalibrates a model from recordings with no labels, for the methods that can.
import { InputError, checkInteger } from "../model/errors.ts";
import { type Model, inputNameOf, methodOf } from "../model/model.ts";
import { validateModel } from "../model/validate.ts";
import { type AnyRecording, kindOf } from "../io/kinds.ts";
import { ADAPTERS, type AdaptOptions, type Adapted, type Adapter } from "./adapters.ts";
import { strayOption } from "./chain.ts";

type Some<Item> = Item | readonly Item[];

/** Refuses a model that cannot be adapted, or an option that belongs to another method. */
export function adapterOf(model: Model, options: AdaptOptions, name = "The model"): Adapter {
  const adapter = model.stages.map(({ method }) => ADAPTERS[method]).find((own) => own);
  if (!adapter) {
    const takers = new Intl.ListFormat("en-GB", { type: "disjunction" }).format(
      Object.keys(ADAPTERS),
    );
    throw new InputError(
      `${name} is ${methodOf(model)}, and adapt takes ${takers}. ${model.input.kind === "eeg" ? `Fit psdnorm+${methodOf(model)}.` : "Other methods keep up as they run: see run --learn."}`,
    );
  }
  for (const [owner, other] of Object.entries(ADAPTERS)) {
    const stray = other.options.find(
      (own) => options[own] !== undefined && !adapter.options.includes(own),
    );
    if (stray === undefined) continue;
    throw strayOption(stray, [owner], methodOf(model));
  }
  return adapter;
}

/** It never reads a target. If it does not help by its own measure, it gives the model as it was. */
export async function adapt<Kind extends Model>(
  model: Kind,
  recordings: Some<AnyRecording>,
  options: AdaptOptions = {},
): Promise<Adapted<Kind>> {
  validateModel(model, "The model");
  const adapter = adapterOf(model, options);
  const { seed = 0, onProgress = () => {} } = options;
  checkInteger("--seed", seed, 0, 2 ** 32 - 1);
  const all = [recordings].flat();
  if (all.length === 0) throw new InputError("Adapting needs at least one recording.");
  const odd = all.find((recording) => kindOf(recording) !== model.input.kind);
  if (odd) {
    throw new InputError(
      `${odd.name}: ${methodOf(model)} takes ${inputNameOf(model.input.kind)}. Give a recording like the one that it was fitted on.`,
    );
  }
  return (await adapter.adapt(model, all, { ...options, seed, onProgress })) as Adapted<Kind>;
}
