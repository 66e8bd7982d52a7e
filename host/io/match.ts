// Checks a recording against what a model, or another recording, leads one to expect.
import { InputError } from "../model/errors.ts";
import { stagesThat } from "../model/sources.ts";
import { isSameWidth } from "./clock.ts";
import { type Recording, type Series, joinColumns, missingSeries } from "./recording.ts";
import { listOf, plural, quote } from "./wording.ts";

interface Expected {
  readonly channelNames: readonly string[];
  readonly binSeconds: number;
  readonly takesGaps?: boolean;
  readonly offset?: number;
  readonly lfp?: { readonly names: readonly string[] };
}

/** The recording's counts in the expected order of channels, then any LFP that is expected. */
export function matchInput(recording: Recording, expected: Expected, owner = "the model"): Series {
  const counts = matchCounts(recording, expected, owner);
  return expected.lfp
    ? joinColumns(counts, matchLfp(recording, expected.lfp.names, owner))
    : counts;
}

/** In the expected order, or all missing if the recording has none. `owner` is who expects it. */
export function matchLfp(recording: Recording, names: readonly string[], owner: string): Series {
  const { name, counts, lfp, lfpProblem } = recording;
  if (lfpProblem) throw new InputError(lfpProblem);
  if (!lfp) return missingSeries(names, counts.length);
  if (lfp.names.length !== names.length) {
    throw new InputError(
      `${name}: it has ${plural(lfp.names.length, "channel")} of LFP, but ${owner} has ${names.length}. Give the same channels, with NaN for any that is missing.`,
    );
  }
  checkRows(name, lfp, counts.length, "lfp");
  return reorder(lfp, matchNames(name, lfp.names, names, owner));
}

/** The same for its counts, which may be absent only where LFP stands in for them. */
export function matchCounts(recording: Recording, expected: Expected, owner: string): Series {
  const { name, counts, binSeconds } = recording;
  const { channelNames } = expected;
  if (counts.names.length === 0 || channelNames.length === 0) {
    if (!(expected.lfp && recording.lfp)) throw nothingToDecode(recording);
    if (binSeconds !== undefined) matchWidth(name, binSeconds, expected, owner);
    return missingSeries(channelNames, counts.length);
  }
  if (counts.names.length !== channelNames.length) {
    throw new InputError(
      `${name}: it has ${plural(counts.names.length, "channel")}, but ${owner} has ${channelNames.length}. Give the same channels, choosing with --columns if need be, or fit this recording by itself.`,
    );
  }
  if (binSeconds !== undefined) matchWidth(name, binSeconds, expected, owner);
  checkRows(name, counts, counts.length, "counts");
  checkCounts(name, counts, expected.takesGaps, expected.offset !== undefined);
  return recording.namedChannels
    ? reorder(counts, matchNames(name, counts.names, channelNames, owner))
    : counts;
}

function nothingToDecode({ name, counts, lfp, lfpProblem }: Recording): InputError {
  if (lfpProblem) return new InputError(lfpProblem);
  if (counts.names.length > 0)
    return new InputError(`${name}: it has no LFP, and the model takes only that. Add "lfp".`);
  const remedy = lfp
    ? `Only ${stagesThat((stage) => stage.takesLfp)} decodes from LFP, and only if it was fitted on some`
    : "Add some";
  return new InputError(`${name}: it has no spike counts. ${remedy}.`);
}

/** A recording's target with its columns in the expected order. */
export function matchTarget(
  { name, counts }: Pick<Recording, "name" | "counts">,
  target: Series,
  names: readonly string[],
  owner = "the model",
): Series {
  if (target.names.length !== names.length) {
    throw new InputError(
      `${name}: its target is ${listOf(target.names)}, but that of ${owner} is ${listOf(names)}. Choose the right columns with --target.`,
    );
  }
  checkRows(name, target, counts.length, "target");
  return reorder(target, matchNames(name, target.names, names, owner));
}

export function matchWidth(
  name: string,
  binSeconds: number,
  expected: Expected,
  owner = "the model",
): void {
  if (isSameWidth(binSeconds, expected.binSeconds)) return;
  throw new InputError(
    `${name}: its bin width is ${binSeconds} s, but that of ${owner} is ${expected.binSeconds} s. Bin it again at that width, or fit this recording by itself.`,
  );
}

/**
 * Where each expected name stands among as many others. Lists with no name in common, or numbered
 * from 0 in one and from 1 in the other, pair up by position. Any other difference is refused.
 */
export function matchNames(
  file: string,
  names: readonly string[],
  expected: readonly string[],
  owner = "the model",
): number[] {
  const exact = new Map(names.map((name, place) => [name, place]));
  const loose = new Map(names.map((name, place) => [name.toLowerCase(), place]));
  const order = expected.map((name) => exact.get(name) ?? loose.get(name.toLowerCase()) ?? -1);
  if (!order.includes(-1) && new Set(order).size === order.length) return order;

  const numberOf = (name: string): number => Number(/(\d+)\D*$/.exec(name)?.[1]);
  const countsFrom = (list: readonly string[], first: number): boolean =>
    list.every((name, place) => numberOf(name) === first + place);
  const isRenumbered = [0, 1].some(
    (first) => countsFrom(names, first) && countsFrom(expected, 1 - first),
  );
  const missing = expected.filter((_, place) => order[place] < 0);
  if (isRenumbered || [0, expected.length].includes(missing.length)) return [...names.keys()];
  throw new InputError(
    `${file}: it has some of the columns of ${owner}, but not ${listOf(missing)}. Give the same columns under the same names.`,
  );
}

/** Whether it holds features that can be negative, such as z-scores. Among whole numbers, a negative one is more likely a mark for a gap. */
export function isSigned({ values }: Pick<Series, "values">): boolean {
  return values.some((value) => value < 0) && values.some((value) => Math.abs(value % 1) > 0);
}

/** A reader allows signed features, and leaves it to `matchCounts` to refuse them for a model that takes none. */
export function checkCounts(
  file: string,
  counts: Series,
  takesGaps = false,
  takesSigned = isSigned(counts),
): void {
  const { names, values } = counts;
  const least = takesSigned ? -Number.MAX_VALUE : 0;
  const index = values.findIndex(
    (count) => !(count >= least && count < Infinity) && !(takesGaps && Number.isNaN(count)),
  );
  if (index < 0) return;
  const signed =
    values[index] < 0 && isSigned(counts)
      ? " Only a decoder that was fitted on signed features takes them: see docs/recordings.md."
      : "";
  throw new InputError(
    `${file}: "counts" holds ${values[index]} at bin ${Math.floor(index / names.length)}, channel ${names[index % names.length]}. Counts must be finite and not negative: save them without centring${takesGaps ? ", with NaN for a gap" : " or gaps"}.${signed}`,
  );
}

/** A reader cannot get this wrong, but a program that builds its own recording can. */
function checkRows(
  file: string,
  { names, length, values }: Series,
  bins: number,
  what: string,
): void {
  if (length === bins && values.length === bins * names.length) return;
  throw new InputError(
    `${file}: ${quote(what)} must hold ${bins} rows of ${names.length} values. Give it one row a bin.`,
  );
}

function reorder(series: Series, order: readonly number[]): Series {
  if (order.every((place, index) => place === index)) return series;
  const values = series.values.map((_, index) => {
    const column = index % order.length;
    return series.values[index - column + order[column]];
  });
  return { names: order.map((place) => series.names[place]), length: series.length, values };
}
