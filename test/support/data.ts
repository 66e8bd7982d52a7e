// Recordings and folders for tests.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";
import type { Model, Recording } from "../../host/index.ts";
import { rowOf } from "../../host/io/recording.ts";
import { targetOf } from "../../host/io/select.ts";
import { writeNpz } from "../recordings/npz-writer.ts";
import { TunedCells } from "./tuned-cells.ts";

/** Gives paths in a folder that is removed after the file's tests. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "spikelet-"));
  afterAll(() => rmSync(folder, { recursive: true }));
  return (name = "") => join(folder, name);
}

/** Two recordings of the same cells. */
export function simulate({ channels = 37, binSeconds = 0.05, seconds = 120, seed = 1 } = {}) {
  const cells = new TunedCells(channels, binSeconds, seed);
  return { training: cells.record(seconds), test: cells.record(seconds / 2), cells };
}

export function velocityOf(recording: Recording) {
  return targetOf(recording).values;
}

export function mapCounts(
  recording: Recording,
  change: (count: number, bin: number, channel: number) => number,
): Recording {
  const { names, values } = recording.counts;
  const changed = values.map((count, index) =>
    change(count, Math.floor(index / names.length), index % names.length),
  );
  return { ...recording, counts: { ...recording.counts, values: changed } };
}

/** Replaces the target with `columns` columns, each computed from the bin's velocity. */
export function mapTarget(
  recording: Recording,
  columns: number,
  value: (velocity: ArrayLike<number>, column: number, bin: number) => number,
): Recording {
  const { length } = recording.counts;
  const values = new Float64Array(length * columns).map((_, index) => {
    const bin = Math.floor(index / columns);
    return value(rowOf(targetOf(recording), bin), index % columns, bin);
  });
  const names = Array.from({ length: columns }, (_, column) => `velocity_${column}`);
  return { ...recording, targets: new Map([["velocity", { names, length, values }]]) };
}

export function saveNpz(path: string, { counts, binSeconds, targets }: Recording) {
  const arrays = [["counts", counts] as const, ...targets].map(
    ([name, { values, length, names }]) => [name, { data: values, shape: [length, names.length] }],
  );
  writeNpz(path, { ...Object.fromEntries(arrays), bin_s: { data: [binSeconds], shape: [] } });
  return path;
}

export function csvLines(recording: Recording) {
  const columns = [recording.counts, ...recording.targets.values()];
  const header = ["time_s", ...columns.flatMap(({ names }) => names)];
  const rows = Array.from(recording.times ?? [], (time, bin) => [
    time.toFixed(4),
    ...columns.flatMap((series) => [...rowOf(series, bin)]),
  ]);
  return [header, ...rows].map((cells) => `${cells.join(",")}\n`);
}

export function saveCsv(path: string, recording: Recording) {
  writeFileSync(path, csvLines(recording).join(""));
  return path;
}

export function tensorOf(model: Model, name: string) {
  return model.stages[0].tensors[name].data as Int16Array;
}
