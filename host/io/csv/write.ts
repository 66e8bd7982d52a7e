// Writes a table: a row for each sample, bin or spike.
import { setImmediate as yieldTurn } from "node:timers/promises";
import { rounded } from "../../math/statistics.ts";
import type { Samples } from "../../model/samples.ts";
import type { Contents } from "../contents.ts";
import type { OutputFile } from "../files/output-file.ts";
import type { Signal } from "../formats/holdings.ts";
import { timedBlocks } from "../holdings/physical.ts";
import { type Recording, rowOf } from "../recording.ts";
import type { Sorting } from "../spikes/spike-train.ts";
import { cleanTime, cleanValue, formatName } from "./format.ts";

const CHARACTERS_HELD = 2 ** 18;
/** Enough for what a rig stores, and it drops the dust of a gain's product. */
const DIGITS = 12;

type Cell = string | number | undefined;
/** A cell that is undefined is left out. */
type Rows = AsyncIterable<Cell[]> | Iterable<Cell[]>;

export async function writeCsv(file: OutputFile, contents: Contents): Promise<void> {
  const rows: Rows =
    contents.kind === "signal"
      ? signalRows(contents.signal)
      : contents.kind === "bins"
        ? countRows(contents.recording)
        : spikeRows(contents.sorting);
  let text = "";
  for await (const row of rows) {
    text += `${row.filter((cell) => cell !== undefined).join(",")}\n`;
    if (text.length < CHARACTERS_HELD) continue;
    file.write(text);
    text = "";
    await yieldTurn();
  }
  file.write(text);
}

function cellsOf(values: Samples): number[] {
  const digits = values instanceof Float32Array ? 7 : DIGITS;
  return Array.from(values, (value) => (Number.isInteger(value) ? value : rounded(value, digits)));
}

async function* signalRows(signal: Signal): AsyncGenerator<Cell[]> {
  const { sampleRate, channels } = signal;
  yield [
    sampleRate === undefined ? "index" : "time_s",
    ...channels.map(({ name }) => formatName(name)),
  ];
  const width = channels.length;
  for await (const { times, values } of timedBlocks(signal, sampleRate ?? 1))
    for (const [row, time] of times.entries())
      yield [cleanTime(time), ...cellsOf(values.subarray(row * width, (row + 1) * width))];
}

function* countRows({ times, counts, lfp, targets }: Recording): Generator<Cell[]> {
  const all = [counts, ...(lfp ? [lfp] : []), ...targets.values()];
  yield [times && "time_s", ...all.flatMap(({ names }) => names.map(formatName))];
  for (let row = 0; row < counts.length; row++)
    yield [times && cleanTime(times[row]), ...all.flatMap((series) => cellsOf(rowOf(series, row)))];
}

function* spikeRows(sorting: Sorting): Generator<Cell[]> {
  const { samples, seconds, units, unitNames, amplitudes } = sorting;
  const names = unitNames.map(formatName);
  yield [samples && "sample", "unit", amplitudes && "amplitude", seconds && "time_s"];
  for (const [spike, unit] of units.entries())
    yield [
      samples?.[spike],
      names[unit],
      amplitudes && cleanValue(amplitudes[spike]),
      seconds && cleanTime(seconds[spike]),
    ];
}
