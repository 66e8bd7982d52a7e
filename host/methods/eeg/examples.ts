// The labelled windows of a study, and the folds that keep each person's together.
import type { Mark } from "../../io/eeg/eeg.ts";
import { clockOf, valuesOf } from "../../io/eeg/marks.ts";
import { listOf, quote } from "../../io/wording.ts";
import { groupBy } from "../../math/group-by.ts";
import { spread } from "../../math/statistics.ts";
import { InputError } from "../../model/errors.ts";
import type { Stage } from "../../model/model.ts";
import { CLASSES_MAX } from "../../model/stages/eeg.ts";
import type { Progress } from "../../runtime/progress.ts";
import { type Sight, probe } from "./probe.ts";
import { type Session, type Study, personIn } from "./study.ts";

const FOLDS = 5;
const WINDOWS_MIN = 5;

export interface Example {
  readonly session: Session;
  /** Its first bin, which is also its row of the session's output. */
  readonly window: number;
  /** The index of its label, or its outcome. */
  readonly value: number;
  /** Fold 0 validates a network. */
  readonly fold: number;
}

export interface Labelled {
  readonly classes: readonly string[];
  readonly examples: readonly Example[];
  readonly warnings: readonly string[];
}

/** The windows that the marks give a value. With one person, each value's windows are cut in time. */
export function examplesOf(
  { sessions, framing, input }: Study,
  valueOf: (mark: Mark) => number | undefined,
): Example[] {
  const { binSamples, lags } = framing;
  const found = sessions.flatMap((session) => {
    const timeOf = clockOf(session.eeg, binSamples * lags);
    const valueAt = valuesOf(session.eeg.marks, valueOf, (binSamples * lags) / input.sampleRate);
    const windows = Math.max(Math.floor(session.eeg.length / binSamples) - lags + 1, 0);
    return Array.from({ length: windows }).flatMap((_, window) => {
      const seconds = timeOf((window + lags) * binSamples);
      const value = seconds === undefined ? undefined : valueAt(seconds);
      return value === undefined ? [] : [{ session, window, value }];
    });
  });
  const people = peopleOf(found);
  if (people.length > 1)
    return people.flatMap((own, at) => own.map((example) => ({ ...example, fold: at % FOLDS })));
  return groupBy(found, ({ value }) => value).flatMap((own) =>
    own.map((example, at) => ({ ...example, fold: Math.floor((FOLDS * at) / own.length) })),
  );
}

export function peopleOf<Item extends Pick<Example, "session">>(items: readonly Item[]): Item[][] {
  return groupBy(items, ({ session }) => personIn(session));
}

export function labelsIn({ sessions }: Study): string[] {
  const all = sessions.flatMap(({ eeg }) => eeg.marks.flatMap(({ label }) => label || []));
  return [...new Set(all)].sort(new Intl.Collator("en", { numeric: true }).compare);
}

export function labelledOf(study: Study, wanted: readonly string[] | undefined): Labelled {
  const labels = labelsIn(study);
  const absent = wanted?.find((label) => !labels.includes(label));
  if (absent !== undefined || labels.length === 0) {
    const has =
      labels.length > 0
        ? `They have ${listOf(labels)}.`
        : "Give annotations, or a table with --labels.";
    throw new InputError(
      `The recordings have no label${absent === undefined ? "s" : ` ${quote(absent)}`}. ${has}`,
    );
  }
  const among = (names: readonly string[]): Example[] => {
    const places = new Map(names.map((name, at) => [name, at]));
    return examplesOf(study, ({ label = "" }) => places.get(label));
  };
  const candidates = [...new Set(wanted ?? labels)];
  const counts = candidates.map(() => 0);
  for (const { value } of among(candidates)) counts[value]++;
  const classes = candidates.filter((_, at) => counts[at] >= WINDOWS_MIN);
  const rare = candidates.filter((label) => !classes.includes(label));
  if (classes.length < 2 || classes.length > CLASSES_MAX) {
    throw new InputError(
      `A classifier takes 2 to ${CLASSES_MAX} labels with ${WINDOWS_MIN} windows or more each, and the recordings have ${classes.length}, of ${listOf(candidates)}. Give more files or a shorter --window, or choose with --classes.`,
    );
  }
  const examples = among(classes);
  const isAlone = peopleOf(examples).length === 1;
  const warnings = [
    rare.length > 0 &&
      `left out the labels ${listOf(rare)}, which fill under ${WINDOWS_MIN} windows.`,
    ...lookalikesIn(candidates).map(
      (own) =>
        `the labels ${own.map(quote).join(" and ")} are kept apart. If they mean the same, spell them alike.`,
    ),
    isAlone &&
      "the labelled files are one person's, so validation is by time, and says nothing of other people.",
  ];
  return { classes, examples, warnings: warnings.filter((warning) => warning !== false) };
}

/** At most about so many, with as many of each label as there can be. Overlapping windows say little more. */
export function thinned(examples: readonly Example[], count: number): Example[] {
  const classes = groupBy(examples, ({ value }) => value);
  return classes.flatMap((own) => spread(own, Math.ceil(count / classes.length)));
}

/** For each example, what `read` makes of a decoder's memory at its window. */
export async function readWindows<Result>(
  examples: readonly Pick<Example, "session" | "window">[],
  stage: Stage,
  read: (sight: Sight) => Result,
  progress: Progress,
): Promise<Result[]> {
  const results = new Array<Result>(examples.length);
  const sessions = groupBy([...examples.keys()], (at) => examples[at].session);
  for (const [done, own] of sessions.entries()) {
    progress(done / sessions.length, "features");
    const places = new Map(own.map((at) => [examples[at].window, at]));
    const { upstream, levels } = examples[own[0]].session;
    await probe([...upstream, stage], levels, 0, (sight, window) => {
      const place = places.get(window);
      if (place !== undefined) results[place] = read(sight);
    });
  }
  return results;
}

/** The groups that differ only in case, the width of their letters, or a closing full stop. */
function lookalikesIn(labels: readonly string[]): string[][] {
  const plain = (label: string): string => label.normalize("NFKC").toLowerCase().replace(/\.$/, "");
  return groupBy(labels, plain).filter((own) => own.length > 1);
}
