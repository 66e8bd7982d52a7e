// Open Ephys's binary format: structure.oebin, beside a folder for each stream and each kind of event.
import { existsSync, readdirSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import * as z from "zod/mini";
import { InputError } from "../../model/errors.ts";
import { textsOfNpy } from "../npz/npy.ts";
import { listOf } from "../wording.ts";
import { EVENTS_MAX } from "./edges.ts";
import { type Found, type RecordedEvent, type Signal, UNBROKEN, channelOf } from "./holdings.ts";
import { framesIn, runsOf, typeOf } from "./layouts.ts";
import { openNpy } from "./numpy.ts";
import { type Stamps, findSegments, rebased } from "./segments.ts";
import { readJson } from "./sidecar.ts";
import { cutShort, Source } from "./source.ts";

export const STRUCTURE = "structure.oebin";

const entry = { folder_name: z.string(), sample_rate: z.number().check(z.gt(0)) };
const channel = z.object({
  channel_name: z.string(),
  bit_volts: z.number(),
  units: z.optional(z.string()),
});
const structure = z.object({
  continuous: z.array(z.object({ ...entry, channels: z.array(channel) })),
  events: z.catch(z.array(z.object(entry)), []),
});
type Structure = z.infer<typeof structure>;

interface Column {
  readonly isFloat: boolean;
  readonly length: number;
  readonly read: Stamps;
}

/** `root` is the folder that the user named, and `only` the one continuous.dat if that was named. */
export function readOpenEphys(structures: readonly string[], root: string, only?: string): Found {
  const [signals, warnings]: [Signal[], string[]] = [[], []];
  const eventReaders: (() => RecordedEvent[])[] = [];
  for (const path of structures) {
    const parsed = structure.safeParse(readJson(path)).data;
    if (!parsed)
      throw new InputError(`${path}: it does not list streams as Open Ephys does. Copy it again.`);
    const prefix = structures.length > 1 ? `${relative(root, dirname(path))}/` : "";
    const located = parsed.continuous.map((stream) => ({
      stream,
      folder: locate(dirname(path), `continuous/${stream.folder_name}/continuous.dat`),
    }));
    const wanted = located.filter(
      ({ folder }) => folder && (only === undefined || folder === only),
    );
    const own = wanted.map(({ stream, folder = "" }) => signalOf(folder, stream, prefix, warnings));
    const missing = located.filter(({ folder }) => !folder).map(({ stream }) => stream.folder_name);
    if (missing.length > 0 && only === undefined)
      warnings.push(`these streams are listed, but not there: ${listOf(missing)}.`);

    const isSynchronised = wanted.some(({ folder = "" }, at) =>
      synchronisedIn(dirname(folder), own[at].length),
    );

    // Time starts with the recording, and not when acquisition did.
    const zero = Math.min(...own.map(({ segments }) => segments[0].seconds));
    for (const signal of own) signals.push({ ...signal, segments: rebased(signal.segments, zero) });
    if (own.length > 0)
      eventReaders.push(() =>
        parsed.events.flatMap((kind) => eventsOf(dirname(path), kind, zero, isSynchronised)),
      );
  }
  const events = async (): Promise<RecordedEvent[]> => eventReaders.flatMap((read) => read());
  return { format: "Open Ephys", signals, warnings, events };
}

/** Folders may be spelled in another letter case than the structure has. No path leads out of the root. */
function locate(root: string, path: string): string | undefined {
  let found = root;
  for (const step of path.split(/[/\\]/).filter(Boolean)) {
    const names = existsSync(`${found}/.`) ? readdirSync(found) : [];
    const name =
      names.find((own) => own === step) ??
      names.find((own) => own.toLowerCase() === step.toLowerCase());
    if (name === undefined) return undefined;
    found = join(found, name);
  }
  return found;
}

function columnOf(folder: string, ...names: string[]): Column | undefined {
  const path = names.map((name) => join(folder, name)).find(existsSync);
  const source = path === undefined ? undefined : new Source(path);
  const array = source && source.size > 0 && openNpy(source);
  if (!array) return undefined;
  const read = runsOf(source, array.start, array.type, array.values).bind(null, 0);
  return { isFloat: array.type.code[0] === "f", length: array.values, read };
}

/** Before version 0.6, "timestamps" were numbers of samples. */
function samplesOf(folder: string): Column | undefined {
  const column = columnOf(folder, "sample_numbers.npy", "timestamps.npy");
  return column?.isFloat ? undefined : column;
}

/** Since then they are seconds on the main stream's clock, or −1 for a stream that was not synchronised. */
function synchronisedIn(folder: string, length: number): Column | undefined {
  const column = columnOf(folder, "timestamps.npy");
  if (!column?.isFloat || length === 0 || column.length < length) return undefined;
  const [first, last] = [0, length - 1].map((at) => column.read(at, at + 1)[0]);
  return first >= 0 && (last > first || length === 1) && last < Infinity ? column : undefined;
}

function signalOf(
  path: string,
  stream: Structure["continuous"][number],
  prefix: string,
  warnings: string[],
): Signal {
  const source: Source = new Source(path);
  source.checkChannels(stream.channels.length);
  const { sample_rate: sampleRate } = stream;
  const { length, blocks } = framesIn(source, 0, typeOf("i2"), stream.channels.length);
  warnings.push(...cutShort(source.size % (2 * stream.channels.length)));
  const numbers = samplesOf(dirname(path));
  const channels = stream.channels.map(({ channel_name: name, bit_volts: gain, units }) => ({
    ...channelOf(name, units || (/ADC|AUX/i.test(name) ? "V" : "uV"), gain || 1),
    isAuxiliary: /ADC|AUX|SYNC/i.test(name),
  }));
  const counted = numbers
    ? findSegments(Math.min(numbers.length, length), 1, sampleRate, (from, until) =>
        Array.from(numbers.read(from, until), (sample) => sample / sampleRate),
      )
    : UNBROKEN;
  const clock = synchronisedIn(dirname(path), length);
  return {
    name: prefix + basename(dirname(path)),
    role: channels.every(({ isAuxiliary }) => isAuxiliary) ? "auxiliary" : "voltage",
    sampleRate,
    length,
    channels,
    segments: clock
      ? counted.map(({ sample }) => ({ sample, seconds: clock.read(sample, sample + 1)[0] }))
      : counted,
    blocks,
  };
}

function eventsOf(
  root: string,
  { folder_name: name, sample_rate: rate }: Structure["events"][number],
  zero: number,
  isSynchronised: boolean,
): RecordedEvent[] {
  const folder = locate(root, `events/${name}`);
  const samples = folder === undefined ? undefined : samplesOf(folder);
  if (folder === undefined || !samples) return [];
  const states = columnOf(folder, "states.npy", "channel_states.npy");
  const text = locate(folder, "text.npy");
  const lines = Array.from(
    states?.read(0, Math.min(states.length, EVENTS_MAX)) ?? [],
    (state) => `line ${Math.abs(state)} ${state > 0 ? "high" : "low"}`,
  );
  const labels = (text !== undefined && textsOfNpy(new Source(text).head(2 ** 26))) || lines;
  const count = Math.min(samples.length, labels.length);
  const seconds = isSynchronised ? synchronisedIn(folder, count)?.read(0, count) : undefined;
  return Array.from(samples.read(0, count), (sample, at) => ({
    seconds: (seconds?.[at] ?? sample / rate) - zero,
    label: labels[at],
  }));
}
