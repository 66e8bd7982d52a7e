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

/** A value as a table of outputs holds it. */
export function cleanValue(value: number): number {
  return Number(value.toPrecision(7));
}

/** A line for each time. `values` has one row after another. */
export function formatRows(times: ArrayLike<number>, values: ArrayLike<number>): string {
  const width = values.length / times.length;
  let text = "";
  for (let row = 0; row < times.length; row++) {
    const cells = [cleanTime(times[row])];
    for (let at = row * width; at < (row + 1) * width; at++) cells.push(cleanValue(values[at]));
    text += `${cells.join(",")}\n`;
  }
  return text;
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
