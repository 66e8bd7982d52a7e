// What a device has, and what a model takes of it, known without building for one.
import type { Plan } from "./plan.ts";
import { STAGES, type StageShape, cursorOf } from "./stages/index.ts";

export interface Device {
  readonly name: string;
  readonly processor: "cortex-m" | "linux";
  readonly clockHz: number;
  readonly cyclesPerInstruction: number;
  readonly ramBytes: number;
  /** The part of that which a radio stack and the application keep for themselves. */
  readonly reservedRamBytes?: number;
  readonly flashBytes: number;
  readonly activeMw: number;
  readonly idleMw: number;
  /** Of an amplifier and a converter. */
  readonly channelMw: number;
  readonly radioBitsPerSecond: number;
  readonly radioNjPerBit: number;
  readonly powerBudgetMw: number;
  readonly latencyBudgetMs: number;
}

/** As firmware-sim/cortex-m4/link.ld reserves it. */
export const STACK_BYTES = 1024;
/** The C library's variables, and the board's. */
const STATIC_BYTES = 96;
/** A little over the code of an image with no stage. */
const LIBRARY_KIB = 6;
/** And over what a cursor adds to its decoder's. */
const CURSOR_KIB = 8;
/** About what Node holds while it runs a model, and what the Pi's bundle takes on disk. */
export const NODE_RAM_BYTES = 96 * 2 ** 20;
export const BUNDLE_BYTES = 2 ** 20;
/** The first state, and two slots for checkpoints. */
export const STATE_COPIES = 3;

/** On a microcontroller, where constants stay in flash. */
export function deviceRamOf({
  ramBytes,
  constantBytes,
}: Pick<Plan, "ramBytes" | "constantBytes">): number {
  return ramBytes - constantBytes + STACK_BYTES + STATIC_BYTES;
}

export function codeBytesOf(stages: readonly StageShape[]): number {
  const kibOf = (stage: StageShape): number =>
    STAGES[stage.method].codeKiB + (cursorOf(stage) ? CURSOR_KIB : 0);
  return 1024 * stages.reduce((sum, stage) => sum + kibOf(stage), LIBRARY_KIB);
}

/** A program may copy a profile with less RAM than its reserve, which then cannot be meant. */
export function freeRamOf({ ramBytes, reservedRamBytes = 0 }: Device): number {
  return reservedRamBytes < ramBytes ? ramBytes - reservedRamBytes : ramBytes;
}

/** The largest arena that fits beside some code, however it divides into constants and state. */
export function arenaBytesMax(device: Device, codeBytes: number): number {
  const { processor, flashBytes } = device;
  const [ram, flash] =
    processor === "linux"
      ? [NODE_RAM_BYTES, BUNDLE_BYTES]
      : [STACK_BYTES + STATIC_BYTES, codeBytes];
  return Math.max(
    Math.floor(Math.min(freeRamOf(device) - ram, (flashBytes - flash) / STATE_COPIES)),
    0,
  );
}

export function instructionsPerSecond({ clockHz, cyclesPerInstruction }: Device): number {
  return clockHz / cyclesPerInstruction;
}
