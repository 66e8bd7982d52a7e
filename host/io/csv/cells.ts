/** In order of preference. A space stands for any run of white space. */
export const SEPARATORS = ["\t", ";", ",", "|", " "];

const NUMBER = /^[+\-−]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+\-−]?\d+)?$/i;
const GAP = /^(?:|[+-]?(?:nan|inf|infinity)|na|<na>|#?n\/a|null|none)$/i;
const QUOTED = '"([^"]*(?:""[^"]*)*)"';

/** Matches one cell, quoted or bare, with the separator before it. */
const CELL_PATTERNS = new Map(
  SEPARATORS.map((separator) => {
    const source =
      separator === " "
        ? `\\s+(?:${QUOTED}(?!\\S)|(\\S+))`
        : `[${separator}](?: *${QUOTED} *(?![^${separator}])|([^${separator}]*))`;
    return [separator, new RegExp(source, "gy")];
  }),
);

/** The cells of a line, unquoted and trimmed. */
export function splitCells(text: string, separator: string): string[] {
  const pattern = CELL_PATTERNS.get(separator);
  if (pattern && text.includes('"')) {
    return Array.from((separator + text).matchAll(pattern), ([, quoted, bare]) =>
      (bare ?? quoted.replaceAll('""', '"')).trim(),
    );
  }
  if (separator === " ") return text.trim().split(/\s+/);
  const cells = text.split(separator);
  return /\s/.test(text) ? cells.map((cell) => cell.trim()) : cells;
}

/** Reads a number with either decimal mark. A gap gives NaN, and any other text undefined. */
export function parseCell(cell: string): number | undefined {
  // Most counts are a single digit.
  if (cell.length === 1 && cell >= "0" && cell <= "9") return cell.charCodeAt(0) - 48;
  if (!NUMBER.test(cell)) return GAP.test(cell) ? NaN : undefined;
  let value = Number(cell);
  if (Number.isNaN(value)) value = Number(cell.replace(",", ".").replaceAll("−", "-"));
  return Number.isFinite(value) ? value : NaN;
}

export function isText(cell: string): boolean {
  return parseCell(cell) === undefined;
}

/** Whether a cell holds a number, or a word for a missing one. */
export function isValue(cell: string): boolean {
  return cell !== "" && !isText(cell);
}

/** The number of cells, without the empty ones at the end. */
export function filledWidth(cells: readonly string[]): number {
  return cells.findLastIndex((cell) => cell !== "") + 1;
}

/** The separator that cuts the most values out of a line. */
export function detectSeparator(text: string): string {
  const splits = SEPARATORS.map((separator) => splitCells(text, separator));
  const scores = splits.map((cells) => (cells.length > 1 ? cells.filter(isValue).length : 0));
  const best = Math.max(...scores);
  return best > 0 ? SEPARATORS[scores.indexOf(best)] : ",";
}
