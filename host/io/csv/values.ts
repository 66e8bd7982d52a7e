import { NAME_THE_CHANNELS } from "./channels.ts";
import type { TimeColumn } from "./layout.ts";
import type { Row, Table } from "./table.ts";
import type { Group } from "./targets.ts";

const COUNT_REMEDY = `Correct the cell or, if the column is no channel, ${NAME_THE_CHANNELS}.`;
const TIME_REMEDY = "Give every bin its time, as a number of seconds.";

/** `onNegative` is given the refusal of a negative value, and by default throws it. */
export function readCounts(
  table: Table,
  row: Row,
  { columns }: Group,
  gaps: boolean,
  onNegative?: (refusal: () => Error) => void,
): number[] {
  return columns.map((column) => {
    const count = table.numberAt(row, column, COUNT_REMEDY);
    if (count >= 0 || (gaps && Number.isNaN(count))) return count;
    const refusal = (): Error =>
      table.refuse(row, column, `is not a count of zero or more. ${COUNT_REMEDY}`);
    if (!onNegative || Number.isNaN(count)) throw refusal();
    onNegative(refusal);
    return count;
  });
}

export function readTarget(table: Table, row: Row, { columns }: Group): number[] {
  const remedy = "Correct the cell, or empty it to mark a gap.";
  return columns.map((column) => table.numberAt(row, column, remedy));
}

/** A row's time in seconds, which must come after that of the row before. */
export function readTime(table: Table, row: Row, time: TimeColumn, previous = -Infinity): number {
  const seconds = table.numberAt(row, time.column, TIME_REMEDY) / (time.unitsPerSecond ?? 1);
  if (Number.isNaN(seconds)) throw table.refuse(row, time.column, `is not a time. ${TIME_REMEDY}`);
  if (seconds > previous) return seconds;
  const remedy = table.header
    ? "Sort the rows and remove repeats, or remove this column and give --bin."
    : "Lines with one value more than the model takes start with their time: check the number of channels, or add a header.";
  throw table.refuse(row, time.column, `is not after the time before it, ${previous} s. ${remedy}`);
}
