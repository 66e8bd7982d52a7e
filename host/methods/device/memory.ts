// What a model takes of a device, known without building for one.
import type { Plan } from "../../model/plan.ts";
import type { StageName } from "../../model/stages/index.ts";
import type { Device } from "./profile.ts";

/** As firmware-sim/cortex-m4/link.ld reserves it. */
export const STACK_BYTES = 1024;
/** The C library's variables, and the board's. */
const STATIC_BYTES = 12;
/** A little over the code of an image with no stage, and what each stage adds. */
const LIBRARY_KIB = 6;
const CODE_KIB: Readonly<Record<StageName, number>> = {
  snn: 8,
  kalman: 2,
  wiener: 2,
  frontend: 4,
  hmm: 12,
  comp: 10,
  threshold: 2,
  binner: 1,
  nir: 3,
  deconv: 14,
  crsae: 9,
  gcsc: 16,
  multilayer: 9,
  fda: 8,
  rpnt: 10,
  pgplvm: 6,
  poglm: 6,
  mrine: 6,
  conditioner: 2,
  psdnorm: 5,
  bandpower: 5,
  usleep: 8,
  gopsa: 8,
  tokenizer: 6,
  codebrain: 9,
};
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

export function codeBytesOf(stages: readonly { readonly method: StageName }[]): number {
  return 1024 * stages.reduce((sum, { method }) => sum + CODE_KIB[method], LIBRARY_KIB);
}

/** The largest arena that fits beside some code, however it divides into constants and state. */
export function arenaBytesMax(
  { processor, ramBytes, flashBytes }: Device,
  codeBytes: number,
): number {
  const [ram, flash] =
    processor === "linux"
      ? [NODE_RAM_BYTES, BUNDLE_BYTES]
      : [STACK_BYTES + STATIC_BYTES, codeBytes];
  return Math.max(Math.floor(Math.min(ramBytes - ram, (flashBytes - flash) / STATE_COPIES)), 0);
}
