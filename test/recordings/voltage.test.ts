import { expect, test } from "vitest";
import { streamVoltage } from "../../host/io/voltage/raw.ts";
import { sliceSamples } from "../../host/io/voltage/select.ts";
import type { Samples } from "../../host/model/samples.ts";
import { nameOf, parseNumberType } from "../../host/io/number-type.ts";
import { openRecording } from "../../host/io/open.ts";
import {
  isVoltageFile,
  openVoltage,
  selectVoltage,
  type Voltage,
  voltageOf,
  type VoltageOptions,
} from "../../host/io/voltage/open.ts";
import { expectRefusal, folder, save, unlessRefused } from "./fixtures.ts";
import { type ArraySpec, encodeNpz } from "./npz-writer.ts";
import { encodeRaw, noise } from "./signals.ts";
import { ci } from "../support/tiers.ts";

const VALUES = [0, 1, 2, 3, 4, 5, 6, 7];
const signal = { data: VALUES, shape: [4, 2], dtype: "i2" };
const scalar = (value: number): ArraySpec => ({ data: [value], shape: [] });
const sample_rate = scalar(30_000);
const RAW = { dtype: "int16", channels: 2, rate: 30_000 };

async function valuesOf(voltage: Voltage | Promise<Voltage>, from?: number, until?: number) {
  const blocks: Samples[] = [];
  for await (const block of (await voltage).blocks(from, until)) blocks.push(block.slice());
  return blocks.flatMap((block) => Array.from(block));
}

async function* chunksOf(bytes: Uint8Array, size: number): AsyncGenerator<Uint8Array> {
  for (let start = 0; start < bytes.length; start += size)
    yield bytes.subarray(start, start + size);
}

test.each([
  ["i1", Int16Array],
  ["u1", Int16Array],
  ["i2", Int16Array],
  ["u2", Uint16Array],
  ["i4", Int32Array],
  ["u4", Float64Array],
  ["i8", Float64Array],
  ["f4", Float32Array],
  ["f8", Float64Array],
])("reads %s in any byte order, layout and container", async (code, Type) => {
  for (const [order, fortran] of [
    ["<", false],
    [">", true],
    [">", false],
  ] as const) {
    const arrays = { signal: { ...signal, dtype: order + code, fortran }, sample_rate };
    const voltage = await openVoltage(save(encodeNpz(arrays, { deflate: fortran })));
    expect(voltage).toMatchObject({ sampleRate: 30_000, channels: 2, start: 0, length: 4 });
    for await (const block of voltage.blocks()) expect(block).toEqual(Type.from(VALUES));
    expect(await valuesOf(voltage, 1, 3)).toEqual([2, 3, 4, 5]);

    const dtype = order + code.replace("i8", "int64");
    const raw = openVoltage(save(encodeRaw(VALUES, dtype)), { ...RAW, dtype });
    expect(await valuesOf(raw, 1)).toEqual(VALUES.slice(2));
  }
});

test.each([false, true])("reads parts in any order (deflate: %s)", async (deflate) => {
  const data = new Float64Array(3 * 50_000).map((_, index) => index);
  const arrays = { signal: { data, shape: [50_000, 3] }, sample_rate };
  const voltage = await openVoltage(save(encodeNpz(arrays, { deflate })));
  for (const [from, until] of [
    [9, 12],
    [10, 23_000],
    [23_000, 23_001],
    [49_000, 60_000],
    [5, 6],
    [7, 7],
  ]) {
    const values = await valuesOf(voltage, from, until);
    expect(values.length).toBe(3 * (Math.min(until, 50_000) - from));
    expect(values.every((value, index) => value === 3 * from + index)).toBe(true);
  }
});

ci.it.each([false, true])("damage never changes a part (deflate: %s)", async (deflate) => {
  const bytes = encodeNpz({ signal, sample_rate }, { deflate });
  for (let offset = 0; offset < bytes.length; offset += 3) {
    const flipped = bytes.map((byte, index) =>
      index === offset ? byte ^ (1 << (offset % 8)) : byte,
    );
    const values = await unlessRefused(valuesOf(openVoltage(save(flipped)), 0, 2));
    expect(values ?? [0, 1, 2, 3]).toEqual([0, 1, 2, 3]);
  }
  await expectRefusal(openVoltage(save(bytes.subarray(0, -9))), /damaged or cut short/);
});

test.each<[Record<string, ArraySpec>, VoltageOptions, RegExp]>([
  [{ signal }, {}, /no array "sample_rate". Give --rate/],
  [{ signal, sample_rate: scalar(30) }, {}, /for 30 kHz, give 30000/],
  [{ signal, sample_rate }, { rate: 24_000 }, /30000 Hz, but --rate says 24000/],
  [{ signal, sample_rate }, { channels: 4 }, /2, but --channels says 4/],
  [{ signal, sample_rate }, { dtype: "float" }, /int16, but --dtype says float/],
  [{ signal: { ...signal, shape: [2, 4] }, sample_rate }, {}, /signal\.T/],
  [{ signal: { ...signal, shape: [2, 2, 2] }, sample_rate }, {}, /shape \(2, 2, 2\)/],
  [{ counts: signal }, {}, /binned spike counts, not raw voltage/],
])("refuses archive %#", (arrays, options, message) =>
  expectRefusal(openVoltage(save(encodeNpz(arrays)), options), message),
);

test.each<[string | Uint8Array, VoltageOptions, RegExp]>([
  [new Uint8Array(8), { dtype: "int16" }, /--channels and --rate are missing/],
  [new Uint8Array(8), { ...RAW, dtype: "int12" }, /not a known type/],
  [new Uint8Array(8), { ...RAW, channels: 4097 }, /1 to 4096 channels/],
  [new Uint8Array(8), { ...RAW, rate: 96_000 }, /10 to 50 kHz/],
  [new Uint8Array(12), { ...RAW, channels: 4 }, /does not fit 4 channels.*--channels 1, 2, 3 or 6/],
  ["", RAW, /empty/],
  ["ch0,ch1\n12,-3\n4,5\n", RAW, /text, not raw/],
])("refuses raw file %#", (content, options, message) =>
  expectRefusal(openVoltage(save(content), options), message),
);

test("knows the usual spellings of a type", () => {
  const spellings =
    "i2 <i2 >i2 int16be INT16_T s16le short ushort float double single np.float32 f32 doublebe";
  expect(
    spellings
      .split(" ")
      .map((text) => nameOf(parseNumberType(text)))
      .join(" "),
  ).toBe(
    "int16 int16 int16be int16be int16 int16 int16 uint16 float32 float64 float32 float32 float32 float64be",
  );
  for (const text of ["i8", "int", ">int16le", ""])
    expect(() => parseNumberType(text)).toThrow(/known/);
});

test("tells voltage from counts, and says what to do with it", async () => {
  expect(await isVoltageFile(save(encodeNpz({ signal, counts: signal })))).toBe(false);
  expect(await isVoltageFile(folder)).toBe(false);
  expect(await isVoltageFile("-", { rate: 30_000 })).toBe(true);
  const path = save(encodeNpz({ signal }));
  expect(await isVoltageFile(path)).toBe(true);
  await expectRefusal(openRecording(path), /fit threshold\+kalman/);
  for (const offset of [0, 100, 2048]) {
    const bytes = encodeRaw(
      noise(500, 1).map((value, index) => offset + (index && 20 * value)),
      "i2",
    );
    await expectRefusal(openRecording(save(bytes)), /--dtype, --channels and --rate/);
  }
});

test("a stream gives each frame before it asks for more", async () => {
  const events: unknown[] = [];
  async function* source(): AsyncGenerator<Uint8Array> {
    for await (const chunk of chunksOf(encodeRaw(VALUES.slice(0, 4), ">i2"), 3)) {
      events.push("chunk");
      yield chunk;
    }
  }
  const voltage = streamVoltage(source(), "pipe", { ...RAW, dtype: ">i2" });
  for await (const block of voltage.blocks()) events.push([...block]);
  expect(events).toEqual(["chunk", "chunk", [0, 1], "chunk", [2, 3]]);
  await expectRefusal(valuesOf(voltage), /only once/);
});

test("a stream refuses what is not whole frames, and passes on its source's errors", async () => {
  const read = (bytes: Uint8Array) => valuesOf(streamVoltage(chunksOf(bytes, 3), "pipe", RAW));
  await expectRefusal(read(new Uint8Array()), /empty/);
  await expectRefusal(read(new Uint8Array(7)), /3 bytes into a frame/);
  await expectRefusal(read(encodeNpz({ signal })), /cannot be read from a pipe/);
  await expectRefusal(read(encodeRaw(noise(2500, 2), "float32")), /--dtype float32/);
  async function* failing(): AsyncGenerator<Uint8Array> {
    yield new Uint8Array(3);
    throw new RangeError("stopped");
  }
  await expect(valuesOf(streamVoltage(failing(), "pipe", RAW))).rejects.toThrow(RangeError);
});

test("selects parts of arrays and of streams", async () => {
  const voltage = voltageOf(Int16Array.from(VALUES), { sampleRate: 10_000 });
  const part = selectVoltage(voltage, { from: "25%", until: "0.7ms" });
  expect(part).toMatchObject({ start: 2, length: 5 });
  expect(await valuesOf(part, 3, 99)).toEqual([5, 6]);
  expect(sliceSamples(part, 1, 99)).toMatchObject({ start: 3, length: 4 });
  expect(() => selectVoltage(voltage, { from: "1s" })).toThrow(/past the end, at 0.0008s/);
  expect(() => selectVoltage(voltage, { from: "100%" })).toThrow(/none of its 8 samples/);

  const stream = () =>
    streamVoltage(chunksOf(encodeRaw(VALUES, "i2"), 5), "pipe", { ...RAW, rate: 1e4 });
  expect(await valuesOf(selectVoltage(stream(), { from: "0.1ms", until: "0.3ms" }))).toEqual([
    2, 3, 4, 5,
  ]);
  expect(() => selectVoltage(stream(), { until: "50%" })).toThrow(/Give a time/);
  await expectRefusal(valuesOf(selectVoltage(stream(), { from: "1s" })), /past the end/);
});
