import { groupBy } from "../../math/group-by.ts";
import { findName, indicesOf, splitList } from "../names.ts";
import { DEFAULT_TARGET, type OpenOptions } from "../options.ts";
import { canonical, splitAxis } from "./vocabulary.ts";

/** Columns of a table that make one series. */
export interface Group {
  readonly names: readonly string[];
  readonly columns: readonly number[];
}

const AXIS_ORDER = new Intl.Collator("en", { numeric: true });

/** The name of the target in use: the user's, else the model's, else the default. */
export function targetKey({ target, expected }: OpenOptions): string {
  if (target !== undefined || !expected?.targetNames.length) return target ?? DEFAULT_TARGET;
  const targets = new Set(expected.targetNames.map((name) => splitAxis(name).target));
  return [...(targets.size === 1 ? targets : expected.targetNames)].join(",");
}

/** The columns of the target in use, if the table has them. */
export function findTarget(names: readonly string[], options: OpenOptions): Group | undefined {
  const { target, expected } = options;
  const fitted = target === undefined && expected && findColumns(names, expected.targetNames);
  if (fitted) return { names: expected.targetNames, columns: fitted };

  const key = targetKey(options);
  const grouped = !key.includes(",") && groupByPrefix(names, indicesOf(names)).get(canonical(key));
  if (grouped) return grouped;
  const prefixed = indicesOf(names).filter(
    (column) => !key.includes(",") && canonical(names[column]).startsWith(`${canonical(key)}_`),
  );
  const columns = findColumns(names, splitList(key)) ?? prefixed;
  if (columns.length === 0) return undefined;
  return { names: columns.map((column) => names[column]), columns };
}

/** Gathers the likes of `velocity_x` and `velocity_y` into `velocity`, in the order of their axes. */
export function groupByPrefix(
  names: readonly string[],
  columns: readonly number[],
): Map<string, Group> {
  const members = columns.map((column) => ({ column, ...splitAxis(names[column]) }));
  const groups = new Map<string, Group>();
  for (const all of groupBy(members, ({ target }) => target)) {
    // Beside its components, a bare `velocity` is their magnitude.
    const axes = all.some(({ axis }) => axis) ? all.filter(({ axis }) => axis) : all;
    axes.sort((one, other) => AXIS_ORDER.compare(one.axis, other.axis));
    groups.set(all[0].target, {
      names: axes.map(({ column }) => canonical(names[column])),
      columns: axes.map(({ column }) => column),
    });
  }
  return groups;
}

/** One column for each wanted name, however it is spelled, or undefined if any is missing. */
export function findColumns(
  names: readonly string[],
  wanted: readonly string[],
): number[] | undefined {
  const keys = names.map(canonical);
  const columns = wanted.map((name) => {
    const column = findName(names, name);
    return column >= 0 ? column : keys.indexOf(canonical(name) || name);
  });
  const complete = !columns.includes(-1) && new Set(columns).size === columns.length;
  return complete && columns.length > 0 ? columns : undefined;
}
