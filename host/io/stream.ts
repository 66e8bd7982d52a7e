import { InputError } from "../model/errors.ts";
import type { CountsModel } from "../model/model.ts";
import { widthOf } from "./clock.ts";
import { filledWidth } from "./csv/cells.ts";
import { NAME_THE_CHANNELS } from "./csv/channels.ts";
import { type Layout, layoutOf, layoutsByPosition, matchWidth } from "./csv/layout.ts";
import { type Row, Table, isBlank } from "./csv/table.ts";
import type { Group } from "./csv/targets.ts";
import { readCounts, readTarget, readTime } from "./csv/values.ts";
import { expectedBy } from "./expected.ts";
import { judgeStream } from "./live.ts";
import { matchNames, matchWidth as matchBinWidth } from "./match.ts";
import type { Expected, OpenOptions } from "./options.ts";
import { listOf, plural } from "./wording.ts";

/** After this many bins a width that is plainly wrong is refused, and after this many any other. */
const GLANCE_BINS = 16;
const SETTLED_BINS = 256;
const GLANCE_TOLERANCE = 0.1;

export type StreamOptions = OpenOptions & { readonly expected: Expected };

export interface Bin {
  readonly line: number;
  readonly hasHeader: boolean;
  readonly timeSeconds: number | undefined;
  /** With any LFP that is expected after them. */
  readonly counts: Float64Array;
  /** Undefined when the line has no target columns. NaN marks a gap. */
  readonly target: Float64Array | undefined;
  /** Of other named columns, such as `cursor`. */
  valuesOf(name: string): number[] | undefined;
}

export interface BinStream {
  readonly name: string;
  readonly bins: AsyncIterable<Bin>;
}

/** A table of a model's input as it arrives. Its times must step by the model's bin width. */
export function binStreamOf(
  source: AsyncIterable<Uint8Array>,
  name: string,
  options: OpenOptions,
  model: Pick<CountsModel, "input" | "output">,
): BinStream {
  const { input } = model;
  if (options.binSeconds !== undefined) matchBinWidth(name, options.binSeconds, input);
  const times: number[] = [];
  const checkWidth = (tolerance: number): void => {
    const width = widthOf(Float64Array.from(times)) ?? input.binSeconds;
    if (Math.abs(width / input.binSeconds - 1) > tolerance)
      judgeStream(() => matchBinWidth(name, width, input));
  };
  async function* bins(): AsyncIterable<Bin> {
    for await (const bin of streamBins(source, name, { ...options, expected: expectedBy(model) })) {
      if (bin.timeSeconds !== undefined && times.length < SETTLED_BINS) {
        times.push(bin.timeSeconds);
        if (times.length === GLANCE_BINS) checkWidth(GLANCE_TOLERANCE);
        if (times.length === SETTLED_BINS) checkWidth(0);
      }
      yield bin;
    }
    checkWidth(0);
  }
  return { name, bins: bins() };
}

/** Reads a table as it arrives, giving each bin as soon as its line ends. */
export async function* streamBins(
  source: AsyncIterable<Uint8Array>,
  name: string,
  options: StreamOptions,
): AsyncIterable<Bin> {
  const table = new Table(name);
  let layouts = layoutsByPosition(options.expected);
  const { channelNames, lfpNames = [], takesGaps = false, isSigned } = options.expected;
  let named: Layout | undefined;
  let timeSeconds: number | undefined;

  for await (const row of rowsOf(table, source)) {
    // A line of nothing but separators is a bin in which everything is missing.
    if (isBlank(row) && !(takesGaps && row.cells.length > 1 && timeSeconds === undefined)) continue;
    if (table.header || options.columns !== undefined) named ??= namedLayout(table, row, options);
    const { width, time, channels, lfp, target, otherTargets } =
      named ?? positionalLayout(name, row, layouts, takesGaps);
    // The first line settles whether there is a time, or a lost value could shift every channel.
    layouts = layouts.filter((layout) => !layout.time === !time);

    table.checkWidth(row, width);
    timeSeconds = time && readTime(table, row, time, timeSeconds);
    const counts = new Float64Array(channelNames.length + lfpNames.length).fill(NaN);
    counts.set(readCounts(table, row, channels, takesGaps, isSigned ? () => {} : undefined));
    if (lfp) counts.set(readTarget(table, row, lfp), channelNames.length);
    yield {
      line: row.line,
      hasHeader: Boolean(table.header),
      timeSeconds,
      counts,
      target: target && new Float64Array(readTarget(table, row, target)),
      valuesOf: (key) => {
        const group = otherTargets.get(key);
        return group && readTarget(table, row, group);
      },
    };
  }
}

async function* rowsOf(table: Table, source: AsyncIterable<Uint8Array>): AsyncGenerator<Row> {
  for await (const chunk of source) yield* table.push(chunk);
  yield* table.end();
}

function namedLayout(table: Table, first: Row, options: StreamOptions): Layout {
  const layout = layoutOf(table, [first], options, "counts");
  const { channels, target } = layout;
  const { channelNames, lfpNames, targetNames } = options.expected;
  const lfp = lfpNames && layout.lfp;
  if (lfp && lfp.names.length !== lfpNames.length) {
    throw new InputError(
      `${table.file}: it has ${plural(lfp.names.length, "channel")} of LFP, but the model takes ${lfpNames.length}. Send all of those columns, or none.`,
    );
  }
  const isLfpAlone = lfp && (channels.names.length === 0 || channelNames.length === 0);
  if (!isLfpAlone && (channels.names.length !== channelNames.length || channelNames.length === 0)) {
    throw new InputError(
      `${table.file}: it has ${plural(channels.names.length, "channel")} (${listOf(channels.names)}), but the model takes ${channelNames.length}. Send the channels that it was fitted on, or ${NAME_THE_CHANNELS}.`,
    );
  }
  if (target && target.names.length !== targetNames.length) {
    throw new InputError(
      `${table.file}: its target is ${listOf(target.names)}, but the model's is ${listOf(targetNames)}. Send all of those columns, or none.`,
    );
  }
  const inOrder = (group: Group, expected: readonly string[]): Group => {
    const order = table.header
      ? matchNames(table.file, group.names, expected)
      : [...expected.keys()];
    return { names: expected, columns: order.map((place) => group.columns[place]) };
  };
  return {
    ...layout,
    channels: isLfpAlone ? { names: [], columns: [] } : inOrder(channels, channelNames),
    lfp: lfp && inOrder(lfp, lfpNames),
    target: target && inOrder(target, targetNames),
  };
}

function positionalLayout(
  name: string,
  { line, cells }: Row,
  layouts: Layout[],
  takesGaps: boolean,
): Layout {
  // Where the last value may be missing, an empty cell at the end is no stray separator.
  const exact = takesGaps ? layouts.find(({ width }) => width === cells.length) : undefined;
  const layout = exact ?? matchWidth(layouts, filledWidth(cells), cells.length);
  if (layout) return layout;
  const [{ time, channels, lfp, target }] = layouts;
  const fields = lfp ? `, then ${plural(lfp.names.length, "sample")} of LFP,` : "";
  const counts = `${time ? "the time and " : ""}${plural(channels.names.length, "count")}${fields}`;
  const optional = target ? `, then optionally ${listOf(target.names)}` : "";
  throw new InputError(
    `${name}: line ${line} has ${plural(filledWidth(cells), "value")}, but the model takes ${plural(channels.names.length, "channel")}. Send ${counts} a line${optional}.`,
  );
}
