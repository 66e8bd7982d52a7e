// What the contract tests do to a model's memory.
import { expect } from "vitest";
import type { Engine, Model } from "../../host/index.ts";
import { Random } from "../../host/math/random.ts";
import { mapArena } from "../../host/model/arena-map.ts";
import { slotsOf } from "../../host/model/layout.ts";
import { layoutOf } from "../../host/model/stages/index.ts";
import { bytesOf, sizeOf, tensorFrom } from "../../host/model/tensor.ts";
import { Machine } from "../../host/runtime/machine.ts";

/** The same model with anything that validation would accept in every tensor that changes. */
export function withWildState<Kind extends Model>(model: Kind, seed: number): Kind {
  const random = new Random(seed);
  const stages = model.stages.map((stage) => {
    const tensors = { ...stage.tensors };
    for (const [name, slot] of slotsOf(layoutOf(stage))) {
      if (slot.role !== "state") continue;
      const bytes = bytesOf(tensors[name]).map(
        () => [0, 127, 128, 255, random.below(256)][random.below(5)],
      );
      tensors[name] = tensorFrom(slot.dtype, slot.shape, bytes);
      const { data } = tensors[name];
      data.forEach((old, index) => {
        const [least, most] = slot.rangeAt?.(index) ?? [];
        if (least === undefined) return;
        const value = least + Math.floor(random.uniform() * (most - least + 1));
        data[index] = typeof old === "bigint" ? BigInt(value) : value;
      });
    }
    return { ...stage, tensors };
  });
  return { ...model, stages };
}

/** A machine with marked gaps between its slots. `firstStray` finds a write that it had no right to. */
export async function guarded({ stages }: Model, block: number, engine: Engine) {
  const map = mapArena(stages, block, 32);
  const machine = await Machine.start(stages, map, engine);
  const slots = [
    ...map.stages.flatMap((stage) => [...stage.slots.values(), stage.output]),
    map.input,
    ...(map.targets ? [map.targets] : []),
  ];
  const isUsed = new Uint8Array(machine.arena.length).fill(1, 0, map.records.byteLength);
  const mayChange = new Uint8Array(machine.arena.length);
  // Stages share their scratch, and nothing else.
  const isScratch = ({ slot }) => slot.role === "scratch";
  for (const placed of slots.toSorted((one, other) => isScratch(other) - isScratch(one))) {
    const [start, end] = [placed.address, placed.address + sizeOf(placed.slot)];
    if (stages.length === 1 || !isScratch(placed))
      expect(isUsed.subarray(start, end).includes(1)).toBe(false);
    isUsed.fill(1, start, end);
    if (placed.slot.role !== "parameters") mayChange.fill(1, start, end);
  }
  expect(isUsed.lastIndexOf(1)).toBeLessThan(map.bytes);
  isUsed.forEach((used, address) => used || (machine.arena[address] = 0xa5));

  const before = machine.arena.slice();
  const firstStray = () =>
    before.findIndex((byte, address) => !mayChange[address] && byte !== machine.arena[address]);
  return { machine, map, firstStray };
}
