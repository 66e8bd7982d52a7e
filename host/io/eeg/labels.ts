// A table of what is known of some recordings: whose each is, where it is from, and its labels or outcomes.
import { InputError } from "../../model/errors.ts";
import { readTextTable } from "../csv/text-table.ts";
import { findName } from "../names.ts";
import { listOf, quote } from "../wording.ts";
import type { Eeg, Mark } from "./eeg.ts";
import { outcomeOf } from "./marks.ts";

const HEADINGS = {
  file: /^(file(name)?|path|recording)$/,
  person: /^(person|subject|participant|patient)(id)?$/,
  site: /^(site|domain|cent(re|er))(id)?$/,
  label: /^(label|class|condition|stage|trialtype)$/,
  outcome: /^(outcome|y)$/,
  start: /^(start|onset)s?$/,
  end: /^(end|stop)s?$/,
  duration: /^durations?$/,
};
type Heading = keyof typeof HEADINGS;
const BLANK = /^(|nan|na|#?n\/a|null)$/i;

interface Row extends Mark {
  readonly file: string | undefined;
  readonly person: string | undefined;
  readonly site: string | undefined;
}

export interface Labels {
  readonly name: string;
  readonly rows: readonly Row[];
  /** The heading of the outcomes. */
  readonly target: string | undefined;
}

/** `target` names the column of labels or outcomes, where that is not plain. */
export async function openLabels(path: string, target?: string): Promise<Labels> {
  const [head, ...lines] = await readTextTable(path, isHeading);
  const headings = head.cells.map(headingOf);
  const places = Object.fromEntries(
    Object.entries(HEADINGS).map(([name, pattern]) => [
      name,
      headings.findIndex((heading) => pattern.test(heading)),
    ]),
  ) as Record<Heading, number>;
  if (Object.values(places).every((place) => place < 0)) {
    throw new InputError(
      `${path}: its first line, ${listOf(head.cells)}, is not the header of a table of labels. Name columns like file, person, site, label, outcome, start_s and end_s.`,
    );
  }
  const others = head.cells.filter((cell, at) => cell && !Object.values(places).includes(at));
  const isImplied = places.label < 0 && places.outcome < 0 && others.length === 1;
  const chosen = findName(head.cells, target ?? "\n");
  if (chosen >= 0 || isImplied)
    places.label = places.outcome = chosen >= 0 ? chosen : head.cells.indexOf(others[0]);

  const rows = lines.map(({ line, cells }): Row => {
    const textOf = (heading: Heading): string | undefined =>
      BLANK.test(cells[places[heading]] ?? "") ? undefined : cells[places[heading]];
    const numberOf = (heading: Heading): number | undefined => {
      const text = textOf(heading);
      const value = text === undefined ? undefined : outcomeOf(text);
      if (text === undefined || value !== undefined || places[heading] === places.label)
        return value;
      throw new InputError(
        `${path}: line ${line} has ${quote(text)} under ${quote(head.cells[places[heading]])}. Give a number, or leave the cell empty.`,
      );
    };
    if (cells.slice(head.cells.length).some((cell) => cell !== "")) {
      throw new InputError(
        `${path}: line ${line} has more cells than the header's ${head.cells.length}. Put quotes round a cell that holds the separator.`,
      );
    }
    const start = numberOf("start") ?? 0;
    const end = numberOf("end") ?? start + (numberOf("duration") ?? Infinity);
    if (end < start)
      throw new InputError(`${path}: line ${line} ends before it starts. Correct its times.`);
    const [file, person, site, label] = (["file", "person", "site", "label"] as const).map(textOf);
    const outcome = places.outcome < 0 ? outcomeOf(label ?? "") : numberOf("outcome");
    return { file, person, site, label, outcome, start, end };
  });
  return { name: path, rows: untilNext(rows), target: head.cells[places.outcome] };
}

/** A row with a start and no end lasts until its file's next. */
function untilNext(rows: readonly Row[]): Row[] {
  return rows.map((row, at) => {
    const next = rows[at + 1];
    const goesOn = next && next.file === row.file && next.person === row.person;
    return row.end === Infinity && goesOn && next.start > row.start
      ? { ...row, end: next.start }
      : row;
  });
}

function headingOf(cell: string): string {
  return cell.toLowerCase().replace(/[^\p{L}\d]/gu, "");
}

function isHeading(cell: string): boolean {
  return Object.values(HEADINGS).some((pattern) => pattern.test(headingOf(cell)));
}

/** A path as a table may write it: either slash, any case, and with or without its ending. */
function isFile(cell: string, path: string): boolean {
  const [own, whole] = [cell, path].map((text) =>
    text
      .normalize()
      .toLowerCase()
      .split(/[\\/]/)
      .filter((part) => !/^\.*$/.test(part))
      .reverse(),
  );
  const isNamed = [whole[0], whole[0].replace(/\.[^.]*$/, "")].includes(own[0]);
  return isNamed && own.slice(1, whole.length).every((part, at) => part === whole[at + 1]);
}

/** A row is for its file or, if it names none, for its person. Labels in the table replace the file's own. */
export function labelled(eeg: Eeg, { name, rows, target }: Labels): Eeg {
  const nameOf = (path: string): string => path.replace(/.*[\\/]/, "");
  const exact = rows.filter(({ file }) => file && isFile(file, eeg.name));
  const byFile =
    exact.length > 0 ? exact : rows.filter(({ file }) => file && isFile(nameOf(file), eeg.name));
  const only = (field: "file" | "person" | "site", own: readonly Row[]): string | undefined => {
    const values = [...new Set(own.flatMap((row) => row[field] ?? []))];
    if (values.length <= 1) return values[0];
    throw new InputError(
      `${name}: it gives ${eeg.name} more than one ${field}: ${listOf(values)}. Keep one.`,
    );
  };
  if (exact.length === 0) only("file", byFile);
  const person = only("person", byFile) ?? eeg.person;
  const general = rows.filter(
    (row) => !row.file && (row.person ?? person).toLowerCase() === person.toLowerCase(),
  );
  const own = [...byFile, ...general];
  if (own.length === 0) {
    throw new InputError(
      `${name}: it has no row for the file ${eeg.name}, or for the person ${quote(person)}. Add one, or leave the file out.`,
    );
  }
  const [hasLabels, hasOutcomes] = (["label", "outcome"] as const).map((field) =>
    own.some((row) => row[field] !== undefined),
  );
  const kept = eeg.marks.map((mark) => (hasOutcomes ? { ...mark, outcome: undefined } : mark));
  const marks = own.map(({ start, end, label, outcome }) => ({ start, end, label, outcome }));
  return {
    ...eeg,
    person,
    site: only("site", own),
    target,
    marks: [...marks, ...(hasLabels ? [] : kept)],
  };
}
