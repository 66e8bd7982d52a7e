// Builds a model's Cortex-M4 image, and counts what it costs on QEMU.
import { inTemporaryFolder } from "../../io/files/temporary.ts";
import { InputError } from "../../model/errors.ts";
import type { Model } from "../../model/model.ts";
import {
  COUNT_INSTRUCTIONS,
  type Linked,
  QEMU_ARGUMENTS,
  TICKS_PER_INSTRUCTION,
} from "../export/firmware.ts";
import { COSTS_BYTES, REQUESTS, SPIKE_BYTES, TAGS, readCosts } from "../export/protocol.ts";
import { TARGETS } from "../export/targets.ts";
import { requireTools, runTool } from "../export/tools.ts";

export interface Emulated extends Linked {
  /** In each push. */
  readonly instructions: readonly number[];
  /** The high-water mark. */
  readonly stackBytes: number;
}

export async function emulate(model: Model, pushes: readonly Uint8Array[]): Promise<Emulated> {
  requireTools("wasm2c", "make", "arm-none-eabi-gcc", "qemu-system-arm");
  return inTemporaryFolder(async (folder) => {
    const linked = await TARGETS["cortex-m4"](model, folder);
    const requests = [...pushes.flatMap((push) => [push, REQUESTS.costs]), REQUESTS.quit];
    const flags = [...QEMU_ARGUMENTS, ...COUNT_INSTRUCTIONS];
    const answers = runTool("qemu-system-arm", flags, folder, Buffer.concat(requests));
    const valueBytes = model.output.kind === "values" ? 4 * model.output.names.length : 0;
    let at = 0;
    const costs = pushes.map((push) => {
      if (push[0] === REQUESTS.observation[0]) at++;
      while (at < answers.length && answers[at] !== TAGS.done[0])
        at += 1 + (answers[at] === TAGS.spike[0] ? SPIKE_BYTES : valueBytes);
      const answer = answers.subarray(at + 1, (at += COSTS_BYTES + 2));
      if (answer.length > COSTS_BYTES) return readCosts(answer);
      throw new InputError("The Cortex-M4 image stopped early. Export it, and run its self-test.");
    });
    return {
      ...linked,
      instructions: costs.map(({ ticks }) => Math.round(ticks / TICKS_PER_INSTRUCTION)),
      stackBytes: costs[costs.length - 1].stackBytes,
    };
  });
}
