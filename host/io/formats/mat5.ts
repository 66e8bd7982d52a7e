// MATLAB's level 5 files, which are also those of versions 6 and 7.
import { inflateSync, constants } from "node:zlib";
import { FILE_BYTES_MAX } from "../limits.ts";
import { typeOf } from "./layouts.ts";
import { Source, textAt } from "./source.ts";
import { type Fields, type Value, numbersAt } from "./values.ts";

const HEADER_BYTES = 128;
const MATRIX = 14;
const COMPRESSED = 15;
const UTF8 = 16;
/** By an element's type, from 1. */
const CODES = [
  "i1",
  "u1",
  "i2",
  "u2",
  "i4",
  "u4",
  "f4",
  undefined,
  "f8",
  undefined,
  undefined,
  "i8",
  "u8",
];
const CLASS = { cell: 1, struct: 2, char: 4, firstNumeric: 6, lastNumeric: 15 };
const COMPLEX = 0x800;
/** Enough of a compressed variable to find its name in. */
const NAME_BYTES = 2 ** 10;

interface Element {
  readonly type: number;
  readonly start: number;
  readonly size: number;
}

/** Elements in a file, or in the unpacked bytes of one variable. */
class Elements {
  constructor(
    private readonly source: Source,
    private readonly isBigEndian: boolean,
  ) {}

  /** Stops before one that does not end in time, unless `mayBeCut`. */
  *between(from: number, end: number, mayBeCut = false): Generator<Element> {
    for (let at = from; at + 8 <= end;) {
      const [first, size] = this.words({ start: at, size: 8 });
      // A small element has its size in the same word as its type.
      const element =
        first >>> 16
          ? { type: first & 0xffff, start: at + 4, size: Math.min(first >>> 16, 4) }
          : { type: first, start: at + 8, size };
      if (element.start + element.size > end && !mayBeCut) return;
      yield element;
      at =
        element.type === COMPRESSED
          ? element.start + size
          : at + 8 * Math.ceil((element.start + element.size - at) / 8);
    }
  }

  nameOf({ start, size }: Element): string {
    const [, , name] = this.between(start, Math.min(start + size, this.source.size));
    return name ? this.bytes(name).toString("latin1") : "";
  }

  /** Undefined for what is no array of real numbers, text, cell or single structure. */
  valueOf({ type, start, size }: Element): Value {
    const end = Math.min(start + size, this.source.size);
    const [flags, sizes, , ...parts] =
      type === MATRIX ? this.between(start, end, end < start + size) : [];
    if (parts.length === 0) return undefined;
    const [bits = 0] = this.words(flags);
    const [rows = 0, ...rest] = this.words(sizes);
    const [kind, columns] = [bits & 0xff, rest.reduce((product, own) => product * own, 1)];
    if (kind === CLASS.cell)
      return {
        kind: "cells",
        rows,
        length: parts.length,
        at: (index) => this.valueOf(parts[index]),
      };
    if (kind === CLASS.struct)
      return rows * columns === 1 && parts.length > 1
        ? { kind: "fields", fields: this.fieldsOf(parts) }
        : undefined;
    const [data] = parts;
    if (kind === CLASS.char) return { kind: "texts", texts: this.textsOf(data, rows) };
    const code = CODES[data.type - 1];
    if (
      !code ||
      kind < CLASS.firstNumeric ||
      kind > CLASS.lastNumeric ||
      bits & COMPLEX ||
      rest.filter((own) => own > 1).length > 1
    )
      return undefined;
    const stored = typeOf(code, this.isBigEndian);
    this.source.check(
      data.size === rows * columns * stored.bytes,
      "an array does not hold what its shape says",
    );
    const held = Math.floor(Math.min(data.size, end - data.start) / stored.bytes);
    if (held === rows * columns) return numbersAt(this.source, data.start, stored, columns, rows);
    // A crash leaves whole samples only where time runs along the columns, or there is one channel.
    if (columns === 1) return numbersAt(this.source, data.start, stored, 1, held);
    const whole = Math.floor(held / rows);
    return whole >= rows ? numbersAt(this.source, data.start, stored, whole, rows) : undefined;
  }

  bytes({ start, size }: Pick<Element, "start" | "size">): Buffer {
    return this.source.read(start, size);
  }

  private words(element: Pick<Element, "start" | "size">): number[] {
    const bytes = this.bytes({ ...element, size: Math.min(element.size, 128) });
    return Array.from({ length: bytes.length >> 2 }, (_, at) =>
      bytes[this.isBigEndian ? "readUInt32BE" : "readUInt32LE"](4 * at),
    );
  }

  private fieldsOf([width, names, ...values]: Element[]): Fields {
    const [[length = 0], text] = [this.words(width), this.bytes(names)];
    return new Map(
      values.map((value, at) => [textAt(text, at * length, length), () => this.valueOf(value)]),
    );
  }

  /** A text for each row. */
  private textsOf(data: Element, rows: number): string[] {
    const bytes = this.bytes(data);
    const isNarrow = data.type === UTF8 || data.type <= 2;
    const characters = [
      ...new TextDecoder(isNarrow ? "utf-8" : this.isBigEndian ? "utf-16be" : "utf-16le").decode(
        bytes,
      ),
    ];
    const texts = Array.from({ length: Math.min(rows, characters.length) }, () => "");
    characters.forEach((character, at) => (texts[at % texts.length] += character));
    return texts.map((text) => text.trim());
  }
}

export function readMat5(source: Source): { fields: Fields; warnings: string[] } {
  const isBigEndian = source.read(HEADER_BYTES - 2, 2).toString() === "MI";
  const file = new Elements(source, isBigEndian);
  let roomBytes = FILE_BYTES_MAX;
  const unpack = (packed: Buffer, isWhole: boolean): [Elements, Element] => {
    let bytes: Buffer = Buffer.of();
    try {
      bytes = inflateSync(packed, {
        maxOutputLength: Math.max(roomBytes, 1),
        finishFlush: isWhole ? constants.Z_FINISH : constants.Z_SYNC_FLUSH,
      });
    } catch (error) {
      source.check(
        !(error instanceof RangeError),
        "it unpacks to over 1 GiB, which only version 7.3 may",
      );
    }
    if (isWhole) roomBytes -= bytes.length;
    const elements = new Elements(new Source(source.path, bytes), isBigEndian);
    const [element] = elements.between(0, bytes.length, !isWhole);
    source.check(element, "a variable is damaged");
    return [elements, element];
  };

  const fields = new Map<string, () => Value>();
  let end = HEADER_BYTES;
  for (const element of file.between(HEADER_BYTES, source.size, true)) {
    end = element.start + element.size;
    const held = Math.min(end, source.size) - element.start;
    if (element.type === MATRIX) fields.set(file.nameOf(element), () => file.valueOf(element));
    if (element.type !== COMPRESSED) continue;
    if (held < Math.min(element.size, NAME_BYTES)) break;
    const [start, first] = unpack(
      file.bytes({ ...element, size: Math.min(held, NAME_BYTES) }),
      false,
    );
    let whole: [Elements, Element] | undefined;
    fields.set(start.nameOf(first), () => {
      whole ??= unpack(file.bytes({ ...element, size: held }), held === element.size);
      return whole[0].valueOf(whole[1]);
    });
  }
  return {
    fields,
    warnings:
      end > source.size ? ["it is cut short. Its whole variables and samples were read."] : [],
  };
}
