// A rig's file in a decoder's bins: counts from its spike times or as it holds them, and its targets.
import { InputError } from "../../model/errors.ts";
import { clockOf } from "../clock.ts";
import type { Holdings, Signal, SpikeTimes } from "../formats/holdings.ts";
import { gather } from "../formats/layouts.ts";
import { checkCounts } from "../match.ts";
import { indicesOf, pickColumns } from "../names.ts";
import type { OpenOptions, Truth } from "../options.ts";
import { type Recording, type Series, pickRows } from "../recording.ts";
import { DEFAULT_BIN_SECONDS } from "../voltage/binning.ts";
import { CHAIN_REMEDY } from "../wording.ts";
import { type Grid, gridOver, placeOn } from "./align.ts";
import { truthOn } from "./behaviour.ts";
import {
  chooseSignal,
  chooseSpikes,
  likelyCounts,
  likelySignals,
  likelySpikes,
  named,
  rateOf,
} from "./choose.ts";
import { seriesOf, spanOf, timesOf } from "./physical.ts";

/** A faster signal is voltage, and no counts. */
const COUNTS_HZ_MAX = 1000;

interface Binned {
  readonly grid: Grid;
  /** Those of its bins that were observed. */
  readonly bins: readonly number[];
  readonly counts: Series;
  readonly namedChannels: boolean;
}

/** Whether a decoder alone can take something of it, by the name that was given if any. */
export function holdsCounts(holdings: Holdings, name: string | undefined): boolean {
  const signals = name === undefined ? holdings.signals : named(holdings.signals, name);
  return likelySpikes(holdings, name).length > 0 || signals.some(({ role }) => role === "counts");
}

export async function countsOf(holdings: Holdings, options: OpenOptions): Promise<Recording> {
  const { path } = holdings;
  const counted = options.signal === undefined ? likelyCounts(holdings) : [];
  const among = counted.length > 0 ? { ...holdings, signals: counted } : holdings;
  const { grid, bins, ...rest } = await (likelySpikes(holdings, options.signal).length > 0
    ? binSpikes(path, chooseSpikes(holdings, options.signal), options)
    : takeCounts(path, chooseSignal(among, options), options));
  const truth = await truthOn(grid, holdings, options);
  return {
    ...truth,
    ...rest,
    times: Float64Array.from(bins, (bin) => truth.times?.[bin] ?? NaN),
    targets: new Map([...truth.targets].map(([name, series]) => [name, pickRows(series, bins)])),
    warnings: holdings.warnings,
  };
}

async function binSpikes(path: string, set: SpikeTimes, options: OpenOptions): Promise<Binned> {
  const perSecond = rateOf(path, { sampleRate: set.ticksPerSecond ?? options.rate });
  const width = options.binSeconds ?? options.expected?.binSeconds ?? DEFAULT_BIN_SECONDS;
  const { ticks, sources } = await set.read();
  const picked =
    options.columns === undefined
      ? indicesOf(set.sources)
      : pickColumns(path, set.sources, options.columns);
  const extent = (values: ArrayLike<number>): [number, number] =>
    Array.from(values)
      .filter(Number.isFinite)
      .reduce<[number, number]>(
        ([least, most], value) => [Math.min(least, value), Math.max(most, value)],
        [Infinity, -Infinity],
      );
  if (!set.spans && !ticks.some(Number.isFinite))
    throw new InputError(`${path}: it holds no spikes to bin. Check the recording.`);
  const [first, last] = extent(ticks).map((tick) => Math.floor(tick / perSecond / width + 1e-6));
  const spans = set.spans?.flat() ?? [[first * width, (last + 1) * width] as const];
  const grid = gridOver(path, extent(spans.flat()), width, picked.length);

  const isObserved = new Uint8Array(grid.count);
  for (const [start, end] of joined(spans))
    isObserved.fill(
      1,
      Math.max(Math.ceil(placeOn(grid, start) - 1e-3), 0),
      Math.max(Math.floor(placeOn(grid, end)), 0),
    );
  const bins = indicesOf(isObserved).filter((bin) => isObserved[bin]);
  if (bins.length === 0)
    throw new InputError(
      `${path}: no stretch of it fills a bin of ${width} s. Give a narrower --bin.`,
    );
  const rows = new Int32Array(grid.count).fill(-1);
  bins.forEach((bin, row) => (rows[bin] = row));
  const columns = new Map(picked.map((source, column) => [source, column]));
  const values = new Float32Array(bins.length * picked.length);
  ticks.forEach((tick, spike) => {
    const row = rows[Math.floor(placeOn(grid, tick / perSecond))];
    const column = columns.get(sources[spike]);
    if (row >= 0 && column !== undefined) values[row * picked.length + column]++;
  });
  const names = picked
    .map((source) => set.sources[source])
    .map((name) => (/^\d+$/.test(name) ? `unit${name}` : name));
  return { grid, bins, counts: { names, length: bins.length, values }, namedChannels: true };
}

/** Spans that touch or overlap, as one. */
function joined(spans: readonly (readonly [number, number])[]): [number, number][] {
  const all: [number, number][] = [];
  for (const [start, end] of [...spans].sort(([one], [other]) => one - other)) {
    const last = all.at(-1);
    if (last && start <= last[1] + 1e-6) last[1] = Math.max(last[1], end);
    else all.push([start, end]);
  }
  return all;
}

async function takeCounts(path: string, signal: Signal, options: OpenOptions): Promise<Binned> {
  if (
    (signal.role === "voltage" && options.signal === undefined) ||
    (signal.sampleRate ?? 0) > COUNTS_HZ_MAX
  )
    throw new InputError(`${path}: it holds raw voltage, not binned spike counts. ${CHAIN_REMEDY}`);
  const own = signal.sampleRate && Number((1 / signal.sampleRate).toPrecision(7));
  const width =
    clockOf(path, 0, { binSeconds: own }, options.binSeconds).binSeconds ??
    options.expected?.binSeconds;
  if (width === undefined)
    throw new InputError(`${path}: it gives no bin width. Add one, like --bin 50ms.`);
  const counts = await seriesOf(path, signal);
  checkCounts(path, counts);

  const times = await gather(timesOf(signal, 1 / width), signal.length, 1, path);
  const bins = Array.from(times, (seconds) => Math.round((seconds - times[0]) / width));
  if (!bins.every((bin, at) => bin > (bins[at - 1] ?? -1)))
    throw new InputError(
      `${path}: the times of ${signal.name} are not those of bins. Give spike times instead.`,
    );
  const { count } = gridOver(path, [0, (bins[bins.length - 1] + 1) * width], width, 1);
  const grid = { origin: times[0], first: 0, width, count };
  return { grid, bins, counts, namedChannels: counts.names[0] !== "ch0" };
}

export async function truthOfHoldings(holdings: Holdings, options: OpenOptions): Promise<Truth> {
  const width = options.binSeconds ?? options.expected?.binSeconds ?? DEFAULT_BIN_SECONDS;
  const signals = likelySignals(holdings, options.signal);
  const isVoltage = signals.some(({ role }) => role === "voltage");
  if (signals.length === 0 || (!isVoltage && holdsCounts(holdings, options.signal)))
    return countsOf(holdings, options);
  // A file may hold both voltage and spike times, and the decoder may have taken either.
  const spans = signals.map((signal) =>
    spanOf(signal, rateOf(holdings.path, { sampleRate: signal.sampleRate ?? options.rate })),
  );
  if (holdsCounts(holdings, options.signal)) {
    const { times = [] } = await countsOf(holdings, options);
    spans.push([times[0], times[times.length - 1] + width]);
  }
  const start = Math.min(...spans.map(([own]) => own));
  const end = Math.max(...spans.map(([, own]) => own));
  return truthOn(gridOver(holdings.path, [start, end], width, 1), holdings, options);
}
