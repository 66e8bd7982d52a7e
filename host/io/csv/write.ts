// Writes a table: a row for each sample, bin or spike.
import { setImmediate as yieldTurn } from "node:timers/promises";
import type { Contents, Sorting } from "../contents.ts";
import type { OutputFile } from "../files/output-file.ts";
import type { Signal } from "../formats/holdings.ts";
import { timedBlocks } from "../holdings/physical.ts";
import { type Recording, rowOf } from "../recording.ts";
import { cleanTime, formatName } from "./format.ts";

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

function cellsOf(values: Float32Array | Float64Array): number[] {
  const digits = values instanceof Float32Array ? 7 : DIGITS;
  return Array.from(values, (value) =>
    Number.isInteger(value) ? value : Number(value.toPrecision(digits)),
  );
}

async function* signalRows(signal: Signal): AsyncGenerator<Cell[]> {
  const { sampleRate, channels } = signal;
  yield [
    sampleRate === undefined ? "index" : "time_s",
    ...channels.map(({ name }) => formatName(name)),
  ];
  for await (const { times, values } of timedBlocks(signal, sampleRate ?? 1))
    for (let row = 0; row < times.length; row++)
      yield [
        cleanTime(times[row]),
        ...cellsOf(
          (values as Float64Array).subarray(row * channels.length, (row + 1) * channels.length),
        ),
      ];
}

function* countRows({ times, counts, lfp, targets }: Recording): Generator<Cell[]> {
  const all = [counts, ...(lfp ? [lfp] : []), ...targets.values()];
  yield [times && "time_s", ...all.flatMap(({ names }) => names.map(formatName))];
  for (let row = 0; row < counts.length; row++)
    yield [times && cleanTime(times[row]), ...all.flatMap((series) => cellsOf(rowOf(series, row)))];
}

function* spikeRows({
  samples,
  seconds,
  units,
  unitNames,
  amplitudes,
}: Sorting): Generator<Cell[]> {
  const names = unitNames.map(formatName);
  yield [samples && "sample", "unit", amplitudes && "amplitude", seconds && "time_s"];
  for (const [spike, unit] of units.entries())
    yield [
      samples?.[spike],
      names[unit],
      amplitudes && Number(amplitudes[spike].toPrecision(7)),
      seconds && cleanTime(seconds[spike]),
    ];
}
