// Scores a decoder's output against the truth, matching their rows by time.
import { InputError } from "../model/errors.ts";
import { isSameWidth, widthOf } from "../io/clock.ts";
import { matchNames } from "../io/match.ts";
import { findName } from "../io/names.ts";
import type { Output, Truth } from "../io/open.ts";
import type { Series } from "../io/recording.ts";
import { type Range, rangeOf, targetOf } from "../io/select.ts";
import { listOf } from "../io/wording.ts";
import { STATE_OUTPUTS } from "../model/stages/cursor.ts";
import { type Agreement, compare, meanOf } from "./metrics.ts";

/** Two times name the same bin when they differ by less than this share of its width. */
const TIME_TOLERANCE = 0.25;

/** `from` and `until` select part of the truth, as they would for `run`. */
export interface ScoreOptions extends Range {
  /** By default the target whose columns have the output's names, or else "velocity". */
  readonly target?: string;
}

export interface Score {
  /** Means over the outputs for which they are defined. */
  readonly r2: number;
  readonly r: number;
  readonly outputs: readonly (Agreement & { readonly name: string })[];
  /** The rows that were compared, with NaN where the truth has a gap. */
  readonly times: Float64Array;
  readonly decoded: Series;
  readonly truth: Series;
}

/** A cursor's velocity, without the probabilities and the state that may follow it. */
export function withoutStates(output: Output): Output {
  const { names, length, values } = output.values;
  const axes = names.length - STATE_OUTPUTS.length;
  if (axes < 1 || names.slice(axes).join() !== STATE_OUTPUTS.join()) return output;
  const velocity = values.filter((_, at) => at % names.length < axes);
  return { ...output, values: { names: names.slice(0, axes), length, values: velocity } };
}

export function score(output: Output, truth: Truth, options: ScoreOptions = {}): Score {
  output = withoutStates(output);
  const { names } = output.values;
  const [target, columns] = matchColumns(output, truth, options.target);
  const pairs = matchRows(output, truth, target.length, options);
  const gather = (series: Series, side: 0 | 1, order: readonly number[]): Series => ({
    names: order.map((column) => series.names[column]),
    length: pairs.length,
    values: new Float64Array(pairs.length * names.length).map((_, index) => {
      const row = pairs[Math.floor(index / names.length)][side];
      return series.values[row * series.names.length + order[index % names.length]];
    }),
  });
  const decoded = gather(output.values, 0, [...names.keys()]);
  const expected = gather(target, 1, columns);

  const agreements = compare(decoded.values, expected.values, names.length);
  if (!agreements.some(({ r2 }) => Number.isFinite(r2))) {
    throw new InputError(
      `${truth.name}: its target is missing or constant in all ${pairs.length} bins that it shares with ${output.name}. Score another part, or choose another --target.`,
    );
  }
  return {
    r2: meanOf(agreements.map(({ r2 }) => r2)),
    r: meanOf(agreements.map(({ r }) => r)),
    outputs: agreements.map((agreement, column) => ({ name: names[column], ...agreement })),
    times: Float64Array.from(pairs, ([row]) => output.times[row]),
    decoded,
    truth: expected,
  };
}

/** The target, and which of its columns belongs to each output. */
function matchColumns(output: Output, truth: Truth, name: string | undefined): [Series, number[]] {
  const { names } = output.values;
  const placesIn = (series: Series): number[] =>
    names.map((column) => findName(series.names, column));
  const holdsAll = (series: Series): boolean => !placesIn(series).includes(-1);
  const target =
    (name === undefined && [...truth.targets.values()].find(holdsAll)) || targetOf(truth, name);
  if (holdsAll(target)) return [target, placesIn(target)];
  if (target.names.length === names.length)
    return [target, matchNames(truth.name, target.names, names, output.name)];
  throw new InputError(
    `${truth.name}: its target is ${listOf(target.names)}, but ${output.name} holds ${listOf(names)}. Choose the right one with --target.`,
  );
}

/** Pairs of an output row and a truth row. Every output row must have its bin in the truth. */
function matchRows(output: Output, truth: Truth, length: number, range: Range): [number, number][] {
  const outputWidth = widthOf(output.times);
  const width = truth.binSeconds ?? outputWidth ?? 1;
  if (outputWidth !== undefined && !isSameWidth(outputWidth, width)) {
    throw new InputError(
      `${output.name}: its bin width is ${outputWidth} s, but that of ${truth.name} is ${width} s. Score it against the recording that it was decoded from.`,
    );
  }
  const times = truth.times ?? new Float64Array(length).map((_, bin) => bin * width);
  const [start, end] = rangeOf({ name: truth.name, times, length }, range);
  const slack = TIME_TOLERANCE * width;

  const pairs: [number, number][] = [];
  let bin = 0;
  output.times.forEach((time, row) => {
    // A resumed chain first finishes the bins of the recording before.
    if (time < -slack && times[0] >= 0) return;
    while (times[bin] < time - slack) bin++;
    if (!(times[bin] <= time + slack)) {
      throw new InputError(
        `${output.name}: it has a row at ${time} s, but ${truth.name} has no bin there. Score it against the recording that it was decoded from.`,
      );
    }
    if (bin >= start && bin < end) pairs.push([row, bin]);
  });
  if (pairs.length > 0) return pairs;
  throw new InputError(
    `${output.name}: none of its rows lies in that part of ${truth.name}. Change --from or --until.`,
  );
}
