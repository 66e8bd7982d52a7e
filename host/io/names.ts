import { InputError } from "../model/errors.ts";
import { listOf, quote } from "./wording.ts";

export function indicesOf(items: { readonly length: number }): number[] {
  return Array.from({ length: items.length }, (_, index) => index);
}

/** The names of channels that a file leaves unnamed. */
export function defaultChannelNames(length: number): string[] {
  return Array.from({ length }, (_, channel) => `ch${channel}`);
}

export function defaultLfpNames(length: number): string[] {
  return Array.from({ length }, (_, channel) => `lfp${channel}`);
}

export function splitList(list: string): string[] {
  return list.split(",").map((item) => item.trim());
}

/** Finds a name as it is spelled or, failing that, in another letter case. Gives -1 if absent. */
export function findName(names: readonly string[], wanted: string): number {
  const exact = names.indexOf(wanted);
  if (exact >= 0) return exact;
  return names.findIndex((name) => name.toLowerCase() === wanted.toLowerCase());
}

/** The columns that a `--columns` list picks, in its order. */
export function pickColumns(file: string, names: readonly string[], list: string): number[] {
  const picked = splitList(list).flatMap((item) => {
    const columns = matchColumns(names, item);
    if (columns.length > 0) return columns;
    throw new InputError(
      `${file}: ${quote(item)} in --columns matches none of its columns (${listOf(names)}). Give names, prefix* or first:last.`,
    );
  });
  return [...new Set(picked)];
}

function matchColumns(names: readonly string[], item: string): number[] {
  const named = findName(names, item);
  if (named >= 0) return [named];
  if (item.endsWith("*")) {
    const prefix = item.slice(0, -1).toLowerCase();
    return indicesOf(names).filter((column) => names[column].toLowerCase().startsWith(prefix));
  }
  const ends = item.split(":").map((end) => findName(names, end.trim()));
  if (ends.length !== 2 || ends.includes(-1)) return [];
  return indicesOf(names).slice(Math.min(...ends), Math.max(...ends) + 1);
}

/** Names for the columns of a target, as an archive's have. */
export function axisNames(stem: string, count: number): string[] {
  return count === 1
    ? [stem]
    : Array.from({ length: count }, (_, axis) => `${stem}_${count <= 3 ? "xyz"[axis] : axis}`);
}
