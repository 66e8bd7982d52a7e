// EDF, EDF+ and their 24-bit kin, BDF and BDF+.
import { decode } from "../number-type.ts";
import { EVENTS_MAX, edgesOf } from "./edges.ts";
import {
  type Channel,
  type Found,
  type RecordedEvent,
  type Segment,
  type Signal,
  channelOfRanges,
} from "./holdings.ts";
import { inRecords, typeOf } from "./layouts.ts";
import { rebased } from "./segments.ts";
import { cutShort, type Source, textAt } from "./source.ts";

const HEADER_BYTES = 256;
/** Label, transducer, unit, physical and digital range, filter, samples in a record. */
const FIELD_BYTES = [16, 80, 8, 8, 8, 8, 8, 80, 8];
const FRAME_VALUES_MAX = 2 ** 24;

interface Lane {
  readonly channel: Channel;
  readonly frames: number;
  /** In a record, in samples. */
  readonly offset: number;
}

interface Layout {
  readonly source: Source;
  readonly start: number;
  readonly bytes: number;
  readonly sampleBytes: number;
  readonly records: number;
  readonly recordSeconds: number;
}

export function readEdf(source: Source): Found {
  const head = source.read(0, HEADER_BYTES);
  const [stated, recordSeconds, count] = [
    [236, 8],
    [244, 8],
    [252, 4],
  ].map(([at, length]) => numberOf(textAt(head, at, length)));
  source.checkChannels(count);
  const lanes = lanesOf(source, count);
  const sampleBytes = head[0] === 0xff ? 3 : 2;
  const start = HEADER_BYTES * (count + 1);
  const bytes = sampleBytes * lanes.reduce((sum, { frames }) => sum + frames, 0);
  const whole = Math.floor((source.size - start) / bytes);
  const records = stated > 0 ? Math.min(Math.floor(stated), whole) : whole;
  const layout = { source, start, bytes, sampleBytes, recordSeconds, records };

  const notes = lanes.filter(({ channel }) => /^[EB]DF Annotations/.test(channel.name));
  const data = lanes.filter((lane) => !notes.includes(lane));
  if (data.length > 0) source.checkRate(1 / recordSeconds);
  const variant = /^[EB]DF\+[CD]/.exec(textAt(head, 192, 44))?.[0];
  const starts = startsOf(layout, notes, variant?.endsWith("D") ?? false);
  const rates = [...new Set(data.map(({ frames }) => frames))];
  const signals = data.length > 0 ? [signalOf("all", data, layout, starts)] : [];
  for (const frames of rates.length > 1 ? rates : []) {
    const alike = data.filter((lane) => lane.frames === frames);
    const signal = signalOf(`${frames / recordSeconds}Hz`, alike, layout, starts);
    signals.push({ ...signal, role: "auxiliary" });
  }

  const status = data.findIndex(({ channel }) => sampleBytes === 3 && channel.name === "Status");
  const events = async (): Promise<RecordedEvent[]> => [
    ...annotationsOf(layout, notes, starts[0].seconds),
    ...(status < 0
      ? []
      : await edgesOf(signalOf("", [data[status]], layout, starts), 0, "Status ")),
  ];
  const warnings = stated > 0 ? [] : cutShort((source.size - start) % bytes);
  if (stated > whole)
    warnings.push(`it is cut short. ${whole} of its ${stated} records were read.`);
  if (rates.length > 1)
    warnings.push(
      `its channels differ in rate, so the slower were interpolated to ${signals[0].sampleRate} Hz. --signal gives those of one rate.`,
    );
  return { format: variant ?? (sampleBytes === 3 ? "BDF" : "EDF"), signals, events, warnings };
}

/** Some writers use a decimal comma. */
function numberOf(text: string): number {
  return parseFloat(text.replace(",", "."));
}

function lanesOf(source: Source, count: number): Lane[] {
  const fields = source.read(HEADER_BYTES, HEADER_BYTES * count);
  let offset = 0;
  return Array.from({ length: count }, (_, index) => {
    let column = 0;
    const [label, , unit, ...rest] = FIELD_BYTES.map((length) =>
      textAt(fields, (column += count * length) - (count - index) * length, length),
    );
    const [lowest, highest, least, most, , frames] = rest.map(numberOf);
    source.check(
      Number.isInteger(frames) && frames > 0,
      "a channel's number of samples is damaged",
    );
    const channel = channelOfRanges(label, unit, [least, most, lowest, highest]);
    return {
      channel: { ...channel, isAuxiliary: label === "Status" },
      frames,
      offset: (offset += frames) - frames,
    };
  });
}

/** Slower lanes are interpolated to the fastest, within each record. */
function signalOf(
  name: string,
  lanes: readonly Lane[],
  layout: Layout,
  starts: readonly Segment[],
): Signal {
  const { bytes, sampleBytes } = layout;
  const source: Source = layout.source;
  const frames = Math.max(...lanes.map((lane) => lane.frames));
  source.check(
    frames * lanes.length <= Math.max(FRAME_VALUES_MAX, bytes),
    "its records are too long",
  );
  const isMixed = lanes.some((lane) => lane.frames !== frames);
  const blocks = inRecords(source, { ...layout, frames }, lanes.length, (records, count) => {
    const stored = decode(typeOf(`i${sampleBytes}`), records);
    const block = new (isMixed || sampleBytes === 3 ? Float32Array : Int16Array)(
      count * frames * lanes.length,
    );
    for (let record = 0; record < count; record++) {
      lanes.forEach((lane, channel) => {
        const first = (record * bytes) / sampleBytes + lane.offset;
        const [step, last] = [lane.frames / frames, first + lane.frames - 1];
        let to = record * frames * lanes.length + channel;
        for (let frame = 0; frame < frames; frame++, to += lanes.length) {
          if (step === 1) {
            block[to] = stored[first + frame];
          } else {
            const at = first + Math.floor(frame * step);
            block[to] =
              stored[at] + ((frame * step) % 1) * (stored[Math.min(at + 1, last)] - stored[at]);
          }
        }
      });
    }
    return block;
  });
  return {
    name,
    role: "voltage",
    sampleRate: Number((frames / layout.recordSeconds).toPrecision(12)),
    length: layout.records * frames,
    channels: lanes.map(({ channel }) => channel),
    segments: rebased(starts, starts[0].seconds, frames),
    blocks,
  };
}

function noteAt({ source, start, bytes, sampleBytes }: Layout, lane: Lane, record: number): string {
  return source
    .read(start + record * bytes + lane.offset * sampleBytes, lane.frames * sampleBytes)
    .toString("utf8");
}

/** The records that start a stretch. The first annotation of each is its time. */
function startsOf(layout: Layout, [lane]: readonly Lane[], mayPause: boolean): Segment[] {
  const timeOf = (record: number): number =>
    lane && record < layout.records ? parseFloat(noteAt(layout, lane, record)) : NaN;
  const starts = [{ sample: 0, seconds: timeOf(0) || 0 }];
  for (let record = 1; mayPause && record < layout.records; record++) {
    const [last, seconds] = [starts[starts.length - 1], timeOf(record)];
    const slip = seconds - last.seconds - (record - last.sample) * layout.recordSeconds;
    if (Number.isFinite(slip) && Math.abs(slip) > 0.01 * layout.recordSeconds)
      starts.push({ sample: record, seconds });
  }
  return starts;
}

/** Their times are counted from `zero`. */
function annotationsOf(layout: Layout, lanes: readonly Lane[], zero: number): RecordedEvent[] {
  const events: RecordedEvent[] = [];
  const records = lanes.length > 0 ? layout.records : 0;
  for (let record = 0; record < records && events.length < EVENTS_MAX; record++) {
    for (const list of lanes.flatMap((lane) => noteAt(layout, lane, record).split("\0"))) {
      const [timing, ...labels] = list.split("\x14");
      const [seconds, duration] = timing.split("\x15").map(parseFloat);
      for (const label of labels)
        if (label && Number.isFinite(seconds))
          events.push({ seconds: seconds - zero, duration: duration || undefined, label });
    }
  }
  return events;
}
