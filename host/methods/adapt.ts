// Recalibrates a model from recordings with no labels, for the methods that can.
import { InputError, checkInteger } from "../model/errors.ts";
import { type Model, methodOf, takesVoltage } from "../model/model.ts";
import { validateModel } from "../model/validate.ts";
import type { Recording } from "../recordings/recording.ts";
import type { Voltage } from "../recordings/voltage/voltage.ts";
import { ADAPTERS, type AdaptOptions, type Adapted, type Adapter } from "./adapters.ts";

type Some<Item> = Item | readonly Item[];

/** Refuses a model that cannot be adapted, or an option that belongs to another method. */
export function adapterOf(model: Model, options: AdaptOptions, name = "The model"): Adapter {
  const adapter = model.stages.map(({ method }) => ADAPTERS[method]).find((own) => own);
  if (!adapter) {
    throw new InputError(
      `${name} is ${methodOf(model)}, and adapt takes ${Object.keys(ADAPTERS).join(" or ")}. Other methods keep up as they run: see run --learn.`,
    );
  }
  for (const [owner, other] of Object.entries(ADAPTERS)) {
    const stray = other.options.find(
      (own) => options[own] !== undefined && !adapter.options.includes(own),
    );
    if (stray === undefined) continue;
    const flag = stray.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
    throw new InputError(
      `--${flag} is an option of ${owner}, not of ${methodOf(model)}. Leave it out.`,
    );
  }
  return adapter;
}

/** It never reads a target. If it does not help by its own measure, it gives the model as it was. */
export async function adapt<Kind extends Model>(
  model: Kind,
  recordings: Some<Recording | Voltage>,
  options: AdaptOptions = {},
): Promise<Adapted<Kind>> {
  validateModel(model, "The model");
  const adapter = adapterOf(model, options);
  const { seed = 0, onProgress = () => {} } = options;
  checkInteger("--seed", seed, 0, 2 ** 32 - 1);
  const all = [recordings].flat();
  if (all.length === 0) throw new InputError("Adapting needs at least one recording.");
  const odd = all.find((recording) => "blocks" in recording !== takesVoltage(model));
  if (odd) {
    throw new InputError(
      `${odd.name}: ${methodOf(model)} takes ${takesVoltage(model) ? "raw voltage" : "binned counts"}. Give a recording like the one that it was fitted on.`,
    );
  }
  return (await adapter.adapt(model, all, { ...options, seed, onProgress })) as Adapted<Kind>;
}
