// What the comparisons give, and how one is judged.
import { judge } from "../verdicts.ts";

export interface Entry {
  /** With its version. */
  readonly name: string;
  readonly medianUs?: number;
  readonly p99Us?: number;
  readonly workingBytes?: number;
  readonly processBytes?: number;
  readonly accuracy?: number;
}

export interface Verdict {
  readonly figure: string;
  /** Undefined for a figure that has none. */
  readonly bar?: string;
  readonly isMet?: boolean;
}

export interface Rival extends Entry {
  /** Of Spikelet against it. */
  readonly verdicts: readonly Verdict[];
}

export interface Comparison {
  readonly work: string;
  readonly ours: Entry & { readonly verdicts?: readonly Verdict[] };
  readonly rivals: readonly Rival[];
}

export function ratioText(ratio: number): string {
  return `${Number(ratio.toPrecision(ratio < 10 ? 2 : 3))}×`;
}

export function leadText(lead: number): string {
  return `${lead >= 0 ? "+" : "−"}${Math.abs(lead).toFixed(3)}`;
}

export function timesFaster(ours: Entry, theirs: Entry, bar?: number): Verdict {
  const ratio = (theirs.medianUs ?? NaN) / (ours.medianUs ?? NaN);
  return {
    figure: `${ratioText(ratio)} the speed`,
    ...(bar && { bar: `${bar}×`, isMet: ratio >= bar }),
  };
}

export function judgeAll({ work, ours, rivals }: Comparison): void {
  for (const { name, verdicts = [] } of [ours, ...rivals]) {
    for (const { figure, bar, isMet = false } of verdicts)
      if (bar) judge(`${work}, ${name}`, figure, bar, isMet);
  }
}
