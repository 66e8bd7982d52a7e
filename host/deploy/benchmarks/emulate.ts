// Builds a model's Cortex-M4 image, and counts what it costs on QEMU.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { inTemporaryFolder } from "../../io/files/temporary.ts";
import { InputError } from "../../model/errors.ts";
import type { Model } from "../../model/model.ts";
import {
  COUNT_INSTRUCTIONS,
  type Linked,
  QEMU_ARGUMENTS,
  TICKS_PER_INSTRUCTION,
} from "../export/firmware.ts";
import {
  COSTS_BYTES,
  REQUESTS,
  SPIKE_BYTES,
  STAGES_BYTES,
  TAGS,
  bytesIn,
  readCosts,
} from "../export/protocol.ts";
import { TARGETS } from "../export/targets.ts";
import { requireTools, runTool } from "../export/tools.ts";

export interface Emulated extends Linked {
  /** In each push. */
  readonly instructions: readonly number[];
  /** The mean of each stage in a push. */
  readonly stageInstructions: readonly number[];
  /** The high-water mark. */
  readonly stackBytes: number;
}

/** Where the board looks for requests before it reads its UART, and how many bytes it has there. */
const SCRIPT = { address: "0x21000000", bytes: 2 ** 24, magic: 0x53435250 };

/** The stages are timed over the first `staged` pushes, which adds a few instructions to each. */
export async function emulate(
  model: Model,
  pushes: readonly Uint8Array[],
  staged = 0,
): Promise<Emulated> {
  requireTools("wasm2c", "make", "arm-none-eabi-gcc", "qemu-system-arm");
  return inTemporaryFolder(async (folder) => {
    const linked = await TARGETS["cortex-m4"](model, folder);
    const isMarked = (at: number): boolean => staged > 0 && (at === 0 || at === staged);
    const requests = [...pushes, REQUESTS.quit].flatMap((push, at) => [
      ...(isMarked(at) ? [REQUESTS.stages] : []),
      push,
      REQUESTS.costs,
    ]);
    const answers = runScript(folder, Buffer.concat(requests));
    const valueBytes = model.output.kind === "values" ? 4 * model.output.names.length : 0;
    let at = 0;
    let stages: number[] = [];
    const readStages = (): void => {
      const ticks = answers.subarray(at, (at += STAGES_BYTES + 1));
      stages = model.stages.map((_, stage) => Number(ticks.readBigUInt64LE(8 * stage)));
    };
    const costs = pushes.map((push, index) => {
      if (isMarked(index)) readStages();
      if (push[0] === REQUESTS.observation[0]) at++;
      while (at < answers.length && answers[at] !== TAGS.done[0])
        at += 1 + (answers[at] === TAGS.spike[0] ? SPIKE_BYTES : valueBytes);
      const answer = answers.subarray(at + 1, (at += COSTS_BYTES + 2));
      if (answer.length > COSTS_BYTES) return readCosts(answer);
      throw new InputError("The Cortex-M4 image stopped early. Export it, and run its self-test.");
    });
    if (isMarked(pushes.length)) readStages();
    return {
      ...linked,
      instructions: costs.map(({ ticks }) => Math.round(ticks / TICKS_PER_INSTRUCTION)),
      stageInstructions: stages.map((ticks) => ticks / TICKS_PER_INSTRUCTION / staged),
      stackBytes: costs[costs.length - 1].stackBytes,
    };
  });
}

/** An emulated UART is slow, so as many of the requests as fit are put in the board's memory. */
function runScript(folder: string, requests: Buffer): Buffer {
  const held = requests.subarray(0, SCRIPT.bytes - 12);
  const head = bytesIn(Uint32Array.of(SCRIPT.magic, 0, held.length));
  writeFileSync(join(folder, "script.bin"), Buffer.concat([head, held]));
  const loader = ["-device", `loader,file=script.bin,addr=${SCRIPT.address},force-raw=on`];
  const flags = [...QEMU_ARGUMENTS, ...COUNT_INSTRUCTIONS, ...loader];
  return runTool("qemu-system-arm", flags, folder, requests.subarray(held.length));
}
