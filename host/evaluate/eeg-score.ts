// Scores the windows of one or more outputs against their recordings' marks, all together.
import { InputError } from "../model/errors.ts";
import { widthOf } from "../io/clock.ts";
import type { Eeg, Mark } from "../io/eeg/eeg.ts";
import { USUAL_WINDOW_SECONDS, valuesOf } from "../io/eeg/marks.ts";
import { findName } from "../io/names.ts";
import { type Output, rowOf } from "../io/recording.ts";
import { type Range, rangeOf } from "../io/select.ts";
import { listOf } from "../io/wording.ts";
import { type ClassScore, scoreClasses } from "./classes.ts";
import { type Agreement, compare } from "./metrics.ts";

export interface EegScoreOptions extends Range {
  /** The model's. By default the first row's time, up to 5 s or the time between rows. */
  readonly windowSeconds?: number | undefined;
}

interface Compared {
  readonly windowSeconds: number;
  /** For each window that has a truth: its outputs, and the index of its label or its outcome. */
  readonly rows: readonly ArrayLike<number>[];
  readonly truth: readonly number[];
}

/** One column is an outcome, and more are chances. */
export type EegScore = Compared & (ClassScore | (Agreement & { readonly target: string }));

export type ScoredPair = readonly [output: Output, truth: Pick<Eeg, "name" | "marks">];

export function scoreEeg(pairs: readonly ScoredPair[], options: EegScoreOptions = {}): EegScore {
  const [first] = pairs[0];
  const { names } = first.values;
  const usual = Math.max(USUAL_WINDOW_SECONDS, widthOf(first.times) ?? 0);
  const { windowSeconds = Math.min(first.times[0] > 0 ? first.times[0] : usual, usual) } = options;
  const known = pairs.flatMap(([output, { marks }]) => {
    if (output.values.names.join("\n") !== names.join("\n")) {
      throw new InputError(
        `${output.name}: it holds ${listOf(output.values.names)}, but ${first.name} holds ${listOf(names)}. Score each model's outputs by themselves.`,
      );
    }
    const valueAt = valuesOf(marks, readerOf(names, marks), windowSeconds);
    // With a 0 before them, a position in seconds is one on the recording's clock.
    const times = Float64Array.from([0, ...output.times]);
    const [start, end] = rangeOf({ name: output.name, times, length: times.length }, options);
    return [...output.times].flatMap((time, row) => {
      const value = row + 1 >= start && row + 1 < end ? valueAt(time) : undefined;
      return value === undefined ? [] : { row: rowOf(output.values, row), value };
    });
  });
  if (known.length === 0) {
    const labels = [
      ...new Set(pairs.flatMap(([, { marks }]) => marks.flatMap(({ label }) => label ?? []))),
    ];
    throw new InputError(
      `${pairs[0][1].name}: no window of ${windowSeconds} s has a truth for ${listOf(names)}. Its labels are: ${listOf(labels) || "none"}. Give the recording that was run, a table with --labels, or the model's --window.`,
    );
  }
  const [rows, truth] = [known.map(({ row }) => row), known.map(({ value }) => value)];
  if (names.length > 1) return { windowSeconds, rows, truth, ...scoreClasses(names, rows, truth) };
  const outcomes = rows.map(([own]) => own);
  return { windowSeconds, rows, truth, target: names[0], ...compare(outcomes, truth, 1)[0] };
}

/** What a mark says of these outputs. One that is named after a label is that label's share. */
export function readerOf(
  names: readonly string[],
  marks: readonly Mark[],
): (mark: Mark) => number | undefined {
  if (names.length > 1) {
    return ({ label = "" }) => {
      const place = findName(names, label);
      return place < 0 ? undefined : place;
    };
  }
  if (marks.some(({ outcome }) => outcome !== undefined)) return ({ outcome }) => outcome;
  return ({ label }) => (label ? Number(findName(names, label) === 0) : undefined);
}

/** Whether an output's rows are chances. */
export function holdsChances({ values }: Output): boolean {
  const isWhole = (row: number): boolean =>
    Math.abs([...rowOf(values, row)].reduce((sum, own) => sum + own) - 1) < 0.01;
  return (
    values.names.length > 1 &&
    values.values.every((own) => own >= 0 && own <= 1) &&
    Array.from({ length: values.length }).every((_, row) => isWhole(row))
  );
}
