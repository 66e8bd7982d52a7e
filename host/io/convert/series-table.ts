// Tells a table of signals, such as a decoder's output, from one of counts.
import { InputError } from "../../model/errors.ts";
import { outputFromCsv } from "../csv/recording.ts";
import { type OpenOptions, openRecording } from "../open.ts";
import { type Output, columnOf } from "../recording.ts";

/** A table with rows closer than this is a signal, whatever its values. */
const BIN_SECONDS_MIN = 1e-3;

/** Undefined for a table of counts. */
export async function seriesIn(
  path: string,
  bytes: Buffer,
  options: OpenOptions,
): Promise<Output | undefined> {
  try {
    const table = outputFromCsv(path, bytes, true);
    return (await isOfCounts(table, options)) ? undefined : table;
  } catch (error) {
    // A bad cell is as bad in counts, but a table of those may lack a header or a time.
    if (error instanceof InputError && !/: line \d/.test(error.message)) return undefined;
    throw error;
  }
}

/** A table with numbered columns of whole counts is meant as counts, even if it is then refused as such. */
async function isOfCounts({ name, times, values }: Output, options: OpenOptions): Promise<boolean> {
  if (times[1] - times[0] < BIN_SECONDS_MIN * 0.99) return false;
  const areCounts = (column: number): boolean =>
    columnOf(values, column).every(
      (value) => Number.isNaN(value) || (value >= 0 && Number.isInteger(value)),
    );
  if (
    values.names.some((own, column) => /\d/.test(own) && !/^output_/.test(own) && areCounts(column))
  )
    return true;
  const recording = await openRecording(name, options).catch(() => undefined);
  return recording !== undefined && (recording.targets.size > 0 || options.columns !== undefined);
}

/** `velocity` for `velocity_x` and `velocity_y`. */
export function nameOfColumns(names: readonly string[]): string {
  const stems = new Set(names.map((name) => name.replace(/_([xyz]|\d+)$/, "")));
  return stems.size === 1 ? [...stems][0] : "signal";
}
