// Stored models with input for them, as a producer would send it.
import { readFileSync } from "node:fs";
import { kindFor } from "../../host/io/kinds.ts";
import { samplesOf } from "../../host/io/voltage/memory.ts";
import { decodeModel } from "../../host/model/file.ts";
import { csvLines } from "./data.ts";

export const storedPath = (name: string) => `test/fixtures/v1-${name}.spikelet`;
export const stored = (name: string) => decodeModel(readFileSync(storedPath(name)));

/** Counts for a model, with its target and the time of each bin. */
export function countsFor(model, bins: number) {
  const { binSeconds } = model.input;
  const times = Float64Array.from({ length: bins }, (_, bin) => bin * binSeconds);
  return { ...kindFor(model).imitate(model, bins), binSeconds, times };
}

/** A header, and then a line for each bin. */
export const linesFor = (model, bins: number) => csvLines(countsFor(model, bins));

/** Bare float32 frames of voltage or EEG. */
export async function framesFor(model, seconds: number) {
  const samples = await samplesOf(kindFor(model).imitate(model, seconds * model.input.sampleRate));
  return Buffer.from(Float32Array.from(samples).buffer);
}
