// The table of a model's units, which the terminal and the report share.
import { rounded } from "../math/statistics.ts";
import type { Unit } from "../model/ends.ts";

export type TabledUnit = Omit<Unit, "amplitudeScale" | "rateHz"> & Partial<Pick<Unit, "rateHz">>;

const percent = (share: number | undefined): string | undefined =>
  share === undefined ? share : `${(100 * share).toFixed(1)}%`;

const COLUMNS: Readonly<Record<string, (unit: TabledUnit) => string | undefined>> = {
  cluster: ({ cluster }) => cluster,
  channel: ({ channel }) => String(channel),
  label: ({ label, change }) =>
    change === "lost" ? change : label && `${label}${change ? ", new" : ""}`,
  "rate (Hz)": ({ rateHz }) => rateHz?.toFixed(1),
  peak: ({ peak }) => (Number.isFinite(peak) ? String(rounded(peak)) : undefined),
  SNR: ({ snr }) => (Number.isFinite(snr) ? snr.toFixed(1) : undefined),
  "ISI ratio": ({ isiViolationRatio }) => isiViolationRatio?.toFixed(2),
  presence: ({ presenceRatio }) => presenceRatio?.toFixed(1),
  cutoff: ({ amplitudeCutoff }) => amplitudeCutoff?.toFixed(2),
  isolation: ({ isolationDistance }) => isolationDistance?.toFixed(0),
  "false (est.)": ({ falseShare }) => percent(falseShare),
  "missed (est.)": ({ missedShare }) => percent(missedShare),
};

/** The headings, and then a row for each unit. A column that no unit has a value in is left out. */
export function unitTable(units: readonly TabledUnit[]): string[][] {
  const columns = Object.entries(COLUMNS).filter(([, cellOf]) =>
    units.some((unit) => cellOf(unit) !== undefined),
  );
  return [
    ["unit", ...columns.map(([heading]) => heading)],
    ...units.map((unit, at) => [String(at), ...columns.map(([, cellOf]) => cellOf(unit) ?? "–")]),
  ];
}
