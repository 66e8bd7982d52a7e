import { InputError } from "../../model/errors.ts";
import { pickColumns } from "../names.ts";
import type { OpenOptions } from "../options.ts";
import { listOf } from "../wording.ts";
import { isText, parseCell } from "./cells.ts";
import type { Row, Table } from "./table.ts";
import { findColumns } from "./targets.ts";
import { isChannelName, isNotNeural, stemOf } from "./vocabulary.ts";

/** A table's columns, with some of its first rows as evidence of what they hold. */
export interface Survey {
  readonly table: Table;
  readonly names: readonly string[];
  readonly samples: readonly Row[];
  /** The columns that are neither the time, the target in use nor unnamed. */
  readonly free: readonly number[];
}

export const NAME_THE_CHANNELS = `name the channels with --columns, like --columns "ch*" or --columns first:last`;

/** Chooses the channels. Behaviour among them would hand a decoder its answer, so doubt refuses. */
export function findChannels(survey: Survey, { columns: list, expected }: OpenOptions): number[] {
  const { table, names, free } = survey;
  const fitted = expected && findColumns(names, expected.channelNames);
  const isFitted = new Set(fitted);
  const isFree = new Set(free);

  if (list !== undefined) {
    const picked = pickColumns(table.file, names, list).filter((column) => isFree.has(column));
    const same = picked.length === isFitted.size && picked.every((column) => isFitted.has(column));
    return fitted && same ? fitted : picked;
  }
  if (fitted?.every((column) => isFree.has(column))) {
    // More channels of the same family mean another array, which the caller must get to see.
    const stems = new Set(fitted.map((column) => stemOf(names[column])));
    const others = free.filter((column) => !isFitted.has(column));
    if (!others.some((column) => stems.has(stemOf(names[column])))) return fitted;
  }
  const inferred = inferFromNames(survey);
  if (inferred.length !== expected?.channelNames.length) checkAlike(survey, inferred);
  return inferred;
}

export function holdsText({ samples }: Pick<Survey, "samples">, column: number): boolean {
  const cells = samples.map((row) => row.cells[column] ?? "");
  return cells.some(isText) && !cells.some((cell) => Number.isFinite(parseCell(cell)));
}

function inferFromNames(survey: Survey): number[] {
  const { names, free } = survey;
  const candidates = free.filter((column) => !isNotNeural(names[column]));
  const [numbered, wordy] = partition(candidates, (column) => /\d/.test(names[column]));
  const plain = wordy.filter((column) => !holdsText(survey, column));
  if (numbered.length === 0) return plain;
  if (plain.length >= numbered.length) throw inDoubt(survey, plain);

  const family = numbered.filter((column) => isChannelName(names[column]));
  const stems = new Set(family.map((column) => stemOf(names[column])));
  const strays = numbered.filter((column) => !isChannelName(names[column]));
  if (stems.size === 1 && strays.length > 0 && strays.length < family.length) {
    throw inDoubt(survey, strays);
  }
  return numbered;
}

/** Channels are all counts or all rates, so a mixture under unrelated names hides something else. */
function checkAlike(survey: Survey, columns: readonly number[]): void {
  const { table, names, samples } = survey;
  if (table.header && new Set(columns.map((column) => stemOf(names[column]))).size === 1) return;
  const valuesOf = (column: number): number[] =>
    samples.map(({ cells }) => parseCell(cells[column] ?? "") || 0);
  const active = columns.filter((column) => valuesOf(column).some(Boolean));
  const [whole, fractional] = partition(active, (column) =>
    valuesOf(column).every(Number.isInteger),
  );
  if (whole.length > 0 && fractional.length > 0) throw inDoubt(survey, fractional);
}

function inDoubt({ table, names }: Survey, columns: readonly number[]): InputError {
  const doubtful = listOf(columns.map((column) => names[column]));
  const remedy = table.header
    ? "Please"
    : "The table has no header, so its columns are ch0, ch1 and so on. Add one, or";
  return new InputError(
    `${table.file}: cannot tell whether these columns are channels or behaviour: ${doubtful}. ${remedy} ${NAME_THE_CHANNELS}.`,
  );
}

function partition(columns: readonly number[], test: (column: number) => boolean): number[][] {
  return [columns.filter(test), columns.filter((column) => !test(column))];
}
