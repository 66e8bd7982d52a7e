import { expect, test } from "vitest";
import { parseNumberType } from "../../host/io/number-type.ts";
import { checkType } from "../../host/io/voltage/type-check.ts";
import { encodeRaw, noise } from "./signals.ts";

const CHANNELS = 4;
const NOISE = noise(1024, CHANNELS, 0.6);

/** Gives a sample from noise of unit variance. */
type Shape = (noise: number, frame: number, channel: number) => number;

function check(shape: Shape, stored: string, stated = stored): void {
  const values = NOISE.map((value, index) =>
    shape(value, Math.floor(index / CHANNELS), index % CHANNELS),
  );
  const format = { type: parseNumberType(stated), channels: CHANNELS, sampleRate: 30_000 };
  checkType("file", encodeRaw(values, stored), format);
}

const plain: Shape = (value) => 40 * value;
const counts: Shape = (value) => Math.round(2056 + 60 * value);
const midScale: Shape = (value) => 32_768 + 40 * value;

test.each<[string, string, Shape]>([
  ["float32", "int16", plain],
  ["float32", "int16", counts],
  ["float32", "int32", plain],
  ["int16", "float32", plain],
  ["int16", "float32", counts],
  ["int16", "uint16", plain],
  ["uint16", "int16", midScale],
  ["int16be", "int16", plain],
  ["int16", "int16be", counts],
  ["float32be", "float32", plain],
  ["int16", "int32", plain],
  ["int32", "int16", plain],
  ["int32", "int16", counts],
  ["float32", "float64", plain],
  ["float64", "float32", plain],
  ["float64", "float32", counts],
  ["int16", "int8", plain],
  ["int16", "uint8", counts],
])("knows %s given as %s (%#)", (stored, stated, shape) => {
  expect(() => check(shape, stored, stated)).toThrow(`try --dtype ${stored}.`);
});

test.each<[string, Shape]>([
  ["Gaussian noise", plain],
  ["noise that fills the range", (value) => 9000 * value],
  ["12-bit counts", counts],
  ["an offset that looks like an exponent", (value) => 16_384 + 40 * value],
  ["hum", (value, frame) => 10 * value + 25_000 * Math.sin(frame / 80)],
  ["a coarse converter", (value) => 256 * Math.round(2 * value)],
  ["two dead channels", (value, _, channel) => (channel % 2 ? 0 : 40 * value)],
  ["nothing but a constant", () => 7],
  ["a start at the rails", (value, frame) => (frame < 700 ? 1e9 * (-1) ** frame : 40 * value)],
  ["gaps", (value, frame, channel) => (channel === 1 || frame % 99 === 0 ? NaN : 40 * value)],
])("accepts %s", (_, shape) => {
  for (const dtype of ["int16", "int32", "float32", "float64"]) check(shape, dtype);
  check((...place) => 32_768 + shape(...place), "uint16");
  check((...place) => 0.195e-6 * shape(...place), "float32");
});
