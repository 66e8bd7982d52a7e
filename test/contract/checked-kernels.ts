// A build of the kernels that traps on any access outside a slot, for the contract tests.
//
// Two checks are added. A view checks its index, which keeps it within its own row or part of a slot.
// Most loops work on addresses, so every load and store also looks its bytes up in a shadow map, which
// says what the running stage may read and write. The slots lie far apart, with forbidden gaps between.
import binaryen from "assemblyscript/binaryen";
import { vi } from "vitest";
import type { Engine } from "../../host/index.ts";
import { PAGE_BYTES } from "../../host/math/wasm.ts";
import { type ArenaMap, type PlacedSlot, mapArena } from "../../host/model/arena-map.ts";
import { STAGES } from "../../host/model/stages/index.ts";
import { sizeOf } from "../../host/model/tensor.ts";
import { Machine } from "../../host/runtime/machine.ts";
import { compileKernels } from "../support/kernel-classes.ts";

const GAP_BYTES = 4096;
/** The values in the shadow map. What a stage may write, it may also read. */
const [READ, WRITE] = [1, 2];
/** The word of a stage's record that holds the next one's address. */
const NEXT = 5;
/**
 * The bytes that a vector load may read past its slot and ignore: `correlateWide`, which is inlined,
 * one element, and the others seven. No such slot lies at the end of the arena, where the output is.
 */
const OVER_READS = {
  "$assembly/core/correlation/correlateRuns": 2,
  "$assembly/core/windows/nextAbove": 14,
  "$assembly/core/interleaved/copyToBlocks": 14,
  "$assembly/core/windows/nextOutside": 14,
  "$assembly/core/windows/peakAbove": 14,
};

/** The views' accessors. Assertions in their source would change the bytes of the shipped kernels. */
function withIndexChecks(text: string, name: string): string {
  if (!name.endsWith("core/arena.ts")) return text;
  const checks = [
    [/[gs]et\(index: i32.*\{/g, "u32(index) < u32(this.length)"],
    [/[gs]et\(row: i32.*\{/g, "u32(row) < u32(this.rows) && u32(column) < u32(this.columns)"],
  ];
  return checks.reduce((own, [start, check]) => own.replace(start, `$& assert(${check});`), text);
}

/** The bytes that an instruction such as `i32.load16_s` or `v128.load8x8_s` touches. */
function widthOf(instruction: string): number {
  const [, whole, bits = whole, lanes = 1] = /(\d+)\.[a-z]+(\d+)?(?:x(\d+))?/.exec(instruction);
  return (bits * lanes) / 8;
}

/** Traps unless the shadow map allows a byte. The map lies past the arena's end. */
const demand = (address: string, level: number): string => `
  (if (i32.ge_u ${address} (global.get $end)) (then (unreachable)))
  (if (i32.lt_u (i32.load8_u (i32.add (global.get $shadow) ${address})) (i32.const ${level}))
    (then (unreachable)))`;

/** No access is as wide as a gap, so its first and last bytes are enough to check. */
function checkedAccess(instruction: string, immediates: string, slack: number): string {
  const type = instruction.split(".")[0];
  const isStore = instruction.includes("store");
  const hasValue = isStore || instruction.endsWith("lane");
  const offset = Number(/offset=(\d+)/.exec(immediates)?.[1] ?? 0);
  const checks = [offset, offset + widthOf(instruction) - 1 - slack].map((by) =>
    demand(`(i32.add (local.get 0) (i32.const ${by}))`, isStore ? WRITE : READ),
  );
  return `(param i32 ${hasValue ? type : ""}) ${isStore ? "" : `(result ${type})`} ${checks.join("")}
    (${instruction}${immediates} (local.get 0) ${hasValue ? "(local.get 1)" : ""})`;
}

function checkedBulk(instruction: string): string {
  const byte = (local: number): string => `(i32.add (local.get ${local}) (local.get 3))`;
  return `(param i32 i32 i32) (local i32)
    (loop $next (if (i32.lt_u (local.get 3) (local.get 2)) (then
      ${demand(byte(0), WRITE)} ${instruction === "memory.copy" ? demand(byte(1), READ) : ""}
      (local.set 3 (i32.add (local.get 3) (i32.const 1)))
      (br $next))))
    (${instruction} (local.get 0) (local.get 1) (local.get 2))`;
}

/** Replaces each access in a module's text with a call to a function that checks it first. */
function withShadowChecks(text: string): string {
  const access = /\((\w+\.(?:load|store)\w*|memory\.(?:copy|fill))((?: (?:\w+=)?\d+)*)/g;
  const functions = new Map<string, string>();
  const checkFunction = (body: string): string =>
    body.replace(access, (_, instruction, immediates) => {
      const slack = (instruction.startsWith("v128.load") && OVER_READS[body.split(" ", 1)[0]]) || 0;
      const name = `$checked:${instruction}${immediates.replaceAll(" ", ":")}:${slack}`;
      const write = instruction.startsWith("memory") ? checkedBulk : checkedAccess;
      if (!functions.has(name))
        functions.set(name, `(func ${name} ${write(instruction, immediates, slack)})`);
      return `(call ${name}`;
    });
  const called = text
    .split(/(?<=\n \(func )/)
    .map(checkFunction)
    .join("");
  const globals = ["shadow", "end"].map(
    (name) => `(global $${name} (export "${name}") (mut i32) (i32.const 0))`,
  );
  return `${called.trimEnd().slice(0, -1)} ${[...globals, ...functions.values()].join("\n")})`;
}

/** `edit` may change each source. The names of the functions are kept, so a trap's stack has them. */
export async function compileChecked(engine: Engine, edit = (text: string) => text) {
  const flags = ["--importMemory", "--runtime", "stub", "--use", "abort=", "--use", "FOR_C=0"];
  const text = await compileKernels(
    ["--config", "package.json", ...flags, engine === "simd" ? "--enable" : "--disable", "simd"],
    (source, name) => withIndexChecks(edit(source, name), name),
    { afterCompile: (module) => module.emitText() },
  );
  const module = binaryen.parseText(withShadowChecks(text));
  module.setFeatures(binaryen.Features.All);
  binaryen.setDebugInfo(true);
  return new WebAssembly.Module(module.emitBinary());
}

/** Every slot but the scratch, in an order that does not depend on the addresses. */
function keptSlots({ stages, input, targets }: ArenaMap): PlacedSlot[] {
  const slots = stages.flatMap((stage) => [...stage.slots.values(), stage.output]);
  return [...slots, input, targets].filter((own) => own && own.slot.role !== "scratch");
}

/** Makes a machine do its work on checked kernels, in a wider copy of its arena. */
export function check(machine: Machine, stages, map: ArenaMap, module: WebAssembly.Module): void {
  const wide = mapArena(stages, map.input.slot.shape[0], GAP_BYTES);
  const initial = Math.ceil(((1 + stages.length) * wide.bytes) / PAGE_BYTES);
  const memory = new WebAssembly.Memory({ initial });
  const { exports } = new WebAssembly.Instance(module, { env: { memory } });
  const [arena, words] = [new Uint8Array(memory.buffer), new Int32Array(memory.buffer)];
  const bytesOf = (all: Uint8Array, { slot, address }: PlacedSlot) =>
    all.subarray(address, address + sizeOf(slot));
  words.set(wide.records);
  exports.end.value = wide.bytes;

  // Each stage has a shadow map of its own, so the stages are unlinked and run one by one.
  let next = 0;
  const steps = wide.stages.map(({ slots, output }, index) => {
    const [record, start] = [next, (1 + index) * wide.bytes];
    [next, words[record / 4 + NEXT]] = [words[record / 4 + NEXT], 0];
    const shadow = arena.subarray(start).fill(READ, 0, wide.records.byteLength);
    const input = wide.stages[index - 1]?.output ?? wide.input;
    const tap = STAGES[stages[index].method].taps?.(stages[index].options) && wide.stages[0].output;
    for (const own of [input, tap, !next && wide.targets]) if (own) bytesOf(shadow, own).fill(READ);
    for (const own of [...slots.values(), output])
      bytesOf(shadow, own).fill(own.slot.role === "parameters" ? READ : WRITE);
    return { record, start };
  });

  const wideSlots = keptSlots(wide);
  const pairs = keptSlots(map).flatMap((own, at) => {
    const pair = [bytesOf(machine.arena, own), bytesOf(arena, wideSlots[at])];
    pair[1].set(pair[0]);
    return own.slot.role === "parameters" ? [] : [pair];
  });
  machine.process = (frames, mode) => {
    for (const [own, copy] of pairs) copy.set(own);
    for (const { record, start } of steps) {
      exports.shadow.value = start;
      frames = exports.process(record, frames, mode);
    }
    for (const [own, copy] of pairs) own.set(copy);
    return frames;
  };
}

const modules: Partial<Record<Engine, Promise<WebAssembly.Module>>> = {};

/** Every machine that is started runs on the checked kernels, until the result is called. */
export function useCheckedKernels(): () => void {
  const { start } = Machine;
  const spy = vi.spyOn(Machine, "start").mockImplementation(async (stages, map, engine) => {
    const machine = await start(stages, map, engine);
    check(machine, stages, map, await (modules[engine] ??= compileChecked(engine)));
    return machine;
  });
  return () => spy.mockRestore();
}
