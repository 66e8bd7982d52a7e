import { warningsOf } from "../../methods/warnings.ts";
import type { Device } from "../../model/device.ts";
import type { Model } from "../../model/model.ts";
import { STAGES } from "../../model/stages/index.ts";
import { judge } from "./budgets.ts";
import { estimateCosts, heldSeconds } from "./estimate.ts";

/** What `spikelet fit` warns of. Given a device, that includes the budgets that the model is likely to exceed. */
export function fitWarnings(model: Model, device?: Device): string[] {
  return [...warningsOf(model), ...(device ? budgetWarnings(model, device) : [])];
}

function budgetWarnings(model: Model, device: Device): string[] {
  const { over } = judge(model, device, estimateCosts(model, device));
  const heldMs = 1000 * heldSeconds(model);
  const isHeldTooLong = heldMs >= device.latencyBudgetMs;
  const hint = model.stages.map(({ method }) => STAGES[method].delayHint).find(Boolean);
  const others = over.filter((name) => !(isHeldTooLong && name === "latency_ms"));
  return [
    isHeldTooLong &&
      `it delays the signal by ${heldMs.toFixed(0)} ms on any processor, and ${device.name} allows a latency of ${device.latencyBudgetMs} ms. ${hint ? `${hint}, or give` : "Give"} --device a profile that allows more.`,
    others.length > 0 &&
      `by a model of ${device.name}, it is over in ${others.join(", ")}. Check with bench --device, and use fewer channels or a faster device.`,
  ].filter((warning) => warning !== false);
}
