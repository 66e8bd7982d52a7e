// Opens what a conversion is to carry: a signal, binned counts or spikes.
import { InputError } from "../../model/errors.ts";
import type { Contents } from "../contents.ts";
import { readInput } from "../file.ts";
import { type Holdings, type Signal, UNKNOWN, channelOf, voltsIn } from "../formats/holdings.ts";
import { findHoldings } from "../formats/index.ts";
import { signalOfSeries, truthOn } from "../holdings/behaviour.ts";
import {
  chooseSignal,
  chooseSpikes,
  likelySignals,
  likelySpikes,
  named,
  refine,
  selectSignal,
} from "../holdings/choose.ts";
import { countsOf, holdsCounts } from "../holdings/counts.ts";
import { sortingOf, setOf, sortingIn } from "../holdings/spikes.ts";
import { gridOfVoltage, signalOfVoltage } from "../holdings/voltage.ts";
import { openRecording } from "../open.ts";
import { type Range, selectRange } from "../select.ts";
import { findSpikeTable } from "../spikes/csv.ts";
import { type VoltageOptions, openVoltage } from "../voltage/open.ts";
import { quote } from "../wording.ts";
import { nameOfColumns, seriesIn } from "./series-table.ts";

export interface SourceOptions extends VoltageOptions, Range {
  /** What a step of the samples is, like "0.195uV", for a file that does not say. */
  readonly unit?: string | undefined;
  /** The path of the voltage that spikes were found in, or of counts like those that a NIR graph takes. */
  readonly recording?: string | undefined;
}

/** `held` stands in for the file. */
export async function openContents(
  path: string,
  format: string,
  options: SourceOptions,
  held?: Holdings,
): Promise<Contents> {
  const isBare = options.dtype !== undefined && options.recording === undefined;
  const holdings =
    held ??
    (await findHoldings(path, { anyArchive: true, isBare })) ??
    (await findSpikeTable(path));
  if (options.recording !== undefined)
    return ofSorted(path, holdings, format, { ...options, recording: options.recording });
  if (holdings) return ofHoldings(holdings, format, options);
  if (isBare) {
    const voltage = await openVoltage(path, options);
    if (!Number.isFinite(voltage.length))
      throw new InputError(
        `${voltage.name}: a stream cannot be converted. Save it to a file first.`,
      );
    const signal = prepared(path, signalOfVoltage(voltage), options);
    return { name: path, kind: "signal", signal, truth: voltage.behaviour };
  }
  const { format: own, bytes } = await readInput(path);
  const table = own === "csv" ? await seriesIn(path, bytes, options) : undefined;
  if (!table) return ofCounts(path, options);
  const whole = signalOfSeries(nameOfColumns(table.values.names), table.values, table.times);
  const signal = prepared(path, refine(path, whole, options), options);
  return { name: path, kind: "signal", signal };
}

/** Spikes with their recording. `signal` names a set of the spikes if it can, and otherwise the voltage. */
async function ofSorted(
  path: string,
  holdings: Holdings | undefined,
  format: string,
  options: SourceOptions & { recording: string },
): Promise<Contents> {
  if (!holdings?.spikes.length)
    throw new InputError(`${path}: it holds no spikes, so --recording has no use. Leave that out.`);
  const isOwn = options.signal !== undefined && named(holdings.spikes, options.signal).length > 0;
  const voltage = await openVoltage(options.recording, {
    ...options,
    signal: isOwn ? undefined : options.signal,
  });
  const recording = withUnit(options.recording, signalOfVoltage(voltage), options.unit);
  const set = chooseSpikes(holdings, isOwn ? options.signal : undefined);
  const sorting = await sortingIn(holdings, set, recording, options);
  const common = { name: path, warnings: holdings.warnings };
  if (format !== "npz" && options.binSeconds === undefined)
    return { ...common, kind: "spikes", sorting, recording, events: await holdings.events() };
  const { binSeconds, target, behaviour } = options;
  const sorted = { ...holdings, spikes: [setOf(sorting)] };
  const counts = await countsOf(sorted, { binSeconds, target, behaviour });
  return { ...common, kind: "bins", recording: counts };
}

async function ofCounts(path: string, options: SourceOptions): Promise<Contents> {
  const recording = selectRange(await openRecording(path, options), options);
  return { name: path, kind: "bins", recording, warnings: recording.warnings };
}

async function ofHoldings(
  holdings: Holdings,
  format: string,
  options: SourceOptions,
): Promise<Contents> {
  const { path, signals, spikes, warnings } = holdings;
  const isWhole = options.from === undefined && options.until === undefined;
  const hasMain = likelySignals(holdings).some(
    ({ role }) => role !== "behaviour" && role !== "auxiliary",
  );
  const isFirings = holdings.format === "MDA";
  const isOfSpikes =
    options.signal === undefined
      ? spikes.length > 0 && (format === "phy" || !hasMain || (isFirings && format !== "npz"))
      : named(spikes, options.signal).length > 0;
  const isBinned =
    holdsCounts(holdings, options.signal) &&
    (options.binSeconds !== undefined || (isOfSpikes && format === "npz"));
  if (isBinned) return ofCounts(path, options);

  const common = { name: path, warnings, events: await holdings.events() };
  const behaviour = signals.filter(
    ({ role, sampleRate }) => role === "behaviour" && sampleRate !== undefined,
  );
  if (isOfSpikes) {
    if (!isWhole)
      throw new InputError(
        `${path}: spikes are converted whole. Leave out --from and --until, or add --bin.`,
      );
    const sorting = await sortingOf(holdings, chooseSpikes(holdings, options.signal), options.rate);
    return { ...common, behaviour, kind: "spikes", sorting };
  }
  const signal = prepared(path, chooseSignal(holdings, options), options);
  if (signal.role === "counts" && signal.sampleRate !== undefined) return ofCounts(path, options);
  const [set] = format === "nwb" && isWhole ? likelySpikes(holdings) : [];
  const { sampleRate } = signal;
  const others = behaviour.filter(({ name }) => name !== signal.name);
  const isAsked = (options.target ?? options.behaviour) !== undefined;
  const hasTruth =
    sampleRate !== undefined &&
    (isAsked || (format === "npz" && others.length > 0 && signal.role !== "behaviour"));
  return {
    ...common,
    kind: "signal",
    signal,
    behaviour: isAsked ? [] : others,
    truth: hasTruth
      ? await truthOn(
          gridOfVoltage({ ...signal, name: path, sampleRate }, options.binSeconds),
          holdings,
          options,
        )
      : undefined,
    sorting: set && (await sortingOf(holdings, set, options.rate)),
  };
}

function prepared(path: string, signal: Signal, options: SourceOptions): Signal {
  return withUnit(path, selectSignal(path, signal, options), options.unit);
}

function withUnit(path: string, signal: Signal, text: string | undefined): Signal {
  if (text === undefined) return signal;
  const [, size, name = ""] = /^\s*(\d*\.?\d*(?:e[+-]?\d+)?)(.*)$/i.exec(text) ?? [];
  const { unit, gain } = channelOf("", name, Number(size || 1));
  if (!(gain * voltsIn(unit) > 0))
    throw new InputError(`--unit ${quote(text)} is no voltage. Write it like 0.195uV.`);
  const stated = signal.channels.find((channel) => channel.unit !== UNKNOWN);
  if (stated)
    throw new InputError(`${path}: it states its unit, ${quote(stated.unit)}. Leave --unit out.`);
  return {
    ...signal,
    channels: signal.channels.map((channel) => ({ ...channel, unit, gain: gain * channel.gain })),
  };
}
