// The layouts of MATLAB files whose spike times are known: cells like O'Doherty's, and Quiroga's.
import { defaultChannelNames, indicesOf } from "../names.ts";
import { type Holdings, type Signal, type SpikeTimes, rankUnits } from "./holdings.ts";
import { gather } from "./layouts.ts";
import { type Cells, type Fields, allOf, flatten } from "./values.ts";
import { signalsOf } from "./variables.ts";

/** Quiroga's times are where a waveform starts, and its peak is within this many samples. */
const WAVEFORM_SAMPLES = 64;

type Contents = Pick<Holdings, "signals" | "spikes">;

export async function readVariables(fields: Fields, file: string): Promise<Contents> {
  for (const name of fields.has("data") ? ["spikes"] : ["spikes", "spike_times"]) {
    const cells = fields.get(name)?.();
    if (cells?.kind === "cells" && (fields.has("t") || !fields.has("data")))
      return readTrains(new Map([...fields].filter(([other]) => other !== name)), cells, file);
  }
  const signals = await signalsOf(flatten(fields), file);
  const data = signals.find(({ name }) => name === "data");
  const spikes = data?.channels.length === 1 ? await quirogaSpikes(fields, data, file) : [];
  return { signals, spikes };
}

/** Cells of times in seconds. O'Doherty has a row for each channel and a column for each of its units, which NeuroBench counts as one source. */
async function readTrains(fields: Fields, cells: Cells, file: string): Promise<Contents> {
  const signals = (await signalsOf(flatten(fields), file)).map((signal): Signal => ({
    ...signal,
    role: (fields.has("cursor_pos") ? signal.name === "cursor_pos" : signal.role === "behaviour")
      ? "behaviour"
      : "auxiliary",
  }));
  const times = await allOf(fields.get("t")?.(), file);
  const trains: { cell: number; ticks: Float64Array }[] = [];
  for (let cell = 0; cell < cells.length; cell++)
    trains.push({ cell, ticks: await allOf(cells.at(cell), file) });
  const filled = trains.filter(({ ticks }) => ticks.length > 0);
  const count = filled.reduce((sum, { ticks }) => sum + ticks.length, 0);
  const rows = Math.max(cells.rows > 1 ? Math.min(cells.rows, cells.length) : cells.length, 1);

  // `places` has the source of each filled cell.
  const set = (name: string, names: string[], places: number[]): SpikeTimes => ({
    name,
    sources: names,
    count,
    ticksPerSecond: 1,
    isAlternative: name === "units",
    spans: times.length > 1 ? [[[times[0], times[times.length - 1]]]] : undefined,
    async read() {
      const [ticks, sources] = [new Float64Array(count), new Int32Array(count)];
      filled.reduce((start, train, place) => {
        ticks.set(train.ticks, start);
        sources.fill(places[place], start, start + train.ticks.length);
        return start + train.ticks.length;
      }, 0);
      return { ticks, sources };
    },
  });
  const channels = defaultChannelNames(rows);
  const units = filled.map(({ cell }) => `ch${cell % rows}_${Math.floor(cell / rows)}`);
  const wires = filled.map(({ cell }) => cell % rows);
  const spikes = [set("channels", channels, wires), set("units", units, indicesOf(filled))];
  return { signals, spikes };
}

async function quirogaSpikes(fields: Fields, data: Signal, file: string): Promise<SpikeTimes[]> {
  const [starts, classes] = await Promise.all(
    ["spike_times", "spike_class"]
      .map((name) => fields.get(name)?.())
      .map((cell) => allOf(cell?.kind === "cells" && cell.length > 0 ? cell.at(0) : cell, file)),
  );
  if (starts.length === 0 || starts.length !== classes.length) return [];
  const [labels, sources] = rankUnits(classes);
  const read: SpikeTimes["read"] = async () => {
    const samples = await gather(data.blocks, data.length, 1, file);
    const sums = labels.map(() => new Float64Array(WAVEFORM_SAMPLES));
    starts.forEach((start, spike) =>
      sums[sources[spike]].forEach(
        (_, at, sum) => (sum[at] += samples[Math.round(start) + at] || 0),
      ),
    );
    const peaks = sums
      .map((sum) => sum.map(Math.abs))
      .map((sizes) => sizes.indexOf(Math.max(...sizes)));
    return {
      ticks: starts.map((start, spike) => Math.round(start) + peaks[sources[spike]]),
      sources,
    };
  };
  const set = { name: "spike_times", sources: labels.map(String), count: starts.length, read };
  return [{ ...set, ticksPerSecond: data.sampleRate }];
}
