import { truncateSync } from "node:fs";
import { join } from "node:path";
import { zipSync } from "fflate";
import { expect, test } from "vitest";
import { type OpenOptions, openRecording, openTruth } from "../../host/io/open.ts";
import { targetOf } from "../../host/io/select.ts";
import { expectRefusal, folder, rowsOf, save, unlessRefused } from "./fixtures.ts";
import { type ArraySpec, encodeNpz } from "./npz-writer.ts";
import { ci } from "../support/tiers.ts";

const counts = { data: Uint8Array.of(0, 1, 2, 3, 4, 5), shape: [3, 2] };
const velocity = { data: [1, -2, NaN, Infinity, 5, 6], shape: [3, 2] };
const ARRAYS = { counts, velocity, bin_s: { data: Float32Array.of(0.05), shape: [] } };

const ones = (...shape: number[]): ArraySpec => ({
  data: new Uint8Array(shape.reduce((product, size) => product * size)).fill(1),
  shape,
});
const open = (arrays: Record<string, ArraySpec>, options?: OpenOptions) =>
  openRecording(save(encodeNpz(arrays)), options);

test("reads counts, the bin width and every array with a row for each bin", async () => {
  const text = { ...ones(3), dtype: "S1" };
  const recording = await open({ ...ARRAYS, trial: ones(3), emg: ones(3, 4), deg: ones(2), text });
  expect(recording).toMatchObject({ binSeconds: 0.05, namedChannels: false });
  expect([...(recording.times ?? [])]).toEqual([0, 0.05, 0.1]);
  expect(rowsOf(targetOf(recording)).flat()).toEqual([1, -2, NaN, NaN, 5, 6]);
  expect([...recording.targets.values()].map(({ names }) => names.join())).toEqual([
    "velocity_x,velocity_y",
    "trial",
    "emg_0,emg_1,emg_2,emg_3",
  ]);
});

test.each(["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8"])(
  "reads %s in either byte order and either layout",
  async (code) => {
    for (const variant of [
      { dtype: `<${code}`, version: 2 },
      { dtype: `>${code}`, version: 3, fortran: true },
    ] as const) {
      const recording = await open({ counts: { ...counts, ...variant } });
      expect([...recording.counts.values]).toEqual([...counts.data]);
    }
  },
);

test("reads booleans and half floats", async () => {
  const recording = await open({
    counts: { data: [0, 1, 1, 0], shape: [4], dtype: "b1" },
    velocity: { data: [0x3c00, 0xc100, 0x0001, 0x7c00], shape: [4], dtype: ">f2" },
  });
  expect(rowsOf(recording.counts)).toEqual([[0], [1], [1], [0]]);
  expect([...targetOf(recording).values]).toEqual([1, -2.5, 2 ** -24, NaN]);
});

test("picks channels and target columns", async () => {
  const target = "trial,velocity_y";
  const recording = await open({ ...ARRAYS, trial: ones(3) }, { columns: "ch1", target });
  expect(rowsOf(recording.counts).flat()).toEqual([1, 3, 5]);
  expect(rowsOf(targetOf(recording, target))[0]).toEqual([1, -2]);
});

test("a truth needs no counts, and a model needs no sound target", async () => {
  expect(targetOf(await openTruth(save(encodeNpz({ velocity })))).length).toBe(3);
  const expected = { channelNames: [], targetNames: [] };
  expect((await open({ counts, velocity: ones(9, 2) }, { expected })).targets.size).toBe(0);
});

test.each<[Record<string, ArraySpec>, RegExp]>([
  [{ counts: { data: [0, 1, 2, -1], shape: [2, 2] } }, /-1 at bin 1, channel ch1/],
  [{ counts: { data: [NaN], shape: [1] } }, /NaN at bin 0/],
  [{ counts: ones(4, 9), velocity: ones(9, 2) }, /save counts\.T,/],
  [{ counts: ones(4, 9), velocity: ones(2, 9) }, /counts\.T and velocity\.T/],
  [{ counts: ones(9, 4), velocity: ones(2, 9) }, /save velocity\.T/],
  [{ counts: ones(9, 4), velocity: ones(8, 2) }, /9 × 4 but "velocity" is 8 × 2/],
  [{ counts: ones(2, 2, 2) }, /shape \(2, 2, 2\)/],
  [{ counts: ones(0, 2) }, /shape \(0, 2\)/],
  [{ counts: { ...ones(2), dtype: "S1" } }, /plain numbers/],
  [{ counts: { data: [1], shape: [1e9, 1e9] } }, /that its header states/],
  [{ counts, bin_s: ones(2) }, /"bin_s" is not a single number/],
  [{ signal: ones(9), sample_rate: ones(1) }, /raw voltage/],
  [{ spikes: ones(9) }, /no array "counts" among spikes/],
])("refuses arrays %#", (arrays, message) => expectRefusal(open(arrays), message));

test("believes no stated size", async () => {
  const bytes = encodeNpz({ counts: ones(100_000) }, { deflate: true });
  const sizeField = bytes.lastIndexOf("PK\x01\x02") + 24;
  bytes.writeUInt32LE(100, sizeField);
  await expectRefusal(openRecording(save(bytes)), /damaged/);
  bytes.writeUInt32LE(2 ** 31, sizeField);
  await expectRefusal(openRecording(save(bytes)), /limit of 1 GiB/);
});

ci.it.each([false, true])(
  "damage never changes a result (deflate: %s)",
  async (deflate) => {
    const bytes = encodeNpz(ARRAYS, { deflate });
    const intact = await openRecording(save(bytes));
    for (let offset = 0; offset < bytes.length; offset++) {
      const flipped = bytes.map((byte, index) =>
        index === offset ? byte ^ (1 << (offset % 8)) : byte,
      );
      expect((await unlessRefused(openRecording(save(flipped)))) ?? intact).toEqual(intact);
      expect(await unlessRefused(openRecording(save(bytes.subarray(0, offset))))).toBeUndefined();
    }
  },
  30_000,
);

test.each<[string | Uint8Array, RegExp]>([
  ["", /empty/],
  [Buffer.from("\x02\0\0\0\0\0\0\0{}"), /a model/],
  [Buffer.from("\x89HDF\r\n", "latin1"), /HDF5/],
  [Uint8Array.of(200, 1, 2, 3), /unknown format/],
  [zipSync({ "[Content_Types].xml": new Uint8Array() }), /workbook/],
])("says what file %# is instead", (content, message) =>
  expectRefusal(openRecording(save(content)), message),
);

test("refuses a missing file, a directory and a file over the limit", async () => {
  const path = save("");
  await expectRefusal(openRecording(join(folder, "absent")), /absent: no such file/);
  await expectRefusal(openRecording(folder), /directory/);
  truncateSync(path, 2 ** 30 + 1);
  await expectRefusal(openRecording(path), /limit of 1 GiB/);
});
