import { filledWidth, isValue, SEPARATORS, splitCells } from "./cells.ts";
import type { Header } from "./header.ts";

export type Recogniser = (names: readonly string[]) => boolean;

/** Finds a header by its names, so that the rows under it may be mostly text, or absent. */
export class KnownHeader {
  header: Header | undefined;
  private readonly recognise: Recogniser;
  private separator = ",";

  constructor(recognise: Recogniser) {
    this.recognise = recognise;
  }

  /** Takes a line or a comment as the header, if it has the names. */
  offer(text: string): boolean {
    const separator = SEPARATORS.find((each) => this.recognise(splitCells(text, each)));
    if (separator === undefined) return false;
    const cells = splitCells(text, separator);
    this.header = { names: cells.slice(0, filledWidth(cells)), units: [] };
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
