// Neuralynx .ncs: one channel in a file. The files of a folder that run in step make one signal.
import { basename } from "node:path";
import { groupBy } from "../../math/group-by.ts";
import {
  type Blocks,
  type Channel,
  type Found,
  type Segment,
  type Signal,
  UNBROKEN,
  channelOf,
} from "./holdings.ts";
import { type Run, BLOCK_BYTES, planar } from "./layouts.ts";
import { cutShort, type Source } from "./source.ts";

const HEADER_BYTES = 16384;
const RECORD = { bytes: 1044, head: 20, samples: 512 };
const RECORDS_READ = Math.ceil(BLOCK_BYTES / RECORD.bytes);
/** In sample periods. The stated rate is rounded, so each record slips a little. */
const SLIP_MIN = 1.5;

interface Wire {
  readonly source: Source;
  readonly channel: Channel;
  readonly sign: number;
  readonly rate: number;
  readonly records: number;
  readonly firstStamp: number;
}

export function readNcs(sources: readonly Source[]): Found {
  const wires = sources.map(wireOf);
  const filled = wires.filter(({ records }) => records > 0);
  const groups = groupBy(filled, ({ rate, firstStamp }) => `${rate} ${firstStamp}`);
  const zero = Math.min(...filled.map(({ firstStamp }) => firstStamp));
  const left = Math.max(...sources.map(({ size }) => (size - HEADER_BYTES) % RECORD.bytes));
  const signals = groups.map((group) => signalOf(group, zero));
  return { format: "Neuralynx", signals, warnings: cutShort(left) };
}

function wireOf(source: Source): Wire {
  const header = source.read(0, HEADER_BYTES).toString("latin1");
  const field = (name: string): string | undefined =>
    new RegExp(`^\\s*-${name}[ \\t]+([^\\r\\n\\0]*)`, "mi").exec(header)?.[1].trim();
  const records = Math.floor((source.size - HEADER_BYTES) / RECORD.bytes);
  const first = records > 0 ? source.read(HEADER_BYTES, RECORD.head) : Buffer.alloc(RECORD.head);
  const rate = Number(field("SamplingFrequency")) || first.readUInt32LE(12);
  if (records > 0) source.checkRate(rate);
  const gain = Number((1e6 * parseFloat(field("ADBitVolts") ?? "")).toPrecision(15));
  const name = field("AcqEntName") || basename(source.path).replace(/\.ncs$/i, "");
  const channel = gain > 0 && gain < Infinity ? channelOf(name, "uV", gain) : channelOf(name);
  const sign = /^true/i.test(field("InputInverted") ?? "") ? -1 : 1;
  return { source, channel, rate, records, sign, firstStamp: Number(first.readBigUInt64LE()) };
}

function signalOf(wires: readonly Wire[], zero: number): Signal {
  const shortest = wires.reduce((least, wire) => (wire.records < least.records ? wire : least));
  const { starts, segments } = indexOf(shortest, zero);
  const [sampleRate, length] = [shortest.rate, starts[shortest.records]];
  const blocks: Blocks = (first, end) => {
    const buffer = { bytes: Buffer.of() };
    const run: Run = (channel, from, until) => runOf(wires[channel], starts, from, until, buffer);
    return planar(wires.length, run)(first, end);
  };
  const channels = wires.map(({ channel }) => channel);
  const name = channels[0].name + (wires.length > 1 ? `-${channels[wires.length - 1].name}` : "");
  return { name, role: "voltage", sampleRate, length, channels, segments, blocks };
}

/** It is valid until `buffer` is used again. */
function runOf(
  { source, sign }: Wire,
  starts: Float64Array,
  from: number,
  until: number,
  buffer: { bytes: Buffer },
): Int16Array {
  const [first, last] = [recordOf(starts, from), recordOf(starts, until - 1)];
  const size = (last + 1 - first) * RECORD.bytes;
  if (buffer.bytes.length < size) buffer.bytes = Buffer.alloc(size);
  const records = source.read(HEADER_BYTES + first * RECORD.bytes, size, buffer.bytes);
  const words = new Int16Array(records.buffer, records.byteOffset, size / 2);
  for (let record = first; record <= last; record++) {
    const start = ((record - first) * RECORD.bytes + RECORD.head) / 2;
    words.copyWithin(
      starts[record] - starts[first],
      start,
      start + starts[record + 1] - starts[record],
    );
  }
  const samples = words.subarray(from - starts[first], until - starts[first]);
  for (let at = 0; sign < 0 && at < samples.length; at++)
    samples[at] = Math.min(-samples[at], 32767);
  return samples;
}

/** A record may be partly filled, so each one's first sample is listed. */
function indexOf(
  { source, records, rate }: Wire,
  zero: number,
): { starts: Float64Array; segments: readonly Segment[] } {
  const starts = new Float64Array(records + 1);
  const segments: Segment[] = [];
  const buffer = Buffer.alloc(RECORDS_READ * RECORD.bytes);
  let due = NaN;
  for (let record = 0; record < records; record++) {
    const at = (record % RECORDS_READ) * RECORD.bytes;
    if (at === 0)
      source.read(
        HEADER_BYTES + record * RECORD.bytes,
        Math.min(RECORDS_READ, records - record) * RECORD.bytes,
        buffer,
      );
    const seconds = (buffer.readUInt32LE(at) + 2 ** 32 * buffer.readUInt32LE(at + 4) - zero) / 1e6;
    const valid = Math.min(buffer.readUInt32LE(at + 16), RECORD.samples);
    starts[record + 1] = starts[record] + valid;
    if (valid === 0) continue;
    if (!(Math.abs(seconds - due) * rate <= SLIP_MIN))
      segments.push({ sample: starts[record], seconds });
    due = seconds + valid / rate;
  }
  return { starts, segments: segments.length > 0 ? segments : UNBROKEN };
}

function recordOf(starts: Float64Array, sample: number): number {
  let [low, high] = [0, starts.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    [low, high] = starts[middle] <= sample ? [middle, high] : [low, middle];
  }
  return low;
}
