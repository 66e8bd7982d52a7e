// Patches, and the five promises for a pipeline that takes them.
import CRC32 from "crc-32";
import { describe, expect, it } from "vitest";
import {
  VoltagePipeline,
  decodeModel,
  encodeCheckpoint,
  encodeModel,
  fit,
  restoreCheckpoint,
} from "../../host/index.ts";
import { adaptMultilayer } from "../../host/methods/restorers/multilayer/adapt.ts";
import { groupsOf } from "../../host/methods/restorers/multilayer/stage.ts";
import { mailboxOf, postPatch, revisionOf } from "../../host/model/patch.ts";
import { sizeOf } from "../../host/model/tensor.ts";
import { ENGINES } from "../../host/runtime/machine.ts";
import { applyPatch, settled } from "../../host/runtime/patching.ts";
import { guarded, withWildState } from "../support/arena.ts";
import { bursting, coarsely, scoreRestorer } from "../support/bursts.ts";

const CHANNELS = 5;
const [before, after] = [0, 0.8].map((shift) =>
  coarsely(bursting({ seconds: 6, seed: 1, channels: CHANNELS, shift }), 4, "mid-tread", 13_000),
);
// Two groups of two layers, with more filters than channels in one and fewer in the other.
const OPTIONS = { depth: 2, width: 3, group: [[0, 1, 2, 3], [4]] };
const model = await fit("multilayer", before.training.voltage, OPTIONS);
const first = await adaptMultilayer(model, after.training.voltage);
const second = await adaptMultilayer(first.model, before.training.voltage);
const samples = after.test.centres.subarray(0, 6000 * CHANNELS);
const withTensors = (subject, machine) => ({
  ...subject,
  stages: subject.stages.map((stage, index) => ({ ...stage, tensors: machine.tensors(index) })),
});

describe("adapting", () => {
  it("wins back what moving cells cost, with a patch far smaller than the model", async () => {
    const [stale, patched] = await Promise.all(
      [model, first.model].map((own) => scoreRestorer(own, after.test)),
    );
    expect(patched.gainDb).toBeGreaterThan(stale.gainDb + 0.5);
    expect(patched.furthest).toBeLessThan(0.5);
    expect(first.patch.length).toBeLessThan(encodeModel(model).length / 20);
    expect([model, first.model, second.model].map(revisionOf)).toEqual([0, 1, 2]);
  });

  it("leaves the factors and norms that the patched filters have", () => {
    for (const { bench } of groupsOf(second.model.stages[1])) {
      bench.layers.forEach(({ factors, norms }, depth) => {
        const updated = [...factors, ...norms];
        bench.setFilters(depth, bench.filtersOf(depth));
        const errors = [...factors, ...norms].map(
          (fresh, at) => Math.abs(fresh - updated[at]) / (1 + Math.abs(fresh)),
        );
        expect(Math.max(...errors)).toBeLessThan(1e-4);
      });
    }
  });

  it("keeps the model when there is nothing to learn", async () => {
    const quiet = coarsely(
      bursting({ seconds: 1, seed: 2, channels: CHANNELS }),
      4,
      "mid-tread",
      13_000,
    );
    quiet.training.centres.forEach(
      (_, at, own) => (own[at] = at % 997 === 0 ? before.test.step : 0),
    );
    const kept = await adaptMultilayer(model, quiet.training.voltage);
    expect(kept.patch).toBeUndefined();
    expect(kept.model).toBe(model);
  });

  it("refuses another converter's samples", async () => {
    const finer = coarsely(
      bursting({ seconds: 1, seed: 2, channels: CHANNELS }),
      5,
      "mid-tread",
      13_000,
    );
    await expect(adaptMultilayer(model, finer.training.voltage)).rejects.toThrow("not whole steps");
  });
});

describe("a patch", () => {
  function resealed(patch, at, word) {
    const bytes = patch.slice();
    const view = new DataView(bytes.buffer);
    view.setUint32(at, word, true);
    view.setInt32(bytes.length - 4, CRC32.buf(bytes.subarray(0, -4)), true);
    return bytes;
  }

  it.each([
    ["is not a patch", model, encodeModel(model)],
    ["is not a patch", model, new Uint8Array(0)],
    ["damaged or truncated", model, first.patch.subarray(0, -1)],
    ["damaged or truncated", model, first.patch.subarray(0, 6)],
    ["damaged or truncated", model, first.patch.map((byte, at) => (at === 100 ? byte ^ 1 : byte))],
    ["format version 2", model, resealed(first.patch, 4, 2)],
    ["belongs to another model", model, resealed(first.patch, 8, 7)],
    ["already at revision 1", first.model, first.patch],
    ["Apply the patches between them first", model, second.patch],
    ["follows another revision 1", first.model, resealed(second.patch, 16, 7)],
  ])("is refused with “%s”, and changes nothing", async (message, subject, bytes) => {
    const { machine, map } = await guarded(subject, 16, "simd");
    const arena = machine.arena.slice();
    expect(() => postPatch(machine.arena, mailboxOf(subject, map), bytes)).toThrow(message);
    expect(Buffer.compare(machine.arena, arena)).toBe(0);
  });

  it("waits in the mailbox for the kernel, also through a checkpoint", async () => {
    const { machine, map } = await guarded(model, 16, "scalar");
    const post = (patch) => postPatch(machine.arena, mailboxOf(model, map), patch);
    post(first.patch);
    expect(() => post(second.patch)).toThrow("before the kernel had taken the last");
    const waiting = restoreCheckpoint(model, encodeCheckpoint(withTensors(model, machine)));
    expect(revisionOf(waiting)).toBe(0);
    expect(Buffer.compare(encodeModel(await settled(waiting)), encodeModel(first.model))).toBe(0);
  });

  it("gives the same bits in a run on any engine, with any blocks, and across a checkpoint", async () => {
    async function run(engines, block, cut) {
      const early = await VoltagePipeline.load(model, { engine: engines[0], block });
      const pieces = [early.push(samples.subarray(0, 1003 * CHANNELS))];
      early.patch(first.patch);
      pieces.push(early.push(samples.subarray(1003 * CHANNELS, cut * CHANNELS)));
      const resumed = restoreCheckpoint(model, encodeCheckpoint(early.save()));
      const late = await VoltagePipeline.load(resumed, { engine: engines[1], block });
      pieces.push(late.push(samples.subarray(cut * CHANNELS)));
      return {
        restored: pieces.flatMap(({ traces }) => [...traces.restored]),
        state: Buffer.from(encodeCheckpoint(late.save())).toString("hex"),
      };
    }
    const expected = await run(["simd", "simd"], 16, 6000);
    expect(await run(["scalar", "simd"], 7, 1003)).toEqual(expected);
    expect(await run(["simd", "scalar"], 700, 3333)).toEqual(expected);
    const unpatched = (await VoltagePipeline.load(model)).push(samples).traces.restored;
    expect([...unpatched.subarray(0, 800 * CHANNELS)]).toEqual(
      expected.restored.slice(0, 800 * CHANNELS),
    );
    expect([...unpatched]).not.toEqual(expected.restored);
    expect(revisionOf(await applyPatch(first.model, second.patch))).toBe(2);
  });
});

it.each([1, 2, 3])(
  "from wild state %i, both builds keep to their memory, agree, and stay valid",
  async (seed) => {
    const wild = withWildState(model, seed);
    const results = [];
    for (const engine of ENGINES) {
      const { machine, map, firstStray } = await guarded(wild, 100, engine);
      const scratch = [...map.stages[1].slots.values()].filter(
        ({ slot }) => slot.role === "scratch",
      );
      const outputs = [];
      for (let block = 0; block < 6; block++) {
        // Each build finds other rubbish in its scratch.
        for (const { slot, address } of scratch)
          machine.arena.fill(engine === "simd" ? 255 : block, address, address + sizeOf(slot));
        machine.input.forEach((_, at) => (machine.input[at] = (at + block) ** 3));
        const { words, frameWords } = machine.outputOf(1);
        outputs.push(words.slice(0, machine.process(100, 0) * frameWords));
      }
      expect(firstStray()).toBe(-1);
      const bytes = encodeModel(withTensors(wild, machine));
      expect(revisionOf(decodeModel(bytes))).not.toBe(revisionOf(wild));
      results.push({ outputs, state: CRC32.buf(bytes) });
    }
    expect(results[1]).toEqual(results[0]);
  },
);
