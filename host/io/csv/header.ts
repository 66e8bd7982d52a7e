import { InputError } from "../../model/errors.ts";
import { plural } from "../wording.ts";
import { filledWidth, isText, isValue, SEPARATORS, splitCells } from "./cells.ts";
import type { Line } from "./lines.ts";
import { isColumnName, isNotNeural } from "./vocabulary.ts";

export type Recogniser = (names: readonly string[]) => boolean;

export interface Header {
  readonly names: readonly string[];
  /** The row between the names and the data, if there is one. */
  readonly units: readonly string[];
}

/** From this width on, a first row of 0, 1, 2… is pandas's default header rather than counts. */
const NUMBERED_HEADER_WIDTH_MIN = 6;
const PREAMBLE_LINES_MAX = 100;

/** The lines above a table's data: titles, comments, names and units. */
export class Preamble {
  private readonly lines: Line[] = [];
  lastComment = "";

  constructor(private readonly file: string) {}

  add(line: Line): void {
    if (this.lines.push(line) <= PREAMBLE_LINES_MAX) return;
    throw new InputError(
      `${this.file}: there is no row of numbers in its first ${line.line} lines. Give a table with one bin a line, or an .npz file.`,
    );
  }

  /** Whether a line is the first of the data. It looks no further, so that a stream never waits. */
  endsAt(cells: readonly string[], separator: string): boolean {
    const values = cells.filter(isValue).length;
    const texts = cells.filter(isText).length;
    if (values === 0) return false;
    const headers = this.lines
      .map(({ text }) => splitNames(text, separator))
      .filter((names) => fits(names, cells));
    if (headers.length > 0) {
      // Details such as "Rate,30000" also come in lines of equal width, with the label first.
      return (
        values > texts ||
        isValue(cells[0]) ||
        headers.some((names) => names.filter(isColumnName).length > 1)
      );
    }
    if (texts > 0) return isValue(cells[0]) && !couldBeNames(cells);
    const labels = cells.slice(cells[0] === "" ? 1 : 0, filledWidth(cells));
    const numbered = labels.every((cell, column) => cell === String(column));
    return !(numbered && (cells[0] === "" || labels.length >= NUMBERED_HEADER_WIDTH_MIN));
  }

  /** Finds the line that names the cells of the first row of data. */
  headerFor(first: Line, separator: string): Header | undefined {
    const cells = splitCells(first.text, separator);
    const rows = this.lines.map(({ text }) => {
      const names = splitNames(text, separator);
      // R's write.table gives no name to its quoted row numbers.
      const short = first.text.startsWith('"1"') && names.length === cells.length - 1;
      return short ? ["", ...names] : names;
    });
    const fitting = rows.filter((names) => fits(names, cells) && couldBeNames(names));
    // Rows of units or of group names repeat themselves, and use fewer of the usual words.
    const merit = (names: string[]): number =>
      new Set(names.filter(Boolean)).size + (names.some(isNotNeural) ? 1.5 : 0);
    const names = fitting
      .slice()
      .sort((one, other) => merit(one) - merit(other))
      .at(-1);

    const below = names ? rows.slice(rows.indexOf(names) + 1) : [];
    if (names && below.length <= 1 && !below.flat().some(isValue)) {
      return { names, units: below[0] ?? [] };
    }
    const commented = names ? undefined : this.commentedNames(cells, separator);
    if (commented) return { names: commented, units: [] };
    if (!names && rows.every((row) => row.length <= 1)) return undefined;

    const [{ line }] = this.lines.slice(-1);
    const [last] = rows.slice(-1);
    const problem = fits(last, cells)
      ? `line ${line} is neither a header nor a row of numbers`
      : `line ${line} has ${plural(last.length, "cell")} but line ${first.line} has ${cells.length}`;
    throw new InputError(
      `${this.file}: ${problem}. Give every column one name and one value a line, and start any other line with #.`,
    );
  }

  /** numpy.savetxt writes its header as a comment, with whatever separator its caller typed. */
  private commentedNames(cells: readonly string[], separator: string): string[] | undefined {
    for (const candidate of [separator, ...SEPARATORS]) {
      const names = splitNames(this.lastComment, candidate);
      // A sentence can have as many words as the table has columns.
      const telling = candidate === " " ? isColumnName : isText;
      if (fits(names, cells) && names.some(telling) && couldBeNames(names)) return names;
    }
    return undefined;
  }
}

function splitNames(text: string, separator: string): string[] {
  const cells = splitCells(text, separator);
  return cells.slice(0, filledWidth(cells));
}

function fits(names: readonly string[], cells: readonly string[]): boolean {
  return names.length >= filledWidth(cells) && names.length <= cells.length;
}

/** Tells a header with numbers for channel names from a row of data with a stray word. */
function couldBeNames(cells: readonly string[]): boolean {
  const numbers = cells.filter(isValue).map(Number);
  const texts = cells.filter(isText);
  const consecutive = numbers.every((number, index) => number === numbers[0] + index);
  return (
    texts.length >= numbers.length ||
    texts.some(isNotNeural) ||
    (consecutive && (numbers.length >= 3 || texts.length === 0))
  );
}

/** Finds a header by its names, so that the rows under it may be mostly text, or absent. */
export class KnownHeader {
  header: Header | undefined;
  private separator = ",";

  constructor(private readonly recognise: Recogniser) {}

  /** Takes a line or a comment as the header, if it has the names. */
  offer(text: string): boolean {
    const separator = SEPARATORS.find((each) => this.recognise(splitCells(text, each)));
    if (separator === undefined) return false;
    this.header = { names: splitNames(text, separator), units: [] };
    this.separator = separator;
    return true;
  }

  /** The separator of the data if this line is its first, or else undefined. */
  separatorAt(text: string): string | undefined {
    if (this.offer(text) || !this.header) return undefined;
    const { names, units } = this.header;
    // numpy.savetxt writes its header with whatever separator its caller typed.
    const fits = (each: string): boolean => splitCells(text, each).length >= names.length;
    const separator = [this.separator, ...SEPARATORS].find(fits) ?? this.separator;
    const cells = splitCells(text, separator);
    if (filledWidth(cells) === 0) return undefined;
    if (units.length === 0 && !/\d/.test(text) && !cells.some(isValue)) {
      this.header = { names, units: cells };
      return undefined;
    }
    // R's write.table gives no name to its quoted row numbers.
    if (text.startsWith('"1"') && filledWidth(cells) === names.length + 1) {
      this.header = { names: ["", ...names], units };
    }
    return separator;
  }
}
