/** Rows of equal length, one row a bin, stored row after row. */
export interface Series {
  /** One name a column. */
  readonly names: readonly string[];
  readonly length: number;
  readonly values: Float32Array | Float64Array;
}

/** Binned activity, and the behaviour recorded beside it. */
export interface Recording {
  /** What messages call it: usually its path. */
  readonly name: string;
  /** Undefined for a table with no time column, when no width was given. */
  readonly binSeconds: number | undefined;
  /** The time of each bin in seconds. Undefined exactly when `binSeconds` is. */
  readonly times: Float64Array | undefined;
  /** Not negative. For a model that takes gaps, NaN marks a missing count, and beside LFP it may have no columns. */
  readonly counts: Series;
  /** Field potentials, one row a bin. NaN marks a missing sample, as between those of a slower rate. */
  readonly lfp?: Series | undefined;
  /** Why its LFP could not be read, as a message for whoever needs it. */
  readonly lfpProblem?: string | undefined;
  /** Whether the file itself names the channels. If not, they are called ch0, ch1 and so on. */
  readonly namedChannels: boolean;
  /** By name, such as "velocity". NaN marks a missing value. */
  readonly targets: ReadonlyMap<string, Series>;
  /** Why it has no target, as a message for whoever needs one. */
  readonly targetProblem?: string | undefined;
  /** What was odd about its file. */
  readonly warnings?: readonly string[];
}

/** What a decoder wrote: one column an output. */
export interface Output {
  readonly name: string;
  readonly times: Float64Array;
  readonly values: Series;
  /** What went wrong in the run that gave it. */
  readonly warnings?: readonly string[];
}

/** One row of a series, as a view. */
export function rowOf(series: Series, row: number): Float32Array | Float64Array {
  const width = series.names.length;
  return series.values.subarray(row * width, (row + 1) * width);
}

/** One column of a series, as a copy. */
export function columnOf({ names, length, values }: Series, column: number): Float64Array {
  return new Float64Array(length).map((_, row) => values[row * names.length + column]);
}

/** The rows from `start` up to but not including `end`, as a view. */
export function sliceSeries(series: Series, start: number, end: number): Series {
  const width = series.names.length;
  const values = series.values.subarray(start * width, end * width);
  return { names: series.names, length: end - start, values };
}

/** Some rows, as a copy. */
export function pickRows(series: Series, rows: readonly number[]): Series {
  const values = new (series.values instanceof Float32Array ? Float32Array : Float64Array)(
    rows.length * series.names.length,
  );
  rows.forEach((row, place) => values.set(rowOf(series, row), place * series.names.length));
  return { names: series.names, length: rows.length, values };
}

/** A series in which every value is missing. */
export function missingSeries(names: readonly string[], length: number): Series {
  return { names, length, values: new Float32Array(length * names.length).fill(NaN) };
}

/** Two series of one length, side by side. */
export function joinColumns(first: Series, second: Series): Series {
  const names = [...first.names, ...second.names];
  const values = new Float64Array(first.length * names.length);
  for (let row = 0; row < first.length; row++) {
    values.set(rowOf(first, row), row * names.length);
    values.set(rowOf(second, row), row * names.length + first.names.length);
  }
  return { names, length: first.length, values };
}
