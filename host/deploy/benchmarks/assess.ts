// Whether a model fits a device.
import { workloadOf } from "../export/workload.ts";
import { checkpointBytesOf } from "../../model/checkpoint.ts";
import { InputError } from "../../model/errors.ts";
import { type Model, canLearn } from "../../model/model.ts";
import { total } from "../../model/stages/options.ts";
import type { AnyRecording } from "../../io/kinds.ts";
import { type Assessment, type Costs, judge } from "../devices/budgets.ts";
import { emulate } from "./emulate.ts";
import { estimateCosts, heldSeconds } from "../devices/estimate.ts";
import { type Device, STATE_COPIES, instructionsPerSecond } from "../../model/device.ts";
import { radioOf } from "../devices/radio.ts";

export interface AssessOptions {
  /** Its start is used. By default, synthetic input at the model's mean rates. */
  readonly recording?: AnyRecording;
  readonly target?: string;
  /** Models every figure, and so needs no toolchain. */
  readonly modelled?: boolean;
}

/** A microcontroller's image is built and emulated, with learning on, unless it is plainly too large. */
export async function assess(
  model: Model,
  device: Device,
  options: AssessOptions = {},
): Promise<Assessment> {
  const estimate = estimateCosts(model, device);
  const isHopeless = estimate.memory.ramBytes > 2 * device.ramBytes;
  const isModelled = options.modelled || device.processor === "linux" || isHopeless;
  const counted = isModelled ? {} : await countCosts(model, device, options);
  return judge(model, device, { ...estimate, ...counted });
}

async function countCosts(
  model: Model,
  device: Device,
  { recording, target }: AssessOptions,
): Promise<Partial<Costs>> {
  const workload = await workloadOf(model, recording, target);
  const pushes = workload.requests(canLearn(model));
  if (pushes.length <= workload.settling)
    throw new InputError(`${recording?.name}: it is too short. Give more.`);
  const { instructions: all, stackBytes, ramBytes, flashBytes } = await emulate(model, pushes);
  const instructions = all.slice(workload.settling);

  // A step waits for those before it, so a run of long ones builds a queue.
  let [behind, longest] = [0, 0];
  for (const count of instructions) {
    behind = Math.max(behind - workload.stepSeconds, 0) + count / instructionsPerSecond(device);
    longest = Math.max(longest, behind);
  }
  const slotBytes = (STATE_COPIES - 1) * checkpointBytesOf(model);
  return {
    memory: { ramBytes, flashBytes: flashBytes + slotBytes, basis: "measured" },
    running: {
      stackBytes,
      meanInstructions: total(instructions) / instructions.length,
      worstInstructions: Math.max(...instructions),
      basis: "emulated",
    },
    latencySeconds: heldSeconds(model) + longest + radioOf(model, device).sendSeconds,
  };
}
