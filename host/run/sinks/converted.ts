// Results as NWB, an archive or a Phy folder. Those are written whole, so the results wait in memory.
// They hold the same digits as the CSV of the same run.
import type { Contents } from "../../io/contents.ts";
import {
  type ConvertOptions,
  checkWritable,
  formatOf,
  writeContents,
} from "../../io/convert/convert.ts";
import { openContents } from "../../io/convert/open.ts";
import { nameOfColumns } from "../../io/convert/series-table.ts";
import { cleanTime, cleanValue, formatHeader, formatRows } from "../../io/csv/format.ts";
import { rescue } from "../../io/files/output-file.ts";
import type { Holdings, SpikeTimes } from "../../io/formats/holdings.ts";
import { signalOfSeries } from "../../io/holdings/behaviour.ts";
import { VALUES_MAX } from "../../io/limits.ts";
import { type Output, sliceSeries } from "../../io/recording.ts";
import { formatSpike, formatSpikeHeader } from "../../io/spikes/csv.ts";
import type { SpikeTrain } from "../../io/spikes/spike-train.ts";
import { type SpikesOutput, type Unit, binSecondsOf } from "../../model/ends.ts";
import { InputError } from "../../model/errors.ts";
import type { Model } from "../../model/model.ts";
import type { Sink } from "../source.ts";
import { HeldRows, HeldSpikes } from "./memory.ts";

const RESCUED_ROWS = 4096;

type Warn = (message: string) => void;

/** Undefined for a name that stands for CSV. `source` opens the recording again, for a sorter's waveforms. */
export function planConverted(
  path: string,
  model: Model,
  source: ConvertOptions,
  warn: Warn,
): ((input: { readonly name: string }) => Sink) | undefined {
  const format = formatOf(path);
  if (format !== "nwb" && format !== "npz" && format !== "phy") return undefined;
  const { output } = model;
  const sorts = output.kind === "spikes";
  if (format === (sorts ? "npz" : "phy"))
    throw new InputError(
      `${path}: a ${sorts ? "sorter writes CSV, NWB or a Phy folder" : "decoder writes CSV, NWB or an archive"}. Name one of those.`,
    );
  checkWritable(path, format);

  return ({ name }) => {
    const held = sorts ? new HeldSpikes(output.units.length) : new HeldRows(output.names);
    const trainOf = (spikes: HeldSpikes): SpikeTrain => spikes.trainFor({ name, sampleRate: NaN });
    return {
      path,
      write(results) {
        held.write(results);
        if (held.size <= VALUES_MAX) return;
        throw new InputError(
          `${path}: it is built in memory, which holds ${VALUES_MAX} values. Write CSV for a longer run.`,
        );
      },
      async commit() {
        try {
          const contents =
            held instanceof HeldRows
              ? rowContents(name, held.outputFor(name), binSecondsOf(model) as number)
              : await openContents(
                  name,
                  format,
                  source,
                  holdingsOf(name, trainOf(held), (output as SpikesOutput).units),
                );
          (await writeContents(path, format, contents)).forEach((warning) => warn(warning));
        } catch (error) {
          const lines =
            held instanceof HeldRows ? rowLines(held.outputFor(name)) : spikeLines(trainOf(held));
          throw held.size > 0 ? rescue(error, "output.csv", lines) : error;
        }
      },
    };
  };
}

function rowContents(name: string, { times, values }: Output, binSeconds: number): Contents {
  if (times.length === 0) throw new InputError(`${name}: it is too short to give any output.`);
  const series = { ...values, values: values.values.map(cleanValue) };
  const signal = signalOfSeries(nameOfColumns(values.names), series, times.map(cleanTime));
  // One row does not tell its rate.
  const clock = { sampleRate: 1 / binSeconds, segments: [{ sample: 0, seconds: times[0] }] };
  return { name, kind: "signal", signal: times.length > 1 ? signal : { ...signal, ...clock } };
}

/** Units that never fired are left out. */
function holdingsOf(
  path: string,
  { samples, units, amplitudes }: SpikeTrain,
  all: readonly Unit[],
): Holdings {
  const fired = [...new Set(units)].sort((one, other) => one - other);
  const places = new Map(fired.map((unit, place) => [unit, place]));
  const set: SpikeTimes = {
    name: "spikes",
    sources: fired.map(String),
    described: fired.map((unit) => all[unit]),
    count: samples.length,
    ticksPerSecond: undefined,
    read: async () => ({
      ticks: samples,
      sources: units.map((unit) => places.get(unit) as number),
      amplitudes: amplitudes?.map((amplitude) => Number(amplitude.toPrecision(4))),
    }),
  };
  return { path, format: "run", signals: [], spikes: [set], warnings: [], events: async () => [] };
}

function* rowLines({ times, values }: Output): Generator<string> {
  yield formatHeader(values.names);
  for (let row = 0; row < times.length; row += RESCUED_ROWS) {
    const end = Math.min(row + RESCUED_ROWS, times.length);
    yield formatRows(times.subarray(row, end), sliceSeries(values, row, end).values);
  }
}

function* spikeLines({ samples, units, amplitudes }: SpikeTrain): Generator<string> {
  yield formatSpikeHeader();
  for (const [at, sample] of samples.entries())
    yield formatSpike({ sample, unit: units[at], amplitude: amplitudes?.[at] ?? 1 });
}
