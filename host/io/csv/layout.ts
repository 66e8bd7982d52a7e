import { InputError } from "../../model/errors.ts";
import { defaultChannelNames, indicesOf, pickColumns } from "../names.ts";
import type { Expected, OpenOptions } from "../options.ts";
import { listOf, quote } from "../wording.ts";
import { filledWidth } from "./cells.ts";
import { findChannels, holdsText, NAME_THE_CHANNELS } from "./channels.ts";
import type { Row, Table } from "./table.ts";
import { findColumns, findTarget, type Group, groupByPrefix } from "./targets.ts";
import { isChannelName, isLfpName, isNotNeural, timeUnitOf, unitsPerSecond } from "./vocabulary.ts";

export type Needs = "counts" | "targets";

export interface TimeColumn {
  readonly column: number;
  /** Undefined when the table states no unit, which means seconds. */
  readonly unitsPerSecond: number | undefined;
}

/** The role of each column of a table. */
export interface Layout {
  readonly width: number;
  readonly time: TimeColumn | undefined;
  readonly channels: Group;
  readonly lfp: Group | undefined;
  /** The target in use. */
  readonly target: Group | undefined;
  readonly otherTargets: ReadonlyMap<string, Group>;
}

/** Assigns roles to the columns, given at least the first row. */
export function layoutOf(
  table: Table,
  samples: readonly Row[],
  options: OpenOptions,
  needs: Needs,
): Layout {
  const filled = Math.max(...samples.map(({ cells }) => filledWidth(cells)));
  const { expected } = options;
  if (table.header) return layoutByName(table, table.header.names, samples, options, needs);

  const byName = layoutByName.bind(null, table, defaultChannelNames(filled), samples, options);
  if (!expected || options.columns !== undefined) return byName(needs);
  const shapes = layoutsByPosition(expected);
  if (needs === "targets")
    shapes.unshift(...layoutsByPosition({ ...expected, channelNames: [], lfpNames: undefined }));
  const usable = shapes.filter(({ target }) => target || needs === "counts");
  return matchWidth(usable, filled, samples[0].cells.length) ?? byName(needs);
}

/** The forms of a line without a header. Of two with the same width, the one without time wins. */
export function layoutsByPosition({ channelNames, lfpNames, targetNames }: Expected): Layout[] {
  return [0, 1].flatMap((start) =>
    [targetNames, []].map((names) => {
      const lfpStart = start + channelNames.length;
      const end = lfpStart + (lfpNames?.length ?? 0);
      const columns = indicesOf(channelNames).map((channel) => start + channel);
      const target = { names, columns: indicesOf(names).map((axis) => end + axis) };
      return {
        width: end + names.length,
        time: start > 0 ? { column: 0, unitsPerSecond: undefined } : undefined,
        channels: { names: channelNames, columns },
        lfp: lfpNames && { names: lfpNames, columns: lfpNames.map((_, at) => lfpStart + at) },
        target: names.length > 0 ? target : undefined,
        otherTargets: new Map(),
      };
    }),
  );
}

/** One empty cell at the end is most likely a trailing separator, and several are gaps. */
export function matchWidth(layouts: Layout[], filled: number, cells: number): Layout | undefined {
  const widths = cells - filled > 1 ? [cells, cells - 1, filled] : [filled, cells];
  return widths.flatMap((width) => layouts.filter((layout) => layout.width === width)).at(0);
}

/** The first column with the name of a time, preferring one that states its unit. */
export function findTime(table: Table, skipped: readonly number[] = []): TimeColumn | undefined {
  const { names = [], units = [] } = table.header ?? {};
  const times = indicesOf(names).flatMap((column) => {
    const unit = skipped.includes(column) ? undefined : timeUnitOf(names[column]);
    if (unit === undefined) return [];
    return [{ column, unitsPerSecond: unitsPerSecond(unit || (units[column] ?? "")) }];
  });
  return times.find((time) => time.unitsPerSecond) ?? times.at(0);
}

/** Whether a column is the row number that pandas or R adds, or has no name for another reason. */
export function isUnnamed(name: string): boolean {
  return /^(|Unnamed: \d+|\.\.\.\d+)$/i.test(name);
}

function layoutByName(
  table: Table,
  names: readonly string[],
  samples: readonly Row[],
  options: OpenOptions,
  needs: Needs,
): Layout {
  const target = findTarget(names, options);
  const time = findTime(
    table,
    options.expected && findColumns(names, options.expected.channelNames),
  );
  const taken = new Set([time?.column, ...(target?.columns ?? [])]);
  const named = indicesOf(names).filter(
    (column) => !taken.has(column) && !isUnnamed(names[column]),
  );
  const lfp = needs === "counts" ? findLfp(table, names, named, options) : undefined;
  const free = named.filter((column) => !lfp?.columns.includes(column));
  const columns = needs === "counts" ? findChannels({ table, names, samples, free }, options) : [];
  if (needs === "counts" && columns.length === 0 && !lfp) {
    throw new InputError(
      `${table.file}: none of its columns (${listOf(names)}) reads as spike counts. Give a recording with counts, or ${NAME_THE_CHANNELS}.`,
    );
  }
  const channels = { names: columns.map((column) => names[column]), columns };
  checkDistinct(table, channels.names);
  checkDistinct(table, target?.names ?? []);

  const isChannel = new Set(columns);
  const behaviour = free.filter((column) => {
    const name = names[column];
    const neural = isChannelName(name) || (/\d/.test(name) && !isNotNeural(name));
    return !isChannel.has(column) && !neural && !holdsText({ samples }, column);
  });
  const otherTargets = groupByPrefix(names, behaviour);
  return { width: names.length, time, channels, lfp, target, otherTargets };
}

/** The columns that are named as LFP, but for any that the user or the model takes for counts. */
function findLfp(
  table: Table,
  names: readonly string[],
  free: readonly number[],
  { columns: list, expected }: OpenOptions,
): Group | undefined {
  const counted = new Set(
    list === undefined
      ? expected && findColumns(names, expected.channelNames)
      : pickColumns(table.file, names, list),
  );
  const columns = free.filter((column) => isLfpName(names[column]) && !counted.has(column));
  const lfp = { names: columns.map((column) => names[column]), columns };
  checkDistinct(table, lfp.names);
  return columns.length > 0 ? lfp : undefined;
}

function checkDistinct(table: Table, names: readonly string[]): void {
  const repeated = names
    .slice()
    .sort()
    .find((name, index, sorted) => name === sorted[index + 1]);
  if (repeated === undefined) return;
  throw new InputError(`${table.file}: two columns stand for ${quote(repeated)}. Rename one.`);
}
