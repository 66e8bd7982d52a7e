// Writes a numpy archive, streaming its signal.
import { type PassThrough, Readable } from "node:stream";
import { setImmediate as yieldTurn } from "node:timers/promises";
import { ZipFile } from "yazl";
import type { Contents } from "../contents.ts";
import type { OutputFile } from "../files/output-file.ts";
import type { RecordedEvent, Signal } from "../formats/holdings.ts";
import { physicalOf } from "../holdings/physical.ts";
import type { Truth } from "../options.ts";
import type { Recording, Series } from "../recording.ts";
import { bytesOf, codeOf, encodeNpy, encodeTexts, npyHeader } from "./write-npy.ts";

/** The same input gives the same bytes. */
const ENTRY = { compress: false, mtime: new Date(1980, 0, 1), forceDosTimestamp: true };

type Arrays = Record<string, Buffer | false | undefined>;

export async function writeNpz(file: OutputFile, contents: Contents): Promise<void> {
  if (contents.kind === "spikes") throw new Error("spikes are binned on their way to an archive");
  const zip = new ZipFile();
  const packed = zip.outputStream as PassThrough;
  const arrays =
    contents.kind === "bins"
      ? countArrays(contents.recording)
      : {
          ...(contents.truth?.targets.size && truthArrays(contents.truth)),
          ...factsOf(contents.signal),
          ...eventArrays(contents.events ?? []),
        };
  for (const [name, bytes] of Object.entries(arrays))
    if (bytes) zip.addBuffer(bytes, `${name}.npy`, ENTRY);
  if (contents.kind === "signal")
    zip.addReadStream(
      Readable.from(encodeSignal(contents.signal)).on("error", (error) => packed.destroy(error)),
      "signal.npy",
      ENTRY,
    );
  zip.end();
  for await (const chunk of packed) file.write(chunk);
}

/** As a .npy file. */
export async function* encodeSignal(signal: Signal): AsyncGenerator<Buffer> {
  let header: Buffer | undefined;
  for await (const block of physicalOf(signal)(0, signal.length)) {
    if (!header) yield (header = npyHeader(codeOf(block), [signal.length, signal.channels.length]));
    yield bytesOf(block.slice());
    await yieldTurn();
  }
}

function encodeSeries({ values, length, names }: Series): Buffer {
  return encodeNpy(values, [length, names.length]);
}

function encodeScalar(value: number | undefined): Buffer | undefined {
  return value === undefined ? undefined : encodeNpy(Float64Array.of(value), []);
}

function countArrays({ counts, lfp, namedChannels, ...truth }: Recording): Arrays {
  return {
    ...truthArrays(truth),
    counts: counts.names.length > 0 && encodeSeries(counts),
    lfp: lfp && encodeSeries(lfp),
    channel_names: namedChannels && encodeTexts(counts.names),
  };
}

function truthArrays({ targets, binSeconds, times }: Truth): Arrays {
  const named = [...targets].map(([name, series]) => [
    /:velocity$/i.test(name) ? "velocity" : name.replace(/\W+/g, "_"),
    encodeSeries(series),
  ]);
  return {
    ...Object.fromEntries(named),
    bin_s: encodeScalar(binSeconds),
    time_s: times && encodeNpy(times),
  };
}

function factsOf({ sampleRate, channels, segments }: Signal): Arrays {
  const positions = channels.flatMap(({ position: [x, y] = [NaN, NaN] }) => [x, y]);
  return {
    sample_rate: encodeScalar(sampleRate),
    channel_names: encodeTexts(channels.map(({ name }) => name)),
    units: encodeTexts(channels.map(({ unit }) => unit)),
    positions:
      positions.some(Number.isFinite) &&
      encodeNpy(Float64Array.from(positions), [channels.length, 2]),
    segment_samples: encodeNpy(
      BigInt64Array.from(segments, ({ sample }) => BigInt(Math.round(sample))),
    ),
    segment_times: encodeNpy(Float64Array.from(segments, ({ seconds }) => seconds)),
  };
}

function eventArrays(events: readonly RecordedEvent[]): Arrays {
  if (events.length === 0) return {};
  return {
    event_times: encodeNpy(Float64Array.from(events, ({ seconds }) => seconds)),
    event_durations: encodeNpy(Float64Array.from(events, ({ duration = 0 }) => duration)),
    event_labels: encodeTexts(events.map(({ label }) => label.slice(0, 256))),
  };
}
