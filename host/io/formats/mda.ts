// MountainSort's arrays: channels × samples, and any further dimension end to end.
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import {
  type Found,
  type Signal,
  type SpikeTimes,
  numberedChannels,
  rankUnits,
} from "./holdings.ts";
import { framesIn, gather, typeOf } from "./layouts.ts";
import { readJson, readText } from "./sidecar.ts";
import type { Source } from "./source.ts";

/** From −2 down. */
const CODES = ["u1", "f4", "i2", "i4", "u2", "f8", "u4"];
const DIMENSIONS_MAX = 6;
const FIRINGS_ROWS_MAX = 4;

/** The format has no signature, but its first three numbers must agree. */
export function isMda(head: Buffer): boolean {
  if (head.length < 16) return false;
  const [type, bytes, dimensions] = [0, 4, 8].map((at) => head.readInt32LE(at));
  return (
    CODES[-2 - type]?.[1] === String(bytes) &&
    dimensions !== 0 &&
    Math.abs(dimensions) <= DIMENSIONS_MAX
  );
}

export async function readMda(source: Source): Promise<Found> {
  const head = source.read(0, 12);
  const [type, count] = [typeOf(CODES[-2 - head.readInt32LE()]), head.readInt32LE(8)];
  // A negative count marks sizes of 64 bits.
  const sizes = source.read(12, count < 0 ? -8 * count : 4 * count);
  const shape = Array.from({ length: Math.abs(count) }, (_, at) =>
    count < 0 ? Number(sizes.readBigUInt64LE(8 * at)) : sizes.readUInt32LE(4 * at),
  );
  const [rows, ...rest] = shape.length === 1 ? [1, ...shape] : shape;
  source.checkChannels(rows);
  const [start, stated] = [12 + sizes.length, rest.reduce((product, size) => product * size)];
  const frames = framesIn(source, start, type, rows);
  const length = Math.min(stated, frames.length);

  const [params, geometry] = ["params.json", "geom.csv"].map((name) =>
    join(dirname(source.path), name),
  );
  const rate = existsSync(params)
    ? Number((readJson(params) as { samplerate?: number } | null)?.samplerate)
    : NaN;
  const positions = existsSync(geometry)
    ? readText(geometry)
        .trim()
        .split(/\r\n?|\n/)
        .map((line) => line.split(",").map(Number))
    : [];
  const isPlaced = positions.length === rows && positions.flat().every(Number.isFinite);
  const signal: Signal = {
    ...frames,
    name: "array",
    role: "unknown",
    sampleRate: rate > 0 ? rate : undefined,
    length,
    channels: numberedChannels(rows).map((channel, at) => ({
      ...channel,
      position: isPlaced ? positions[at] : undefined,
    })),
  };
  const mayBeFirings =
    type.code === "f8" && rows >= 3 && rows <= FIRINGS_ROWS_MAX && rest.length === 1;
  const warnings =
    length < stated ? [`it is cut short. ${length} of its ${stated} samples were read.`] : [];
  const spikes = mayBeFirings ? await firingsOf(signal, source.path) : [];
  return { format: "MDA", signals: [signal], spikes, warnings };
}

/** A sorting has a column for each spike: its channel, its sample counted from 1, and its unit. */
async function firingsOf(signal: Signal, path: string): Promise<SpikeTimes[]> {
  const { blocks, length, channels, sampleRate } = signal;
  const isFirings = (values: Float64Array): boolean =>
    values.length > 0 &&
    values.every((value, at) =>
      at % channels.length === 1
        ? value >= (values[at - channels.length] ?? 0)
        : at % channels.length > 2 || (Number.isInteger(value) && value >= 0),
    );
  if (!isFirings(await gather(blocks, Math.min(length, 1000), channels.length, path))) return [];
  const values = await gather(blocks, length, channels.length, path);
  const row = (index: number): Float64Array =>
    values.filter((_, at) => at % channels.length === index);
  const [labels, sources] = rankUnits(row(2));
  const set = { name: "firings", sources: labels.map(String), count: length };
  const ticks = row(1).map((sample) => sample - 1);
  return [{ ...set, ticksPerSecond: sampleRate, read: async () => ({ ticks, sources }) }];
}
