// Blackrock's continuous files, .ns1 to .ns9, of specifications 2.1 to 3.0.
import {
  type Channel,
  type Found,
  type Segment,
  type Signal,
  UNBROKEN,
  channelOf,
  channelOfRanges,
} from "./holdings.ts";
import { type Stretch, concatenated, framesIn, inRecords, typeOf } from "./layouts.ts";
import { findSegments, rebased } from "./segments.ts";
import { type Source, CUT_SHORT, cutShort, textAt } from "./source.ts";

/** A period is counted in ticks of this, whatever the clock of the timestamps. */
const PERIOD_HZ = 30_000;
const BASIC_BYTES = 314;
const CHANNEL_BYTES = 66;
const PACKET_MARK = 1;
const INT16 = typeOf("i2");

type Data = Stretch & { readonly warnings: string[] };
type Described = Data & Pick<Signal, "channels" | "sampleRate">;

interface Layout {
  readonly start: number;
  readonly channels: number;
  readonly rate: number;
  readonly stampBytes: number;
  readonly ticksPerSecond: number;
}

export function readNsx(source: Source): Found {
  const isOld = source.head(8).toString() === "NEURALSG";
  const { warnings, ...data } = isOld ? readOld(source) : readNew(source);
  const signal: Signal = { name: "continuous", role: "voltage", ...data };
  return { format: "Blackrock NSx", signals: [signal], warnings };
}

function readOld(source: Source): Described {
  const head = source.read(0, 32);
  const [rate, count] = [PERIOD_HZ / head.readUInt32LE(24), head.readUInt32LE(28)];
  source.checkRate(rate);
  source.checkChannels(count);
  const ids = source.read(32, 4 * count);
  const channels = Array.from({ length: count }, (_, at) => ids.readUInt32LE(4 * at)).map((id) =>
    channelOf(id > 128 ? `ainp${id - 128}` : `elec${id}`),
  );
  const start = 32 + 4 * count;
  const warnings = cutShort((source.size - start) % (2 * count));
  return { channels, sampleRate: rate, warnings, ...framesIn(source, start, INT16, count) };
}

function readNew(source: Source): Described {
  const head = source.read(0, BASIC_BYTES);
  const [period, ticksPerSecond, count] = [286, 290, 310].map((at) => head.readUInt32LE(at));
  const rate = PERIOD_HZ / period;
  [rate, ticksPerSecond].forEach((hertz) => source.checkRate(hertz));
  source.checkChannels(count);
  const extended = source.read(BASIC_BYTES, count * CHANNEL_BYTES);
  const described = Array.from({ length: count }, (_, index) => {
    const fields = extended.subarray(index * CHANNEL_BYTES);
    const ranges = [22, 24, 26, 28].map((at) => fields.readInt16LE(at));
    const name = textAt(fields, 4, 16) || `elec${fields.readUInt16LE(2)}`;
    return channelOfRanges(name, textAt(fields, 30, 16), ranges);
  });
  // An analogue input may have been renamed, but it is in millivolts beside electrodes in microvolts.
  const hasMicrovolts = described.some(({ unit }) => unit === "uV");
  const isAnalogue = ({ name, unit }: Channel): boolean =>
    /^ainp/i.test(name) || (hasMicrovolts && unit === "mV");
  const hasElectrodes = !described.every(isAnalogue);
  const channels = described.map((channel) => ({
    ...channel,
    isAuxiliary: hasElectrodes && isAnalogue(channel),
  }));
  const [start, stampBytes] = [BASIC_BYTES + extended.length, head[8] >= 3 ? 8 : 4];
  const layout = { start, channels: count, rate, ticksPerSecond, stampBytes };
  const isStamped = [0, 1].every(
    (index) => packetAt(source, layout, start + index * (5 + stampBytes + 2 * count))?.frames === 1,
  );
  return { channels, sampleRate: rate, ...(isStamped ? readStamped : readPackets)(source, layout) };
}

function packetAt(
  source: Source,
  { stampBytes, ticksPerSecond }: Layout,
  offset: number,
): { seconds: number; frames: number; start: number } | undefined {
  const start = offset + 5 + stampBytes;
  const head = start <= source.size ? source.read(offset, start - offset) : undefined;
  if (head?.[0] !== PACKET_MARK) return undefined;
  const ticks = stampBytes === 8 ? Number(head.readBigUInt64LE(1)) : head.readUInt32LE(1);
  return { seconds: ticks / ticksPerSecond, frames: head.readUInt32LE(1 + stampBytes), start };
}

/** A packet for each stretch. The count of the last is written when the file is closed, so after a crash it is 0. */
function readPackets(source: Source, layout: Layout): Data {
  const frameBytes = 2 * layout.channels;
  const packets: (Segment & { frames: number; start: number })[] = [];
  let [offset, length, isUnfinished] = [layout.start, 0, false];
  for (let packet; !isUnfinished && (packet = packetAt(source, layout, offset));) {
    const room = Math.floor((source.size - packet.start) / frameBytes);
    isUnfinished =
      packet.frames > room ||
      (packet.frames === 0 && room > 0 && !packetAt(source, layout, packet.start));
    const frames = isUnfinished ? room : packet.frames;
    if (frames > 0) packets.push({ ...packet, frames, sample: length });
    [offset, length] = [packet.start + frames * frameBytes, length + frames];
  }
  const pieces = packets.map(({ start, frames }) =>
    framesIn(source, start, INT16, layout.channels, frames * frameBytes),
  );
  const segments = packets.filter(
    ({ seconds }, at) =>
      at === 0 ||
      Math.abs((seconds - packets[at - 1].seconds) * layout.rate - packets[at - 1].frames) > 1.5,
  );
  return {
    length,
    blocks: concatenated(pieces),
    warnings: isUnfinished ? [CUT_SHORT] : cutShort(source.size - offset),
    segments:
      segments.length > 0 ? segments.map(({ sample, seconds }) => ({ sample, seconds })) : UNBROKEN,
  };
}

/** A packet for each sample, as systems with a PTP clock write. */
function readStamped(source: Source, layout: Layout): Data {
  const { start, channels, stampBytes, ticksPerSecond, rate } = layout;
  const bytes = 5 + stampBytes + 2 * channels;
  const length = Math.floor((source.size - start) / bytes);
  // Nanoseconds since 1970 are too many for a float, so they are compared with the first.
  const ticksOf = (records: Buffer, at: number): bigint =>
    stampBytes === 8 ? records.readBigUInt64LE(at + 1) : BigInt(records.readUInt32LE(at + 1));
  const zero = ticksOf(source.read(start, bytes), 0);
  const segments = findSegments(length, 1, rate, (from, until) => {
    const records = source.read(start + from * bytes, (until - from) * bytes);
    return Array.from(
      { length: until - from },
      (_, at) => Number(ticksOf(records, at * bytes) - zero) / ticksPerSecond,
    );
  });
  const blocks = inRecords(source, { start, bytes, frames: 1 }, channels, (records, count) => {
    const block = new Int16Array(count * channels);
    const target = Buffer.from(block.buffer);
    for (let at = 1; at <= count; at++)
      records.copy(target, (at - 1) * 2 * channels, at * bytes - 2 * channels, at * bytes);
    return block;
  });
  const warnings = cutShort((source.size - start) % bytes);
  return { length, blocks, warnings, segments: rebased(segments, -Number(zero) / ticksPerSecond) };
}
