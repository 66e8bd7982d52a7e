// What a model costs a device, with no tools: every figure is modelled.
import { checkpointBytesOf } from "../../model/checkpoint.ts";
import { type Model, takesCounts } from "../../model/model.ts";
import { delayOf, planMemory } from "../../model/plan.ts";
import { total } from "../../model/stages/options.ts";
import type { Costs } from "./budgets.ts";
import { type Pace, WORST_BIN_RATIO, demandOf, workOf } from "../../model/cost.ts";
import {
  BUNDLE_BYTES,
  type Device,
  NODE_RAM_BYTES,
  STATE_COPIES,
  codeBytesOf,
  deviceRamOf,
  instructionsPerSecond,
} from "../../model/device.ts";
import { radioOf } from "./radio.ts";

/** Above the high-water mark of every method. */
const STACK_USED_BYTES = 960;

export function paceOf({ input, output }: Model): Pace {
  if (input.kind === "counts") return { binSeconds: input.binSeconds };
  const rates = "units" in output ? output.units.map(({ rateHz }) => rateHz) : [];
  return {
    sampleRate: input.sampleRate,
    binSeconds: "binSeconds" in output ? output.binSeconds : undefined,
    rateHz: total(rates) / Math.max(rates.length, 1),
  };
}

/** From a peak, or a bin's end, until the step that reports it can start. */
export function heldSeconds(model: Model): number {
  return takesCounts(model) ? 0 : delayOf(planMemory(model)) / model.input.sampleRate;
}

export function estimateCosts(model: Model, device: Device): Costs {
  const plan = planMemory(model);
  const pace = paceOf(model);
  const stepSeconds = takesCounts(model)
    ? model.input.binSeconds
    : plan.block / model.input.sampleRate;
  const { perSample, worstSample, perBin, burst } = workOf(model.stages, pace);
  const worstInstructions =
    perSample * plan.block * (1 + burst) + (worstSample - perSample) + WORST_BIN_RATIO * perBin;
  const radio = radioOf(model, device);

  const isLinux = device.processor === "linux";
  const stored = plan.constantBytes + STATE_COPIES * checkpointBytesOf(model);
  return {
    stepSeconds,
    memory: {
      ramBytes: isLinux ? NODE_RAM_BYTES + plan.ramBytes : deviceRamOf(plan),
      flashBytes: stored + (isLinux ? BUNDLE_BYTES : codeBytesOf(model.stages)),
      basis: "modelled",
    },
    running: {
      stackBytes: STACK_USED_BYTES,
      meanInstructions: demandOf(model.stages, pace) * stepSeconds,
      worstInstructions,
      basis: "modelled",
    },
    latencySeconds:
      heldSeconds(model) + worstInstructions / instructionsPerSecond(device) + radio.sendSeconds,
    radioBitsPerSecond: radio.bitsPerSecond,
  };
}
