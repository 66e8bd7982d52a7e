// Tables with one spike a row: its `unit`, its `sample` or its `time_s`, and perhaps its `amplitude`.
import type { UnitLabel } from "../../model/ends.ts";
import { InputError } from "../../model/errors.ts";
import { parseCell } from "../csv/cells.ts";
import { cleanTime } from "../csv/format.ts";
import { isBlank, type Row, rowsIn, Table } from "../csv/table.ts";
import { canonical, timeUnitOf, unitsPerSecond } from "../csv/vocabulary.ts";
import { readWhole } from "../file.ts";
import type { Holdings, SpikeTimes } from "../formats/holdings.ts";
import { headOf } from "../formats/source.ts";
import { quote } from "../wording.ts";
import { labelNamed } from "./spike-train.ts";

/** The names that each column goes by, the usual one first. */
const SAMPLE = ["sample", "samples", "sample_index", "spike_sample", "frame"];
const UNIT = ["unit", "units", "unit_id", "unit_index", "cluster", "cluster_id", "neuron"];
const AMPLITUDE = ["amplitude", "amplitudes"];
const QUALITY = ["group", "label", "quality", "kslabel"];

/** A wider table with a time and a `unit` is more likely one of bins. */
const TIMED_COLUMNS_MAX = 4;
const HEADER_BYTES_READ = 2 ** 16;
const SAMPLE_REMEDY = "Give the index of the spike's peak, in whole samples.";

export function formatSpikeHeader(isTimed = false): string {
  return `sample,unit,amplitude${isTimed ? ",time_s" : ""}\n`;
}

/** One line of a sorter's output. */
export function formatSpike(spike: {
  sample: number;
  unit: number;
  amplitude: number;
  seconds?: number | undefined;
}): string {
  const { seconds } = spike;
  // V8 would keep a plain conversion in its cache of numbers, where a long run's pile up as garbage.
  return `${spike.sample.toFixed(0)},${spike.unit},${Number(spike.amplitude.toPrecision(4))}${seconds === undefined ? "" : `,${cleanTime(seconds)}`}\n`;
}

export function isSpikeTable(file: string, bytes: Buffer): boolean {
  return headerOf(file, bytes) !== undefined;
}

function headerOf(file: string, bytes: Buffer): readonly string[] | undefined {
  const table = new Table(file, isSpikeHeader);
  try {
    rowsIn(table, bytes.subarray(0, HEADER_BYTES_READ)).next();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
  }
  return table.header?.names;
}

export function holdingsFromCsv(file: string, bytes: Buffer): Holdings {
  const names = headerOf(file, bytes);
  if (!names) {
    throw new InputError(
      `${file}: it has no header with the columns sample and unit. Give a table that starts with "sample,unit" and has one spike a line.`,
    );
  }
  const [sample, unit, amplitude] = [SAMPLE, UNIT, AMPLITUDE].map((spellings) =>
    findColumn(file, names, spellings),
  );
  const quality = names.findIndex((name) => QUALITY.includes(canonical(name)));
  const time = sample < 0 || timeIn(names)?.perSecond ? timeIn(names) : undefined;
  const table = new Table(file, isSpikeHeader);
  const [samples, seconds, units, amplitudes]: number[][] = [[], [], [], []];
  const labels = new Map<string, number>();
  const verdicts = new Map<string, UnitLabel | undefined>();
  for (const row of rowsIn(table, bytes)) {
    if (isBlank(row)) continue;
    table.checkWidth(row, names.length);
    if (sample >= 0) samples.push(readSample(table, row, sample));
    if (time) seconds.push(readTime(table, row, time.column) / (time.perSecond ?? 1));
    const label = readLabel(table, row, unit);
    if (!labels.has(label)) labels.set(label, labels.size);
    if (quality >= 0 && !verdicts.get(label))
      verdicts.set(label, labelNamed(row.cells[quality] ?? ""));
    units.push(labels.get(label) as number);
    if (amplitude >= 0) amplitudes.push(table.numberAt(row, amplitude));
  }
  if (!time?.perSecond && seconds.length > 0 && seconds.every(Number.isInteger))
    throw new InputError(
      `${file}: its times are whole numbers, in no stated unit. Name the column sample, time_ms or time_s.`,
    );

  const sources = [...labels.keys()].sort(new Intl.Collator("en", { numeric: true }).compare);
  const ranks = new Int32Array(sources.length);
  sources.forEach((name, rank) => (ranks[labels.get(name) as number] = rank));
  const read: SpikeTimes["read"] = async () => ({
    ticks: Float64Array.from(time ? seconds : samples),
    sources: Int32Array.from(units, (label) => ranks[label]),
    samples: time && sample >= 0 ? Float64Array.from(samples) : undefined,
    amplitudes: amplitude >= 0 ? Float32Array.from(amplitudes) : undefined,
  });
  const set = {
    name: "spikes",
    sources,
    count: units.length,
    ticksPerSecond: time && 1,
    read,
    labels: quality < 0 ? undefined : sources.map((name) => verdicts.get(name)),
  };
  const events: Holdings["events"] = async () => [];
  return { path: file, format: "CSV", signals: [], spikes: [set], warnings: [], events };
}

function isSpikeHeader(names: readonly string[]): boolean {
  const keys = names.map(canonical);
  const has = (spellings: readonly string[]): boolean =>
    keys.some((key) => spellings.includes(key));
  return (
    has(UNIT) && (has(SAMPLE) || (timeIn(names) !== undefined && names.length <= TIMED_COLUMNS_MAX))
  );
}

function timeIn(
  names: readonly string[],
): { column: number; perSecond: number | undefined } | undefined {
  const units = names.map((name) => timeUnitOf(name.replace(/^spike[_ ]?(time)s?/i, "$1")));
  const column = units.findIndex((unit) => unit !== undefined);
  return column < 0 ? undefined : { column, perSecond: unitsPerSecond(units[column] ?? "") };
}

/** Gives -1 if there is no such column. */
function findColumn(file: string, names: readonly string[], spellings: readonly string[]): number {
  const keys = names.map(canonical);
  const key = spellings.find((spelling) => keys.includes(spelling));
  if (key === undefined) return -1;
  if (keys.indexOf(key) === keys.lastIndexOf(key)) return keys.indexOf(key);
  throw new InputError(`${file}: two columns stand for ${quote(key)}. Rename one.`);
}

/** A fraction is refused because it is more likely seconds, or a thousands separator. */
function readSample(table: Table, row: Row, column: number): number {
  const sample = table.numberAt(row, column, SAMPLE_REMEDY);
  if (Number.isSafeInteger(sample)) return sample;
  throw table.refuse(row, column, `is not a sample's index. ${SAMPLE_REMEDY}`);
}

function readTime(table: Table, row: Row, column: number): number {
  const time = table.numberAt(row, column);
  if (Number.isFinite(time)) return time;
  throw table.refuse(row, column, "is no time. Fill it in, or remove the line.");
}

/** A whole number is one unit however it is written: 3, 3.0 or 3.0e+00. */
function readLabel(table: Table, row: Row, column: number): string {
  const cell = row.cells[column];
  if (cell === "")
    throw table.refuse(row, column, "names no unit. Fill it in, or remove the line.");
  const number = parseCell(cell);
  return Number.isSafeInteger(number) ? String(number) : cell;
}

/** Undefined for any other file, and for a pipe. */
export async function findSpikeTable(path: string): Promise<Holdings | undefined> {
  return isSpikeTable(path, headOf(path, HEADER_BYTES_READ))
    ? holdingsFromCsv(path, await readWhole(path))
    : undefined;
}
