// A small table whose cells are text, as a spreadsheet saves it.
import { InputError } from "../../model/errors.ts";
import { readCsv } from "../file.ts";
import { SEPARATORS, splitCells } from "./cells.ts";
import { restoreName } from "./format.ts";
import { type Line, LineSplitter } from "./lines.ts";

/** The header is looked for in this many lines, as a title may stand above it. */
const HEAD_LINES = 10;
const NO_ROW = /^\s*(#|sep=.$|```|[\s,;|]*$)/;
const OPEN_QUOTE = /(^|[,;\t|]) *"(?:[^"]|"")*$/;

/** From the header on, which is the line with the most headings. */
export async function readTextTable(
  path: string,
  isHeading: (cell: string) => boolean,
): Promise<{ line: number; cells: string[] }[]> {
  const bytes = await readCsv(path, "or a workbook. Save the table as CSV");
  const splitter = new LineSplitter(path);
  const rows = rowsOf(path, [...splitter.push(bytes), ...splitter.end()]);
  const separatorOf = (text: string): string =>
    SEPARATORS.find((own) => splitCells(text, own).length > 1) ?? ",";
  const counts = rows
    .slice(0, HEAD_LINES)
    .map(({ text }) => splitCells(text, separatorOf(text)).filter(isHeading).length);
  const table = rows.slice(counts.indexOf(Math.max(...counts)));
  if (table.length < 2)
    throw new InputError(`${path}: it has no rows. Give a header, and then a row for each file.`);
  const separator = separatorOf(table[0].text);
  return table.map(({ line, text }) => ({
    line,
    cells: splitCells(text, separator).map((cell) => restoreName(cell).normalize()),
  }));
}

/** A line break inside quotes becomes a space. */
function rowsOf(path: string, lines: readonly Line[]): Line[] {
  const rows: Line[] = [];
  const hasOddQuotes = (text: string): boolean => text.split('"').length % 2 === 0;
  let open: Line | undefined;
  for (const own of lines) {
    if (open) {
      open = { ...open, text: `${open.text} ${own.text}` };
      if (!hasOddQuotes(own.text)) continue;
      rows.push(open);
      open = undefined;
    } else if (NO_ROW.test(own.text)) continue;
    else if (hasOddQuotes(own.text) && OPEN_QUOTE.test(own.text)) open = own;
    else rows.push(own);
  }
  if (open) throw new InputError(`${path}: a quote on line ${open.line} never closes. Close it.`);
  return rows;
}
