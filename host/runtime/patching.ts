// Applies patches with the kernel that a device has, so that a model file and a device stay alike to the bit.
import { mapArena } from "../model/arena-map.ts";
import type { Model } from "../model/model.ts";
import { type Mailbox, mailboxOf, patchedStageOf } from "../model/patch.ts";
import { leastBlock } from "../model/plan.ts";
import { validateModel } from "../model/validate.ts";
import { Machine, fastestEngine } from "./machine.ts";

/** The model after a patch. `name` is what messages call that. */
export function applyPatch<Kind extends Model>(
  model: Kind,
  patch: Uint8Array,
  name?: string,
): Promise<Kind> {
  return changed(model, (machine, mailbox) => machine.patch(mailbox, patch, name));
}

/** The model once it has taken any patch that was still in its mailbox when it was saved. */
export function settled<Kind extends Model>(model: Kind): Promise<Kind> {
  return changed(model, () => {});
}

async function changed<Kind extends Model>(
  model: Kind,
  change: (machine: Machine, mailbox: Mailbox) => void,
): Promise<Kind> {
  validateModel(model, "The model");
  const index = patchedStageOf(model);
  const map = mapArena(model.stages, leastBlock(model.stages));
  const machine = await Machine.start(model.stages, map, fastestEngine());
  machine.process(0, 0);
  change(machine, mailboxOf(model, map));
  const stages = model.stages.map((stage, at) =>
    at === index ? { ...stage, tensors: machine.tensors(at) } : stage,
  );
  return { ...model, stages };
}
