// NWB 2: time series wherever they are, tables of units, and tables of intervals.
import type { Dataset, Group, Reference } from "h5wasm/node";
import { COLUMNS_MAX } from "../../limits.ts";
import { EVENTS_MAX } from "../edges.ts";
import {
  type Hdf5,
  attributeOf,
  datasetIn,
  groupIn,
  isGroup,
  isNumeric,
  listIn,
  listOfDataset,
} from "../hdf5.ts";
import {
  type Channel,
  type Found,
  type RecordedEvent,
  type Signal,
  type SpikeTimes,
  channelOf,
} from "../holdings.ts";
import { clockOfTimes } from "../segments.ts";
import { roleOf } from "../variables.ts";

/** An electrical series must be in volts, so Spikelet notes this in the comments of one that may not be. */
export const UNKNOWN_UNIT_NOTE = "The source did not state its unit, so these may not be volts.";

const DEPTH_MAX = 5;
const GROUPS_MAX = 10_000;
const SEARCHED = ["acquisition", "processing", "analysis", "scratch", "units", "intervals"];

export function readNwb(file: Hdf5): Found {
  return file.use((root) => {
    const groups = SEARCHED.flatMap((name) => groupIn(root, name) ?? []);
    for (const group of groups) {
      const isLeaf =
        group.path.split("/").length > DEPTH_MAX ||
        groups.length > GROUPS_MAX ||
        datasetIn(group, "data");
      if (!isLeaf)
        groups.push(...group.keys().flatMap((name) => [group.get(name)].filter(isGroup)));
    }
    const events = groups.flatMap(eventsOf).slice(0, EVENTS_MAX);
    const spikes = groups.flatMap((group) => unitsOf(file, group) ?? []);
    const differ = spikes.some(({ spans = [] }) => new Set(spans.map(String)).size > 1);
    return {
      format: "NWB",
      signals: groups.flatMap((group) => signalOf(file, group) ?? []),
      spikes,
      warnings: differ
        ? [
            "its units were not all observed at the same times. In bins, one that was not observed counts 0.",
          ]
        : [],
      events: async () => events,
    };
  });
}

function numbersIn(group: Group, name: string): number[] {
  return listIn(group, name).map(Number);
}

function signalOf(file: Hdf5, group: Group): Signal | undefined {
  const [data, electrodes] = ["data", "electrodes"].map((name) => datasetIn(group, name));
  const [stamps, start] = ["timestamps", "starting_time"].map((name) => datasetIn(group, name));
  const type = String(attributeOf(group, "neurodata_type"));
  const shape = data?.shape ?? [];
  if (
    !data ||
    !isNumeric(data) ||
    !(stamps || start) ||
    ![1, 2].includes(shape.length) ||
    /SpikeEventSeries|IntervalSeries/.test(type)
  )
    return undefined;

  // Some writers put channels first, which the timestamps or the electrodes then show.
  const [stampCount, electrodeCount] = [stamps, electrodes].map((own) => own?.metadata.total_size);
  const isTurned =
    shape.length === 2 &&
    shape[0] !== shape[1] &&
    (stamps
      ? stampCount === shape[1]
      : electrodes !== undefined && electrodeCount !== shape[1] && shape[0] < shape[1]);
  const [stored, count = 1] = isTurned ? [shape[1], shape[0]] : shape;
  if (count < 1 || count > COLUMNS_MAX) return undefined;
  const length = Math.min(stored, stampCount ?? Infinity);
  const [rate, seconds] = start
    ? [Number(attributeOf(start, "rate")), Number(listOfDataset(start)[0])]
    : [];
  const { path } = stamps ?? group;
  const name = group.path.replace(/^\/+/, "");
  const role =
    electrodes || type === "ElectricalSeries" ? "voltage" : roleOf(name.split("/").at(-1) ?? "");
  const isBehaviour = type === "SpatialSeries" || (role === "unknown" && /behavio/i.test(name));
  return {
    name,
    role: isBehaviour ? "behaviour" : role,
    length,
    channels: channelsOf(group, data, electrodes, count),
    blocks: file.blocks(data, Number(isTurned)),
    ...(stamps
      ? clockOfTimes(length, (from, until) => file.numbers(path, from, until))
      : {
          sampleRate: rate && rate > 0 && rate < Infinity ? rate : undefined,
          segments: [{ sample: 0, seconds: seconds || 0 }],
        }),
  };
}

function channelsOf(
  group: Group,
  data: Dataset,
  electrodes: Dataset | undefined,
  count: number,
): Channel[] {
  const [conversion, offset] = ["conversion", "offset"].map((name) =>
    Number(attributeOf(data, name)),
  );
  const factors = numbersIn(group, "channel_conversion");
  const reference = electrodes && attributeOf(electrodes, "table");
  const found =
    reference && typeof reference === "object" && group.root.dereference(reference as Reference);
  const table = isGroup(found as Group) ? (found as Group) : undefined;
  const labels = listIn(table, "channel_name", "label");
  const [xs, ys] = [listIn(table, "rel_x", "x"), listIn(table, "rel_y", "y")];
  const rows = listOfDataset(electrodes).map(Number);
  // Spikelet notes the columns of a series in its comments, since the format has no place for them.
  const comments = String(attributeOf(group, "comments"));
  const noted = /^columns: (.*)/.exec(comments)?.[1].split("\t") ?? [];
  return Array.from({ length: count }, (_, at) => {
    const position = [xs[rows[at]], ys[rows[at]]].map(Number);
    const channel = channelOf(
      String(labels[rows[at]] ?? noted[at] ?? `ch${at}`),
      comments === UNKNOWN_UNIT_NOTE ? "" : String(attributeOf(data, "unit") ?? ""),
      (conversion || 1) * (factors[at] || 1),
      offset || 0,
    );
    return position.every(Number.isFinite) ? { ...channel, position } : channel;
  });
}

function unitsOf(file: Hdf5, group: Group): SpikeTimes | undefined {
  const times = datasetIn(group, "spike_times");
  const ends = numbersIn(group, "spike_times_index");
  if (!times || ends.length === 0) return undefined;
  const { path } = times;
  const resolution = Number(attributeOf(times, "resolution"));
  const count = Math.min(times.metadata.total_size, ends[ends.length - 1]);
  const ids = listIn(group, "unit_name", "id");
  const [samples, amplitudes] = ["spike_samples", "spike_amplitudes"]
    .map((name) => datasetIn(group, name))
    .map((own) =>
      own && isNumeric(own) && own.metadata.total_size === count ? { path: own.path } : undefined,
    );
  return {
    name: group.path.replace(/^\/+/, ""),
    sources: ends.map((_, unit) => String(ids[unit] ?? unit)),
    count,
    ticksPerSecond: 1,
    sampleRate: resolution > 0 ? Number((1 / resolution).toPrecision(9)) : undefined,
    spans: spansOf(group),
    async read() {
      const ticks = Float64Array.from(file.numbers(path, 0, count));
      const sources = new Int32Array(ticks.length);
      ends.forEach((end, unit) => sources.fill(unit, ends[unit - 1] ?? 0, end));
      return {
        ticks,
        sources,
        samples: samples && Float64Array.from(file.numbers(samples.path, 0, count)),
        amplitudes: amplitudes && Float32Array.from(file.numbers(amplitudes.path, 0, count)),
      };
    },
  };
}

function spansOf(units: Group): SpikeTimes["spans"] {
  const edges = listOfDataset(datasetIn(units, "obs_intervals"), 2 ** 24).map(Number);
  const all = Array.from(
    { length: edges.length >> 1 },
    (_, at) => [edges[2 * at], edges[2 * at + 1]] as const,
  );
  const ends = numbersIn(units, "obs_intervals_index");
  return all.length > 0 && ends.length > 0
    ? ends.map((end, unit) => all.slice(ends[unit - 1] ?? 0, end))
    : undefined;
}

function eventsOf(group: Group): RecordedEvent[] {
  const name = group.path.split("/").at(-1) ?? "";
  if (datasetIn(group, "data") && attributeOf(group, "neurodata_type") === "AnnotationSeries") {
    const [times, labels] = [numbersIn(group, "timestamps"), listIn(group, "data")];
    return times.map((seconds, at) => ({ seconds, label: String(labels[at]) }));
  }
  const [stops, labels] = [numbersIn(group, "stop_time"), listIn(group, "label")];
  return numbersIn(group, "start_time").map((seconds, at) => ({
    seconds,
    duration: stops[at] - seconds || undefined,
    label: String(labels[at] ?? name),
  }));
}
