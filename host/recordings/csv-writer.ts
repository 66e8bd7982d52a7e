/** A spreadsheet runs a cell that starts like this, unless an apostrophe comes first. */
const FORMULA = /^'*[=+\-@]/;

/** The header line of a decoder's output. */
export function formatHeader(names: readonly string[]): string {
  return `${["time_s", ...names.map(formatName)].join(",")}\n`;
}

/** One line of a decoder's output. */
export function formatRow(timeSeconds: number, values: ArrayLike<number>): string {
  // Rounding to nanoseconds cleans small times, and to 15 digits large ones.
  const time = Number(Number(timeSeconds.toFixed(9)).toPrecision(15));
  const cells = Array.from(values, (value) => Number(value.toPrecision(7)));
  return `${[time, ...cells].join(",")}\n`;
}

/** Undoes the guard against formulas that `formatHeader` puts on a name. */
export function restoreName(cell: string): string {
  return cell.startsWith("'") && FORMULA.test(cell) ? cell.slice(1) : cell;
}

function formatName(name: string): string {
  const oneLine = name.replace(/\p{Cc}/gu, " ").trim();
  const inert = FORMULA.test(oneLine) ? `'${oneLine}` : oneLine;
  return /[",;]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}
