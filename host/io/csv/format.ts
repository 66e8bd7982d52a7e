/** A spreadsheet runs a cell that starts like this, unless an apostrophe comes first. */
const FORMULA = /^'*[=+\-@]/;

/** The header line of a decoder's output. */
export function formatHeader(names: readonly string[]): string {
  return `${["time_s", ...names.map(formatName)].join(",")}\n`;
}

/** Rounding to nanoseconds cleans small times, and to 15 digits large ones. */
export function cleanTime(seconds: number): number {
  return Number(Number(seconds.toFixed(9)).toPrecision(15));
}

/** One line of a decoder's output. */
export function formatRow(timeSeconds: number, values: ArrayLike<number>): string {
  const cells = Array.from(values, (value) => Number(value.toPrecision(7)));
  return `${[cleanTime(timeSeconds), ...cells].join(",")}\n`;
}

/** A line for each time. `values` has one row after another. */
export function formatRows(times: readonly number[], values: readonly number[]): string {
  const width = values.length / times.length;
  return times
    .map((time, row) => formatRow(time, values.slice(row * width, (row + 1) * width)))
    .join("");
}

/** Undoes the guard against formulas that `formatHeader` puts on a name. */
export function restoreName(cell: string): string {
  return cell.startsWith("'") && FORMULA.test(cell) ? cell.slice(1) : cell;
}

/** Text as one cell, which a spreadsheet does not run. */
export function formatName(name: string): string {
  const oneLine = name.replace(/\p{Cc}/gu, " ").trim();
  const inert = FORMULA.test(oneLine) ? `'${oneLine}` : oneLine;
  return /[",;]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}
