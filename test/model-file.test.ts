import { describe, expect, it } from "vitest";
import { InputError, Pipeline, decodeModel, encodeModel, fit } from "../host/index.ts";
import { parseBytes } from "../host/model/bytes.ts";
import { seal } from "../host/model/file.ts";
import { openContainer } from "../host/model/safetensors.ts";
import { simulate } from "./support/data.ts";
import { ci } from "./support/tiers.ts";

const { training } = simulate({ channels: 3, seconds: 10 });
const model = await fit("snn", training, { rule: "paper", hidden: [8, 8], passes: 1 });
const file = encodeModel(model);

/** Edits the file as a faulty tool might, giving it a correct checksum. */
function resealed(edit) {
  const { metadata, readTensors } = openContainer(file);
  const container = { metadata: { ...metadata }, tensors: new Map(readTensors()) };
  edit(container);
  return seal(container);
}

function isRefused(bytes: Uint8Array) {
  try {
    decodeModel(bytes);
    return false;
  } catch (error) {
    return error instanceof InputError;
  }
}

describe("a model file", () => {
  it("gives back the same model", () => {
    expect(decodeModel(file)).toEqual(model);
    expect(encodeModel(decodeModel(file))).toEqual(file);
  });

  ci.it("is refused with any one bit flipped", async () => {
    // Every bit of a small model, and one bit in each byte of one with every type of tensor.
    const small = encodeModel(await fit("kalman", training));
    const flipped = (bytes: Uint8Array, bit: number) =>
      bytes.with(bit >> 3, bytes[bit >> 3] ^ (1 << (bit & 7)));
    expect(
      [...Array(8 * small.length).keys()].filter((bit) => !isRefused(flipped(small, bit))),
    ).toEqual([]);
    expect(
      [...file.keys()].filter((byte) => !isRefused(flipped(file, 8 * byte + (byte % 8)))),
    ).toEqual([]);
  });

  ci.it("is refused when cut anywhere, or extended", () => {
    expect([...file.keys()].filter((length) => !isRefused(file.subarray(0, length)))).toEqual([]);
    expect(() => decodeModel(file.subarray(0, -1), "a.spikelet")).toThrow(
      /^a.spikelet is damaged or truncated/,
    );
    expect(() => decodeModel(Uint8Array.from([...file, 0]))).toThrow("goes on after");
  });

  it("is refused when its format is newer", () => {
    expect(() => decodeModel(resealed(({ metadata }) => (metadata.format_version = "2")))).toThrow(
      /format version 2, newer .* Upgrade Spikelet\.$/,
    );
  });

  const replaceIn =
    (key, before, after) =>
    ({ metadata }) =>
      (metadata[key] = metadata[key].replace(before, after));
  it.each([
    [
      "more channels than weights",
      replaceIn("stages", '"channels":3', '"channels":4'),
      "describe 4 channels",
    ],
    ["larger layers than tensors", replaceIn("stages", "[8,8]", "[16,8]"), "should be I16 [16]"],
    ["a layer of odd size", replaceIn("stages", "[8,8]", "[9,8]"), '"cells.0"'],
    ["a huge layer", replaceIn("stages", "[8,8]", "[1e9,8]"), '"cells.0"'],
    ["an unknown method", replaceIn("stages", '"snn"', '"constructor"'), "unknown to this version"],
    ["no stages", replaceIn("stages", /.*/, "[]"), "does not describe its tensors"],
    ["a negative bin width", replaceIn("input", "0.05", "-1"), "input.binSeconds"],
    [
      "a missing tensor",
      ({ tensors }) => tensors.delete("0.hidden.weights"),
      "hidden.weights is missing",
    ],
    [
      "a stray tensor",
      ({ tensors }) => tensors.set("0.first.current", tensors.get("0.centring.sums")),
      "no tensor called",
    ],
    [
      "a tensor of another type",
      ({ tensors }) => tensors.set("0.centring.sums", tensors.get("0.centring.reader.ceiling")),
      "should be I32",
    ],
    [
      "an index past its table",
      ({ tensors }) => tensors.get("0.input.age").data.fill(50),
      "holds 50, outside 0 to 49",
    ],
  ])("is refused with %s, whatever its checksum", (_, edit, message) => {
    expect(() => decodeModel(resealed(edit))).toThrow(message);
  });

  it("is refused when a tensor's offsets are wrong", () => {
    const text = Buffer.from(file)
      .toString("latin1")
      .replace('"data_offsets":[0,8]', '"data_offsets":[8,8]');
    expect(() => decodeModel(Buffer.from(text, "latin1"))).toThrow("wrong offsets");
  });

  it("is validated when built by hand too", async () => {
    const stages = [{ ...model.stages[0], tensors: {} }];
    await expect(Pipeline.load({ ...model, stages })).rejects.toThrow("is missing");
  });
});

describe("sizes", () => {
  it.each([
    ["64KiB", 65536],
    ["64 kib", 65536],
    ["64K", 65536],
    ["64kB", 64000],
    ["1.5MiB", 1572864],
    [4096, 4096],
  ])("reads %s", (size, bytes) => expect(parseBytes(size)).toBe(bytes));

  it.each(["", "lots", "-1", "64ib", "1e3"])("refuses %j", (size) =>
    expect(() => parseBytes(size)).toThrow("not a size"),
  );
});
