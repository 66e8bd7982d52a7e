import { InputError } from "../../model/errors.ts";
import { clockOf, widthOf } from "../clock.ts";
import { COLUMNS_MAX, checkValues } from "../limits.ts";
import { checkCounts } from "../match.ts";
import {
  axisNames,
  defaultChannelNames,
  findName,
  indicesOf,
  pickColumns,
  splitList,
} from "../names.ts";
import { DEFAULT_TARGET, type OpenOptions, type Truth, allowsGaps } from "../options.ts";
import { type Recording, type Series, missingSeries } from "../recording.ts";
import { CHAIN_REMEDY, listOf, quote } from "../wording.ts";
import { binsSpannedBy, lfpOf } from "./lfp.ts";
import { type NpyArray, findArray } from "./npy.ts";

interface Matrix extends NpyArray {
  readonly read: NonNullable<NpyArray["read"]>;
}

/** A series, and the index of one of its columns. */
type Column = readonly [Series, number];

export function recordingFromArrays(
  file: string,
  arrays: readonly NpyArray[],
  options: OpenOptions,
): Recording {
  const [array, lfp] = [findArray(arrays, "counts"), findLfp(arrays, options)];
  if (!array && (!lfp || findArray(arrays, "signal"))) throw missingCounts(file, arrays);
  const matrix = toMatrix(file, array ?? binsBesideLfp(file, arrays, options));
  const truth = truthFromArrays(file, array ? arrays : [matrix, ...arrays], options);
  const [length] = matrix.shape;
  const fields = lfp && lfpOf(truth, length, lfp, findArray(arrays, "lfp_rate"));
  if (!array)
    return { ...truth, ...fields, counts: missingSeries([], length), namedChannels: false };

  const texts = findArray(arrays, "channel_names")?.texts?.();
  const given =
    texts?.length === columnsOf(matrix) && new Set(texts).size === texts.length ? texts : undefined;
  let counts = readSeries(matrix, given ?? defaultChannelNames(columnsOf(matrix)));
  if (options.columns !== undefined)
    counts = gather(pickColumns(file, counts.names, options.columns).map((at) => [counts, at]));
  checkCounts(file, counts, lfp !== undefined || allowsGaps(options));
  const names = given ? counts.names : defaultChannelNames(counts.names.length);
  return { ...truth, ...fields, counts: { ...counts, names }, namedChannels: given !== undefined };
}

/** Unless it is what is to be decoded. */
function findLfp(arrays: readonly NpyArray[], options: OpenOptions): NpyArray | undefined {
  const target = options.target ?? options.expected?.targetNames[0] ?? "";
  return /^lfp(_([xyz]|\d+))?(,|$)/i.test(target) ? undefined : findArray(arrays, "lfp");
}

/** Stands in for the counts of an archive that has only LFP, to say how many bins there are. */
function binsBesideLfp(file: string, arrays: readonly NpyArray[], options: OpenOptions): NpyArray {
  const lfp = toMatrix(file, findLfp(arrays, options) as NpyArray);
  const [rate, width] = [findArray(arrays, "lfp_rate"), findArray(arrays, "bin_s")];
  const perBin = findArray(arrays, options.target ?? DEFAULT_TARGET) ?? findArray(arrays, "time_s");
  const seconds = width ? readWidth(file, width) : options.binSeconds;
  const bins = rate ? (perBin?.shape[0] ?? binsSpannedBy(lfp, rate, seconds)) : lfp.shape[0];
  return { ...lfp, name: "counts", shape: [bins] };
}

export function truthFromArrays(
  file: string,
  arrays: readonly NpyArray[],
  options: OpenOptions,
): Truth {
  const counts = findArray(arrays, "counts");
  const width = findArray(arrays, "bin_s");
  const wanted = findArray(arrays, options.target ?? DEFAULT_TARGET);
  // A model can run without a target, so a faulty one is an error only when it is needed.
  const needed = options.target !== undefined || !options.expected;
  const clock = (counts ?? findLfp(arrays, options)) && findArray(arrays, "time_s");
  const own = [counts, width, clock, findLfp(arrays, options), findArray(arrays, "lfp_rate")];
  const others = arrays.filter((array) => !own.includes(array));
  const leading = toMatrix(file, counts ?? wanted ?? others.find(isMatrix) ?? arrays[0]);
  if (wanted && (needed || isTransposed(leading, wanted))) {
    checkAligned(file, leading, toMatrix(file, wanted));
  }

  const [length] = leading.shape;
  const matrices = others.filter(isMatrix).filter(({ shape }) => shape[0] === length);
  checkSize(file, [...new Set([leading, ...matrices])]);
  const targets = new Map(matrices.map((matrix) => [matrix.name, readTarget(matrix)]));
  if (options.target !== undefined && !wanted) {
    const listed = splitList(options.target).map((name) => columnsNamed(targets, name));
    if (listed.every(({ length }) => length > 0))
      targets.set(options.target, gather(listed.flat()));
  }
  const binSeconds = width && readWidth(file, width);
  const times =
    clock?.shape[0] === length && clock.read ? Float64Array.from(clock.read()) : undefined;
  const rises = (time: number, bin: number): boolean =>
    time > (times?.[bin - 1] ?? -Infinity) && time < Infinity;
  if (times && !(times.length === length && times.every(rises)))
    throw new InputError(
      `${file}: "time_s" is not one increasing time for each bin. Correct it, or leave it out.`,
    );
  const stated = { binSeconds: binSeconds ?? (times && widthOf(times)), times };
  return { name: file, ...clockOf(file, length, stated, options.binSeconds), targets };
}

export function needsDetector(file: string): InputError {
  return new InputError(
    `${file}: it holds raw voltage ("signal"), not binned spike counts. ${CHAIN_REMEDY}`,
  );
}

function missingCounts(file: string, arrays: readonly NpyArray[]): InputError {
  if (findArray(arrays, "signal")) return needsDetector(file);
  return new InputError(
    `${file}: there is no array "counts" among ${listOf(arrays.map(({ name }) => name))}. Save bins × channels with numpy.savez(path, counts=..., bin_s=...).`,
  );
}

function isMatrix(array: NpyArray): array is Matrix {
  const { read, shape } = array;
  return read !== undefined && [1, 2].includes(shape.length) && !shape.includes(0);
}

function toMatrix(file: string, array: NpyArray): Matrix {
  if (isMatrix(array)) return array;
  const problem = array.read
    ? `has the shape (${array.shape.join(", ")}). Save it with one row a bin, in one or two dimensions`
    : "does not hold plain numbers. Convert it with .astype(float)";
  throw new InputError(`${file}: array ${quote(array.name)} ${problem}.`);
}

function columnsOf(matrix: Matrix): number {
  return matrix.shape[1] ?? 1;
}

function isTransposed(counts: NpyArray, target: NpyArray): boolean {
  const [rows, columns] = counts.shape;
  return target.shape[0] !== rows && columns > rows && target.shape.includes(columns);
}

function checkAligned(file: string, counts: Matrix, target: Matrix): void {
  if (target.shape[0] === counts.shape[0]) return;
  let remedy = "Give both one row a bin, trimming or resampling the target";
  if (isTransposed(counts, target) || target.shape[0] === counts.shape[1]) {
    const both = target.shape[0] === counts.shape[1] ? "" : ` and ${target.name}.T`;
    remedy = `The counts look transposed: save counts.T${both}, with one row a bin`;
  } else if (target.shape[1] === counts.shape[0]) {
    remedy = `The target looks transposed: save ${target.name}.T, with one row a bin`;
  }
  throw new InputError(
    `${file}: "counts" is ${counts.shape.join(" × ")} but ${quote(target.name)} is ${target.shape.join(" × ")}. ${remedy}.`,
  );
}

function checkSize(file: string, matrices: readonly Matrix[]): void {
  const wide = matrices.find((matrix) => columnsOf(matrix) > COLUMNS_MAX);
  if (wide) {
    throw new InputError(
      `${file}: array ${quote(wide.name)} has ${columnsOf(wide)} columns, over the limit of ${COLUMNS_MAX}. If it is transposed, save it with one row a bin.`,
    );
  }
  const total = matrices.reduce((sum, matrix) => sum + matrix.shape[0] * columnsOf(matrix), 0);
  checkValues(file, total);
}

function readWidth(file: string, { shape, read }: NpyArray): number {
  return statedWidth(file, shape.every((size) => size === 1) ? read?.()[0] : undefined);
}

/** The width that `bin_s` gives. `seconds` is undefined if it is not a single number. */
export function statedWidth(file: string, seconds: number | undefined): number {
  if (seconds === undefined || !(seconds > 0 && seconds < Infinity)) {
    throw new InputError(
      `${file}: "bin_s" is ${seconds ?? "not a single number"}. Save the bin width in seconds, like bin_s=0.05.`,
    );
  }
  // As a float32, 0.05 is 0.05000000074505806.
  return Math.fround(seconds) === seconds ? Number(seconds.toPrecision(7)) : seconds;
}

function readSeries(matrix: Matrix, names: readonly string[]): Series {
  return { names, length: matrix.shape[0], values: matrix.read() };
}

function readTarget(matrix: Matrix): Series {
  const series = readSeries(matrix, axisNames(matrix.name, columnsOf(matrix)));
  series.values.forEach((value, index) => {
    if (!Number.isFinite(value)) series.values[index] = NaN;
  });
  return series;
}

/** The columns of the target with this name, or the one column with it. */
function columnsNamed(targets: ReadonlyMap<string, Series>, name: string): Column[] {
  return [...targets].flatMap(([key, series]) =>
    indicesOf(series.names)
      .filter((column) => findName([key, series.names[column]], name) >= 0)
      .map((column): Column => [series, column]),
  );
}

function gather(columns: readonly Column[]): Series {
  const [[{ length }]] = columns;
  const values = new Float64Array(length * columns.length);
  columns.forEach(([series, column], place) => {
    for (let row = 0; row < length; row++) {
      values[row * columns.length + place] = series.values[row * series.names.length + column];
    }
  });
  return { names: columns.map(([series, column]) => series.names[column]), length, values };
}
