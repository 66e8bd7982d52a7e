// Which of the things in a file is meant. Where that is not plain, the message lists them.
import { InputError } from "../../model/errors.ts";
import type { Samples } from "../../model/samples.ts";
import type { Channel, Holdings, Signal, SpikeTimes, Blocks } from "../formats/holdings.ts";
import { like } from "../formats/layouts.ts";
import { readProbe } from "../formats/probe.ts";
import { sliceSegments } from "../formats/segments.ts";
import { SAMPLE_RATE_MIN } from "../limits.ts";
import { pickColumns } from "../names.ts";
import { type Range, sampleRangeOf } from "../select.ts";
import { listWhole, quote } from "../wording.ts";

const RATE_TOLERANCE = 1e-4;

export interface Choices {
  /** The name of a signal or of a set of spikes, or the end of one. */
  readonly signal?: string | undefined;
  readonly columns?: string | undefined;
  /** For a file that states none. */
  readonly rate?: number | undefined;
  /** A probeinterface file. */
  readonly probe?: string | undefined;
}

/** By its whole name, or else by its last parts, in any letter case. */
export function named<Item extends { readonly name: string }>(
  items: readonly Item[],
  name: string,
): Item[] {
  const exact = items.filter((item) => item.name === name);
  const ending = (item: Item): boolean =>
    ["/", "."].some((mark) =>
      `${mark}${item.name}`.toLowerCase().endsWith(`${mark}${name}`.toLowerCase()),
    );
  return exact.length > 0 ? exact : items.filter(ending);
}

export function theOne<Item extends { readonly name: string }>(
  path: string,
  items: readonly Item[],
  kind: string,
  flag: string,
): Item {
  if (items.length === 1) return items[0];
  throw new InputError(
    `${path}: it holds several ${kind}: ${listWhole(items.map(({ name }) => name))}. Choose with ${flag} NAME.`,
  );
}

/** Those of a name, or else the likeliest: voltage before anything else, and that fast enough for spikes before the rest. */
export function likelySignals({ signals }: Holdings, name?: string): readonly Signal[] {
  if (name !== undefined) return named(signals, name);
  const main = signals.filter(({ role }) => role === "voltage");
  const tiers = [
    main.filter(({ sampleRate = Infinity }) => sampleRate >= SAMPLE_RATE_MIN),
    main,
    likelyCounts({ signals }),
    ...(["unknown", "behaviour"] as const).map((wanted) =>
      signals.filter(({ role }) => role === wanted),
    ),
    signals,
  ];
  return tiers.find(({ length }) => length > 0) ?? [];
}

export function likelyCounts({ signals }: Pick<Holdings, "signals">): readonly Signal[] {
  const exact = named(signals, "counts");
  return exact.length > 0 ? exact : signals.filter(({ role }) => role === "counts");
}

export function likelySpikes({ spikes }: Holdings, name?: string): readonly SpikeTimes[] {
  if (name !== undefined) return named(spikes, name);
  return spikes.filter(({ isAlternative }) => !isAlternative);
}

function nothingCalled(
  { path, signals, spikes }: Holdings,
  name: string | undefined,
  kind: string,
): InputError {
  const held = [...signals, ...spikes].map((item) => item.name);
  const remedy =
    held.length > 0 ? `It has ${listWhole(held)}. See "spikelet inspect".` : "Check the recording.";
  return new InputError(
    `${path}: it holds no ${kind}${name === undefined ? "" : ` called ${quote(name)}`}. ${remedy}`,
  );
}

export function chooseSignal(holdings: Holdings, choices: Choices): Signal {
  const candidates = likelySignals(holdings, choices.signal);
  if (candidates.length === 0) throw nothingCalled(holdings, choices.signal, "signal");
  return refine(holdings.path, theOne(holdings.path, candidates, "signals", "--signal"), choices);
}

export function chooseSpikes(holdings: Holdings, name: string | undefined): SpikeTimes {
  const candidates = likelySpikes(holdings, name);
  if (candidates.length === 0) throw nothingCalled(holdings, name, "spike times");
  return theOne(holdings.path, candidates, "sets of spikes", "--signal");
}

/** With the rate, the geometry and the channels that the user gave. */
export function refine(path: string, signal: Signal, { rate, probe, columns }: Choices): Signal {
  const { sampleRate = rate } = signal;
  if (
    rate !== undefined &&
    !(rate > 0 && Math.abs(rate / (sampleRate ?? rate) - 1) <= RATE_TOLERANCE)
  )
    throw new InputError(
      `${path}: its sample rate is ${signal.sampleRate ?? "above 0"} Hz, but --rate says ${rate}. Leave --rate out, or correct it.`,
    );
  const positions = probe === undefined ? undefined : readProbe(probe);
  if (positions && [...positions.keys()].some((channel) => channel >= signal.channels.length))
    throw new InputError(
      `${probe}: it has contacts for more channels than the ${signal.channels.length} of ${path}. Give the probe of this recording.`,
    );
  const channels = signal.channels.map((channel, at): Channel =>
    positions
      ? { ...channel, position: positions.get(at), isAuxiliary: !positions.has(at) }
      : channel,
  );
  const own = { ...signal, sampleRate, channels };
  if (columns === undefined) return own;
  const names = channels.map(({ name }) => name);
  const wanted = channels.map((channel) => ({ ...channel, isAuxiliary: false }));
  return withChannels({ ...own, channels: wanted }, pickColumns(path, names, columns));
}

export function withChannels(signal: Signal, picked: readonly number[]): Signal {
  const width = signal.channels.length;
  if (picked.length === width && picked.every((channel, at) => channel === at)) return signal;
  async function* blocks(from: number, until: number): AsyncGenerator<Samples> {
    for await (const block of signal.blocks(from, until)) {
      const own = like(block, (block.length / width) * picked.length);
      for (let start = 0, to = 0; start < block.length; start += width)
        for (let at = 0; at < picked.length; at++) own[to++] = block[start + picked[at]];
      yield own;
    }
  }
  return { ...signal, channels: picked.map((channel) => signal.channels[channel]), blocks };
}

export function rateOf(path: string, { sampleRate }: Pick<Signal, "sampleRate">): number {
  if (sampleRate !== undefined) return sampleRate;
  throw new InputError(`${path}: it states no sample rate. Give --rate, like --rate 30000.`);
}

export function noSignalToChoose(path: string): InputError {
  return new InputError(
    `${path}: it holds one recording, so there is no --signal to choose. Leave that out.`,
  );
}

export function selectSignal(path: string, signal: Signal, range: Range): Signal {
  const ends = [range.from, range.until].filter((end) => end !== undefined);
  if (ends.length === 0) return signal;
  const sampleRate = ends.every((end) => end.endsWith("%"))
    ? (signal.sampleRate ?? 1)
    : rateOf(path, signal);
  const [start, end] = sampleRangeOf({ name: path, sampleRate, length: signal.length }, range);
  const shifted =
    (blocks: Blocks): Blocks =>
    (from, until) =>
      blocks(start + from, start + until);
  return {
    ...signal,
    length: end - start,
    segments: sliceSegments(signal.segments, sampleRate, start, end),
    times: signal.times && shifted(signal.times),
    blocks: shifted(signal.blocks),
  };
}
