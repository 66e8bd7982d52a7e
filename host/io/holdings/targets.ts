// The target of a decoder, from the signals of a file. Velocity may come from position.
import { InputError } from "../../model/errors.ts";
import type { Holdings, Signal } from "../formats/holdings.ts";
import { COLUMNS_MAX, VALUES_MAX } from "../limits.ts";
import { axisNames, splitList } from "../names.ts";
import { DEFAULT_TARGET } from "../options.ts";
import type { Series } from "../recording.ts";
import { listWhole, quote } from "../wording.ts";
import { type Grid, alignTo } from "./align.ts";
import { named, theOne, withChannels } from "./choose.ts";

const SLOPE = /^(.*):velocity$/i;

export interface Target {
  /** As the user gave it. */
  readonly name: string;
  readonly signal: Signal;
  /** Whether it is the signal's rate of change. */
  readonly isSlope: boolean;
  readonly columns: readonly string[];
}

const leafOf = ({ name }: Signal): string => name.split(/[/.]/).at(-1) ?? name;

/** `name` is a signal's, a list of its channels, or either with ":velocity" after it. */
export function findTarget(
  { path, signals }: Pick<Holdings, "path" | "signals">,
  name = DEFAULT_TARGET,
): Target {
  const [, stem = name] = SLOPE.exec(name) ?? [];
  let candidates = named(signals, stem);
  let isSlope = stem !== name;
  if (candidates.length === 0 && name === DEFAULT_TARGET) {
    const behaviour = signals.filter(
      (signal) => signal.role === "behaviour" && !/target|goal|eye|pupil/i.test(signal.name),
    );
    candidates = behaviour.filter((signal) => /vel/i.test(leafOf(signal)));
    isSlope = candidates.length === 0;
    if (isSlope) candidates = behaviour.filter((signal) => /pos|cursor|spatial/i.test(signal.name));
    const slopes = candidates.map((signal) => ({ name: `${signal.name}:velocity` }));
    if (isSlope && slopes.length > 1) theOne(path, slopes, "positions", "--target");
  }
  if (candidates.length === 0)
    candidates = signals.flatMap((signal) => withListed(signal, splitList(stem)) ?? []);
  if (candidates.length === 0) {
    const held = signals
      .filter(({ role }) => role !== "voltage" && role !== "counts")
      .map((signal) => signal.name);
    const remedy =
      held.length > 0
        ? `It holds ${listWhole(held)}: choose with --target NAME, or NAME:velocity.`
        : "Give the behaviour with --behaviour FILE.";
    throw new InputError(`${path}: there is no target ${quote(name)}. ${remedy}`);
  }
  const signal = theOne(path, candidates, "targets", "--target");
  const own = signal.channels.map((channel) => channel.name);
  const isVelocity = isSlope || name === DEFAULT_TARGET;
  const prefix =
    name === DEFAULT_TARGET ? name : leafOf(signal) + (isSlope ? `_${DEFAULT_TARGET}` : "");
  const columns = isVelocity || own[0] === "ch0" ? axisNames(prefix, own.length) : own;
  return { name, signal, isSlope, columns };
}

/** The target that was meant, by the names that `findTarget` gave its columns. */
export function impliedTarget(
  { signals }: { readonly signals: readonly Pick<Signal, "name">[] },
  [column = ""]: readonly string[] = [],
): string | undefined {
  const stem = column.replace(/_([xyz]|\d+)$/, "");
  if (stem === DEFAULT_TARGET) return undefined;
  const position = stem.replace(/_velocity$/, "");
  return named(signals, stem).length === 1
    ? stem
    : named(signals, position).length === 1
      ? `${position}:velocity`
      : undefined;
}

function withListed(signal: Signal, names: readonly string[]): Signal | undefined {
  const picked = names.map((name) =>
    signal.channels.findIndex((channel) => channel.name.toLowerCase() === name.toLowerCase()),
  );
  return picked.includes(-1) ? undefined : withChannels(signal, picked);
}

/** A signal with no rate is taken to have a row for each bin. */
export async function binTarget(
  path: string,
  { name, signal, isSlope, columns }: Target,
  grid: Grid,
): Promise<Series> {
  if (grid.count * columns.length > VALUES_MAX || columns.length > COLUMNS_MAX)
    throw new InputError(
      `${path}: in bins, ${quote(name)} passes the limit of ${VALUES_MAX} values. Widen --bin.`,
    );
  const values = await alignTo(grid, signal, signal.sampleRate ?? 1 / grid.width, isSlope);
  if (values.some(Number.isFinite)) return { names: columns, length: grid.count, values };
  const [own, other] = [signal.segments[0].seconds, grid.origin + grid.first * grid.width].map(
    (seconds) => Number(seconds.toFixed(3)),
  );
  throw new InputError(
    `${path}: ${quote(name)} has no value during the recording: it starts at ${own} s, and the recording at ${other} s. Put both on one clock.`,
  );
}
