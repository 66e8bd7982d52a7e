// numpy's arrays as named values: a lone .npy, or the members of an .npz.
import { listArrays } from "../npz/archive.ts";
import { type NpyHeader, HEADER_BYTES_READ, parseHeader, textsOfNpy } from "../npz/npy.ts";
import type { Blocks } from "./holdings.ts";
import { type Run, gather, planar } from "./layouts.ts";
import { type Source, CUT_SHORT } from "./source.ts";
import { type Fields, type Value, numbersAt } from "./values.ts";

const SLICES_MAX = 1024;

/** A lone .npy file, of which a crash may have left fewer `values` than its header says, or more. */
export function openNpy(source: Source): (NpyHeader & { readonly values: number }) | undefined {
  const header = parseHeader(source.path, "it", source.head(HEADER_BYTES_READ));
  if (!header) return undefined;
  const values = Math.floor((source.size - header.start) / header.type.bytes);
  return { ...header, values: Math.max(values, 0) };
}

/** Each slice of an array with three dimensions is a value of its own. */
export function fieldsOfNpy(source: Source): { fields: Fields; warnings: string[] } {
  const array = openNpy(source);
  source.check(array, "it does not hold plain numbers");
  const { type, start, isFortran, values } = array;
  const shape = array.shape.filter((size) => size !== 1);
  source.check(
    shape.length <= (isFortran ? 2 : 3) && !shape.includes(0),
    `it has the shape (${array.shape.join(", ")}), and not samples × channels`,
  );
  const [stated = 1, inner = 1] = isFortran ? [...shape].reverse() : shape.slice(-2);
  const slices = Math.min(
    shape.length === 3 ? shape[0] : 1,
    SLICES_MAX,
    Math.ceil(values / (stated * inner)),
  );
  const isCut = values < shape.reduce((product, size) => product * size, 1);
  source.check(!isCut || stated >= inner, "it is cut short, with some channels missing");
  const entries = Array.from({ length: slices }, (_, slice): [string, () => Value] => {
    const first = slice * stated * inner;
    const outer = Math.min(stated, Math.floor((values - first) / inner));
    return [
      shape.length === 3 ? `slice${slice}` : "signal",
      () => numbersAt(source, start + first * type.bytes, type, outer, inner),
    ];
  });
  return { fields: new Map(entries), warnings: isCut ? [CUT_SHORT] : [] };
}

export async function fieldsOfNpz(path: string): Promise<Fields> {
  const fields = new Map<string, () => Value>();
  for (const listed of listArrays(path)) {
    const array = await listed.open();
    const texts = array ? undefined : textsOfNpy(await listed.head(2 ** 22));
    if (texts) fields.set(listed.name, () => ({ kind: "texts", texts }));
    if (!array || array.shape.length > 2) continue;
    const [outer = 1, inner = 1] = array.shape;
    const byOuter = array.rows;
    let whole: Promise<Float64Array> | undefined;
    const byInner: Blocks = async function* (from, until) {
      const values = await (whole ??= gather(byOuter, outer, inner, path));
      const run: Run = (row, first, end) => values.subarray(row * inner + first, row * inner + end);
      yield* planar(outer, run)(from, until);
    };
    fields.set(listed.name, () => ({ kind: "numbers", outer, inner, byOuter, byInner }));
  }
  return fields;
}
