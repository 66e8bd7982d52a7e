import { InputError } from "../../model/errors.ts";
import { clockOf, widthOf } from "../clock.ts";
import { isSigned } from "../match.ts";
import { defaultChannelNames, indicesOf } from "../names.ts";
import { type OpenOptions, type Truth, allowsGaps } from "../options.ts";
import type { Output, Recording, Series } from "../recording.ts";
import { isText, parseCell } from "./cells.ts";
import { holdsText } from "./channels.ts";
import { restoreName } from "./format.ts";
import { type Layout, type Needs, findTime, isUnnamed, layoutOf } from "./layout.ts";
import { isBlank, type Row, rowsIn, Table } from "./table.ts";
import { targetKey } from "./targets.ts";
import { readCounts, readTarget, readTime } from "./values.ts";

/** The rows that are looked at to tell what a column holds. */
const SAMPLE_ROWS = 200;
/** Wider bins under a name like `time` are more likely milliseconds or sample numbers. */
const UNITLESS_WIDTH_MAX = 4;

export function truthFromCsv(file: string, bytes: Buffer, options: OpenOptions): Truth {
  const { name, binSeconds, times, targets } = recordingFromCsv(file, bytes, options, "targets");
  return { name, binSeconds, times, targets };
}

/** With `isAnySeries`, it may have gaps, and columns of text, which are left out. */
export function outputFromCsv(file: string, bytes: Buffer, isAnySeries = false): Output {
  const { table, samples, rows } = openTable(file, bytes);
  const names = table.header?.names ?? [];
  const time = findTime(table);
  const columns = indicesOf(names).filter(
    (column) =>
      column !== time?.column &&
      !isUnnamed(names[column]) &&
      !(isAnySeries && holdsText({ samples }, column)),
  );
  if (!time || columns.length === 0) {
    throw new InputError(
      `${file}: a decoder's output has a header of time_s and one column an output, and a sorter's has sample and unit. Give the CSV that "spikelet run" wrote.`,
    );
  }

  const times: number[] = [];
  const values = new SeriesBuilder(columns.map((column) => restoreName(names[column])));
  for (const row of rows) {
    if (isBlank(row)) continue;
    table.checkWidth(row, names.length);
    times.push(readTime(table, row, time, times.at(-1)));
    const outputs = columns.map((column) => table.numberAt(row, column));
    const gap = outputs.findIndex(Number.isNaN);
    if (gap >= 0 && !isAnySeries)
      throw table.refuse(row, columns[gap], "is no output. Run the decoder again.");
    values.add(outputs);
  }
  return { name: file, times: Float64Array.from(times), values: values.build() };
}

export function recordingFromCsv(
  file: string,
  bytes: Buffer,
  options: OpenOptions,
  needs: Needs = "counts",
): Recording {
  const { table, samples, rows } = openTable(file, bytes);
  const layout = layoutOf(table, samples, options, needs);
  const { time, channels, lfp, target } = layout;
  const gaps = lfp !== undefined || allowsGaps(options);
  const namedChannels = table.header !== undefined;

  const times: number[] = [];
  const names = namedChannels
    ? channels.names.map(restoreName)
    : defaultChannelNames(channels.names.length);
  const counts = new SeriesBuilder(names);
  const fields = new SeriesBuilder(lfp?.names ?? []);
  const inUse = new SeriesBuilder(target?.names ?? []);
  const others = new Map(
    [...layout.otherTargets].map(([key, { names, columns }]) => [
      key,
      { columns, series: new SeriesBuilder(names) },
    ]),
  );
  let negative: Error | undefined;
  for (const row of binsOf(rows, layout, table.blanksAbove, gaps)) {
    table.checkWidth(row, layout.width);
    if (time) times.push(readTime(table, row, time, times.at(-1)));
    counts.add(readCounts(table, row, channels, gaps, (refusal) => (negative ??= refusal())));
    if (lfp) fields.add(readTarget(table, row, lfp));
    if (target) inUse.add(readTarget(table, row, target));
    for (const [key, { columns, series }] of others) {
      // Text in a column that nobody asked for is no reason to refuse the file.
      if (columns.some((column) => isText(row.cells[column]))) others.delete(key);
      else series.add(columns.map((column) => parseCell(row.cells[column]) ?? NaN));
    }
  }

  const targets = new Map([...others].map(([key, { series }]) => [key, series.build()]));
  if (target) targets.set(targetKey(options), inUse.build());
  const own = time ? ownClock(file, Float64Array.from(times), time.unitsPerSecond) : {};
  const clock = clockOf(file, counts.length, own, options.binSeconds);
  const series = { counts: counts.build(), ...(lfp && { lfp: fields.build() }), targets };
  if (negative && !(options.expected?.isSigned ?? isSigned(series.counts))) throw negative;
  return { name: file, ...clock, ...series, namedChannels };
}

function ownClock(file: string, times: Float64Array, unitsPerSecond?: number): Partial<Truth> {
  const binSeconds = widthOf(times);
  if (unitsPerSecond === undefined && binSeconds !== undefined && binSeconds > UNITLESS_WIDTH_MAX) {
    throw new InputError(
      `${file}: its times advance by ${binSeconds} a bin, in no stated unit. Name the column time_ms or time_s.`,
    );
  }
  return { binSeconds, times };
}

/** Skips blank rows, except where that is how a gap looks: among bare targets, or counts that may be missing. */
function* binsOf(
  rows: Iterable<Row>,
  layout: Layout,
  blanksAbove: number,
  countsMayLack: boolean,
): Generator<Row> {
  const { width, time, channels } = layout;
  const keepsGaps = !time && (countsMayLack || channels.columns.length === 0);
  let gaps = keepsGaps && !countsMayLack ? blanksAbove : 0;
  for (const row of rows) {
    if (isBlank(row)) {
      if (keepsGaps && row.cells.length >= width) gaps++;
      continue;
    }
    for (; gaps > 0; gaps--) yield { line: row.line, cells: Array<string>(width).fill("") };
    yield row;
  }
}

/** Reads the first rows ahead, to tell what the columns hold. */
function openTable(
  file: string,
  bytes: Buffer,
): { table: Table; samples: Row[]; rows: Iterable<Row> } {
  const table = new Table(file);
  const samples: Row[] = [];
  for (const row of rowsIn(table, bytes)) {
    if (samples.push(row) === SAMPLE_ROWS) break;
  }
  return { table, samples, rows: rowsIn(new Table(file), bytes) };
}

class SeriesBuilder {
  length = 0;
  private values = new Float64Array(0);

  constructor(private readonly names: readonly string[]) {}

  add(row: readonly number[]): void {
    const start = this.length++ * row.length;
    if (start + row.length > this.values.length) {
      const grown = new Float64Array(2 * (start + row.length));
      grown.set(this.values);
      this.values = grown;
    }
    this.values.set(row, start);
  }

  build(): Series {
    const { names, length } = this;
    return { names, length, values: this.values.slice(0, length * names.length) };
  }
}
