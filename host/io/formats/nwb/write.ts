// Writes an NWB file.
import { randomUUID } from "node:crypto";
import { basename } from "node:path";
import type { Dataset, File, Group } from "h5wasm/node";
import { InputError } from "../../../model/errors.ts";
import { type Contents, unitNumbers } from "../../contents.ts";
import { signalOfSeries, signalsOfTruth } from "../../holdings/behaviour.ts";
import { indicesOf } from "../../names.ts";
import { type Metric, metricsOf } from "../../spikes/quality.ts";
import { type Sorting, needsRate, spikesByUnit } from "../../spikes/spike-train.ts";
import { quote } from "../../wording.ts";
import { writeHdf5 } from "../hdf5.ts";
import type { RecordedEvent, Signal } from "../holdings.ts";
import { type Column, addTable, annotate, typed } from "./objects.ts";
import { addSeries, addVoltage } from "./series.ts";

const VERSION = "2.9.0";
const GROUPS = [
  "acquisition",
  "analysis",
  "general",
  "processing",
  "stimulus",
  "stimulus/presentation",
  "stimulus/templates",
];
/** A slower series with no unit is not taken for voltage. */
const VOLTAGE_HZ_MIN = 1000;

/** The format needs one, so 1970 stands for a start that is not known. */
export function parseStart(text = "1970-01-01T00:00:00Z"): string {
  const date = new Date(/^\d{4}-\d\d-\d\d/.test(text) ? text : NaN);
  if (Number.isNaN(date.getTime()))
    throw new InputError(
      `--session-start ${quote(text)} is no date. Write it like 2026-03-01T09:30+01:00.`,
    );
  return date.toISOString().replace("Z", "+00:00");
}

export async function writeNwb(path: string, contents: Contents, start: string): Promise<void> {
  await writeHdf5(path, async (file) => {
    annotate(typed(file, "NWBFile"), { nwb_version: VERSION });
    for (const name of GROUPS) file.create_group(name);
    const texts = {
      identifier: randomUUID(),
      session_description: `Converted from ${basename(contents.name)} by Spikelet`,
      session_start_time: start,
      timestamps_reference_time: start,
      file_create_date: [parseStart(new Date().toISOString())],
    };
    for (const [name, data] of Object.entries(texts)) file.create_dataset({ name, data });
    await addContents(file, contents);
  });
}

async function addContents(file: File, contents: Contents): Promise<void> {
  const { name, behaviour = [], events = [] } = contents;
  const addProcessed = async (module: string, signals: readonly Signal[]): Promise<void> => {
    if (signals.length === 0) return;
    const group = typed(
      (file.get("processing") as Group).create_group(module),
      "ProcessingModule",
      `From ${basename(name)}`,
    );
    for (const signal of signals) await addSeries(group, name, signal);
  };
  const others = [...behaviour];
  if (contents.kind === "bins") {
    const { counts, lfp, times } = contents.recording;
    if (!times) throw new InputError(`${name}: it gives no bin width. Add one, like --bin 50ms.`);
    const signals = [
      ...(counts.names.length > 0 ? [signalOfSeries("counts", counts, times)] : []),
      ...(lfp ? [signalOfSeries("lfp", lfp, times)] : []),
    ];
    await addProcessed("ecephys", signals);
    others.push(...signalsOfTruth(contents.recording).signals);
  } else if (contents.kind === "signal") {
    if (isVoltage(contents.signal)) await addVoltage(file, name, contents.signal);
    else others.unshift(contents.signal);
    if (contents.truth) others.push(...signalsOfTruth(contents.truth).signals);
  }
  await addProcessed("behavior", others);
  if (contents.kind !== "bins" && contents.sorting) addUnits(file, contents.sorting);
  if (events.length > 0) addEvents(file, events);
}

export function isVoltage({ role, sampleRate = 0 }: Signal): boolean {
  return role === "voltage" || (role === "unknown" && sampleRate > VOLTAGE_HZ_MIN);
}

function addUnits(file: File, sorting: Sorting): void {
  const { unitNames, samples, amplitudes, spans, sampleRate } = sorting;
  const seconds = sorting.seconds ?? needsRate(sorting);
  const trains = spikesByUnit(sorting, unitNames.length);
  const order = trains.flatMap((spikes) => [...spikes]);
  const ends = endsOf(trains);
  const bySpike = (description: string, values: Float32Array | Float64Array): Column => ({
    description,
    data: values.map((_, at) => values[order[at]]),
    ends,
  });
  const observed = spans && unitNames.map((_, unit) => spans[unit] ?? spans[0]);
  const ids = unitNumbers(sorting, 2 ** 31 - 1);
  const table = addTable(file, ["units", "Units", `The units of ${basename(sorting.name)}`], ids, {
    spike_times: bySpike("In seconds", seconds),
    spike_amplitudes:
      amplitudes && bySpike("The size of each spike's peak, in the recording's units", amplitudes),
    spike_samples: samples && bySpike("Among the stored samples of the recording, from 0", samples),
    obs_intervals: observed && {
      description: "When each was observed",
      data: Float64Array.from(observed.flat(2)),
      width: 2,
      ends: endsOf(observed),
    },
    unit_name: ids.join() !== unitNames.join() && {
      description: "Its name in the source",
      data: [...unitNames],
    },
    ...Object.fromEntries(metricsOf(sorting).map((metric) => [metric.name, columnOf(metric)])),
  });
  if (sampleRate) annotate(table.get("spike_times") as Dataset, { resolution: 1 / sampleRate });
}

function columnOf({ description, values }: Metric): Column {
  const isText = values.some((value) => typeof value === "string");
  const data = isText
    ? values.map((value) => String(value ?? ""))
    : Float64Array.from(values, Number);
  return { description, data };
}

function endsOf(rows: readonly ArrayLike<unknown>[]): number[] {
  let total = 0;
  return rows.map(({ length }) => (total += length));
}

function addEvents(file: File, events: readonly RecordedEvent[]): void {
  const starts = Float64Array.from(events, ({ seconds }) => seconds);
  const stops = starts.map((seconds, at) => seconds + (events[at].duration ?? 0));
  const heading = ["markers", "TimeIntervals", "The events of the source"] as const;
  addTable(file.create_group("intervals"), heading, indicesOf(events), {
    start_time: { description: "In seconds", data: starts },
    stop_time: { description: "In seconds", data: stops },
    label: { description: "What happened", data: events.map(({ label }) => label) },
  });
}
