// Blackrock's continuous files, .ns1 to .ns9, of specifications 2.1 to 3.0.
import {
  type Blocks,
  type Channel,
  type Found,
  type Segment,
  type Signal,
  UNBROKEN,
  channelOf,
  cutShort,
} from "./holdings.ts";
import { inRecords, interleaved, typeOf } from "./layouts.ts";
import { findSegments } from "./segments.ts";
import { type Source, textAt } from "./source.ts";

/** A period is counted in ticks of this, whatever the clock of the timestamps. */
const PERIOD_HZ = 30_000;
const BASIC_BYTES = 314;
const CHANNEL_BYTES = 66;
const PACKET_MARK = 1;
const INT16 = typeOf("i2");

type Data = Pick<Signal, "length" | "segments" | "blocks"> & {
  readonly leftBytes: number;
  readonly isUnfinished?: boolean;
};

interface Layout {
  readonly start: number;
  readonly channels: number;
  readonly rate: number;
  readonly stampBytes: number;
  readonly ticksPerSecond: number;
}

export function readNsx(source: Source): Found {
  const { channels, rate, data } =
    source.head(8).toString() === "NEURALSG" ? readOld(source) : readNew(source);
  const signal = {
    name: "continuous",
    role: "voltage",
    sampleRate: rate,
    channels,
    ...data,
  } as const;
  const warnings = data.isUnfinished
    ? ["it is cut short. Its whole samples were read."]
    : cutShort(data.leftBytes);
  return { format: "Blackrock NSx", signals: [signal], warnings };
}

function readOld(source: Source): { channels: Channel[]; rate: number; data: Data } {
  const head = source.read(0, 32);
  const [rate, count] = [PERIOD_HZ / head.readUInt32LE(24), head.readUInt32LE(28)];
  source.checkRate(rate);
  source.checkChannels(count);
  const ids = source.read(32, 4 * count);
  const channels = Array.from({ length: count }, (_, at) => ids.readUInt32LE(4 * at)).map((id) =>
    channelOf(id > 128 ? `ainp${id - 128}` : `elec${id}`),
  );
  const [start, frameBytes] = [32 + 4 * count, 2 * count];
  const [length, leftBytes] = [
    Math.floor((source.size - start) / frameBytes),
    (source.size - start) % frameBytes,
  ];
  return {
    channels,
    rate,
    data: {
      length,
      leftBytes,
      segments: UNBROKEN,
      blocks: interleaved(source, start, INT16, count),
    },
  };
}

function readNew(source: Source): ReturnType<typeof readOld> {
  const head = source.read(0, BASIC_BYTES);
  const [rate, ticksPerSecond, count] = [
    PERIOD_HZ / head.readUInt32LE(286),
    head.readUInt32LE(290),
    head.readUInt32LE(310),
  ];
  [rate, ticksPerSecond].forEach((hertz) => source.checkRate(hertz));
  source.checkChannels(count);
  const extended = source.read(BASIC_BYTES, count * CHANNEL_BYTES);
  const described = Array.from({ length: count }, (_, index) => {
    const fields = extended.subarray(index * CHANNEL_BYTES);
    const [least, most, lowest, highest] = [22, 24, 26, 28].map((at) => fields.readInt16LE(at));
    const gain = (highest - lowest) / (most - least);
    const name = textAt(fields, 4, 16) || `elec${fields.readUInt16LE(2)}`;
    return gain && Number.isFinite(gain)
      ? channelOf(name, textAt(fields, 30, 16), gain, lowest - least * gain)
      : channelOf(name);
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
  const layout = {
    start: BASIC_BYTES + extended.length,
    channels: count,
    rate,
    ticksPerSecond,
    stampBytes: head[8] >= 3 ? 8 : 4,
  };
  const [first, second] = [0, 1].map((index) =>
    packetAt(source, layout, layout.start + index * (5 + layout.stampBytes + 2 * count)),
  );
  return {
    channels,
    rate,
    data:
      first?.frames === 1 && second?.frames === 1
        ? readStamped(source, layout)
        : readPackets(source, layout),
  };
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
  const blocks: Blocks = async function* (from, until) {
    for (const { sample, frames, start } of packets)
      if (sample < until && sample + frames > from)
        yield* interleaved(
          source,
          start,
          INT16,
          layout.channels,
        )(Math.max(from - sample, 0), Math.min(until - sample, frames));
  };
  const segments = packets.filter(
    ({ seconds }, at) =>
      at === 0 ||
      Math.abs((seconds - packets[at - 1].seconds) * layout.rate - packets[at - 1].frames) > 1.5,
  );
  return {
    length,
    blocks,
    isUnfinished,
    leftBytes: source.size - offset,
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
  const origin = Number(zero) / ticksPerSecond;
  const blocks = inRecords(source, { start, bytes, frames: 1 }, channels, (records, count) => {
    const block = new Int16Array(count * channels);
    const target = Buffer.from(block.buffer);
    for (let at = 1; at <= count; at++)
      records.copy(target, (at - 1) * 2 * channels, at * bytes - 2 * channels, at * bytes);
    return block;
  });
  return {
    length,
    blocks,
    leftBytes: (source.size - start) % bytes,
    segments: segments.map(({ sample, seconds }) => ({ sample, seconds: origin + seconds })),
  };
}
