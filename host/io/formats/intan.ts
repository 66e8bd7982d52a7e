// Intan .rhd and .rhs: one file of blocks, or a header beside one file for each type or each channel.
import { existsSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { edgesOf } from "./edges.ts";
import {
  type Blocks,
  type Channel,
  type Found,
  type Segment,
  type Signal,
  UNBROKEN,
  channelOf,
} from "./holdings.ts";
import { type IntanHeader, type Kind, readIntanHeader } from "./intan-header.ts";
import { type RecordLayout, inRecords, interleaved, planar, runsOf, typeOf } from "./layouts.ts";
import { type Stamps, findSegments, rebased } from "./segments.ts";
import { cutShort, Source } from "./source.ts";

const MID_SCALE = 32768;
const TIMESTAMP_BYTES = 4;

/** One part of each block. A part with no name is passed over. */
interface Part {
  readonly name?: Kind;
  readonly channels: readonly Channel[];
  readonly frames: number;
}

export function readIntan(source: Source): Found {
  const header = readIntanHeader(source);
  const format = header.isStimulator ? "Intan RHS" : "Intan RHD";
  if (source.size === header.bytes) return { format, ...readBeside(source, header) };

  const parts = partsOf(header);
  const [{ frames }] = parts;
  const sizes = parts.map((part) => 2 * part.frames * part.channels.length);
  const bytes = sizes.reduce((sum, size) => sum + size, TIMESTAMP_BYTES * frames);
  const count = Math.floor((source.size - header.bytes) / bytes);
  const stamps = (from: number, until: number): number[] =>
    Array.from({ length: until - from }, (_, at) =>
      source.read(header.bytes + (from + at) * bytes, 4).readUInt32LE(),
    );
  const segments = segmentsOf(count, frames, header.sampleRate, stamps);

  let offset = TIMESTAMP_BYTES * frames;
  const signals = parts.flatMap((part, index): Signal | [] => {
    const own = offset;
    offset += sizes[index];
    if (!part.name || part.channels.length === 0) return [];
    const share = part.frames / frames;
    return {
      name: part.name,
      role: part.name === "amplifier" ? "voltage" : "auxiliary",
      sampleRate: header.sampleRate * share,
      length: count * part.frames,
      channels: part.channels,
      segments: rebased(segments, 0, share),
      blocks: blocksOf(source, { start: header.bytes, bytes, frames: part.frames }, own, part),
    };
  });
  const digital = signals.find(({ name }) => name === "digital-in");
  const events = digital && (() => edgesOf(digital, 0, "digital-in "));
  return { format, signals, events, warnings: cutShort((source.size - header.bytes) % bytes) };
}

/** In the order of a block. Samples are read less mid-scale, so an unsigned scale has that as its offset. */
function partsOf(header: IntanHeader): Part[] {
  const { isStimulator, major, boardMode, channels, temperatureSensors, hasDcAmplifiers } = header;
  const frames = isStimulator || major > 1 ? 128 : 60;
  const part = (name: Kind, unit: string, gain: number, isSigned: boolean, own = frames): Part => ({
    name,
    frames: own,
    channels: channels
      .filter(({ kind }) => kind === name)
      .map(({ native, custom }) =>
        channelOf(custom || native, unit, gain, isSigned ? 0 : MID_SCALE * gain),
      ),
  });
  const word = (name: Kind): Part => ({
    name,
    frames,
    channels: channels.some(({ kind }) => kind === name)
      ? [channelOf(name, "bits", 1, MID_SCALE)]
      : [],
  });
  const amplifier = part("amplifier", "uV", 0.195, true);
  const digital = [word("digital-in"), word("digital-out")];
  if (isStimulator) {
    const alike = { frames, channels: amplifier.channels };
    const analog = (["analog-in", "analog-out"] as const).map((name) =>
      part(name, "V", 312.5e-6, true),
    );
    return [amplifier, ...(hasDcAmplifiers ? [alike] : []), alike, ...analog, ...digital];
  }
  const analogGain = { 1: 152.59e-6, 13: 312.5e-6 }[boardMode];
  return [
    amplifier,
    part("auxiliary", "V", 37.4e-6, false, frames / 4),
    part("supply", "V", 74.8e-6, false, 1),
    { frames: 1, channels: Array.from({ length: temperatureSensors }, () => channelOf("")) },
    part("analog-in", "V", analogGain ?? 50.354e-6, analogGain !== undefined),
    ...digital,
  ];
}

/** Timestamps have 32 bits and may start below 0 or wrap, so each is taken relative to the first. */
function segmentsOf(count: number, frames: number, rate: number, stamps: Stamps): Segment[] {
  const first = count > 0 ? stamps(0, 1)[0] : 0;
  const read = (from: number, until: number): number[] =>
    Array.from(stamps(from, until), (stamp) => ((stamp - first) >>> 0) / rate);
  return rebased(findSegments(count, frames, rate, read, Math.ceil(4096 / frames)));
}

function blocksOf(source: Source, layout: RecordLayout, offset: number, part: Part): Blocks {
  const { frames, bytes } = layout;
  const channels = part.channels.length;
  return (from, until) => {
    let block = new Int16Array();
    return inRecords(source, layout, channels, (records, count) => {
      if (block.length < count * frames * channels)
        block = new Int16Array(count * frames * channels);
      const words = new Uint16Array(records.buffer, records.byteOffset, records.length / 2);
      for (let record = 0; record < count; record++) {
        const own = words.subarray((record * bytes + offset) / 2);
        transpose(block.subarray(record * frames * channels), own, channels, frames);
      }
      return block;
    })(from, until);
  };
}

function transpose(target: Int16Array, words: Uint16Array, channels: number, frames: number): void {
  for (let channel = 0, at = 0; channel < channels; channel++)
    for (let to = channel, end = at + frames; at < end; to += channels)
      target[to] = words[at++] - MID_SCALE;
}

function readBeside(source: Source, header: IntanHeader): Partial<Found> {
  const beside = (name: string): Source | undefined => {
    const path = join(dirname(source.path), basename(name));
    return existsSync(path) ? new Source(path) : undefined;
  };
  const [{ channels }] = partsOf(header);
  const [type, whole, times] = [typeOf("i2"), beside("amplifier.dat"), beside("time.dat")];
  const each = header.channels.flatMap(
    ({ kind, native }) => (kind === "amplifier" && beside(`amp-${native}.dat`)) || [],
  );
  source.check(
    channels.length > 0 && (whole || each.length === channels.length),
    "it is a header alone, with no amplifier.dat or amp-*.dat beside it",
  );
  const frameBytes = 2 * channels.length;
  const length = Math.floor(
    whole ? whole.size / frameBytes : Math.min(...each.map(({ size }) => size / 2)),
  );
  const blocks = whole
    ? interleaved(whole, 0, type, channels.length)
    : planar(channels.length, (channel, from, until) =>
        runsOf(each[channel], 0, type, length)(0, from, until),
      );
  const { sampleRate } = header;
  const stamps = times && runsOf(times, 0, typeOf("i4"), length).bind(null, 0);
  const segments = stamps
    ? segmentsOf(Math.min(length, Math.floor(times.size / 4)), 1, sampleRate, stamps)
    : UNBROKEN;
  const frames = { length, segments, blocks };
  const signal: Signal = { name: "amplifier", role: "voltage", sampleRate, channels, ...frames };
  return { signals: [signal], warnings: cutShort(whole ? whole.size % frameBytes : 0) };
}
