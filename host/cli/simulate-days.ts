// The flags and the results of `simulate --days`.
import { Option } from "commander";
import {
  CURSOR_DECODERS,
  type DaysOptions,
  type SimulatedDays,
} from "../../firmware-sim/implant/days/days.ts";
import { daysHeadline, daysTable, meanOver } from "../../firmware-sim/implant/days/report.ts";
import { parseDuration } from "../io/select.ts";
import { rounded } from "../math/statistics.ts";
import { OBSERVED } from "../run/sources/observations.ts";
import { assessmentJson, describeAssessment } from "./describe-budgets.ts";
import { parseNumber } from "./flags.ts";
import { formatTable } from "./terminal.ts";

/** The days over which the last figure is a mean. */
const LAST_DAYS = 5;

export interface DaysFlags extends Partial<
  Pick<DaysOptions, "days" | "decoder" | "observe" | "stability" | "noise">
> {
  readonly day?: number;
  readonly calibration?: number;
  readonly delay?: number;
}

const number = (flags: string, help: string): Option =>
  new Option(flags, help).argParser(parseNumber);
const duration = (flags: string, help: string): Option =>
  new Option(flags, help).argParser(parseDuration);

export const daysFlag = number(
  "--days <number>",
  "in place of a scenario: days of cursor control with no labels, as the cells drift",
).conflicts(["scenario", "intensity", "reaches", "after"]);

/** Those that need `--days`. */
export const DAYS_FLAGS = [
  new Option("--decoder <method>", `with --days: by default ${CURSOR_DECODERS[0]}`).choices(
    CURSOR_DECODERS,
  ),
  new Option(
    "--observe <what>",
    "with --days: what the decoder is told; by default selections",
  ).choices(OBSERVED),
  duration("--day <duration>", "with --days: of use on each day; by default 5min"),
  duration("--calibration <duration>", "with --days: of the one calibration; by default 3min"),
  number(
    "--stability <correlation>",
    "with --days: of the cells from one day to the next; by default 0.91",
  ),
  duration(
    "--delay <duration>",
    "with --days: how late the user sees the cursor; by default 200ms",
  ),
  number(
    "--noise <share>",
    "with --days: the SD of the user's command, in full speeds; by default 0",
  ),
];

export function daysOptionsOf({ day, calibration, delay }: DaysFlags): Partial<DaysOptions> {
  return { daySeconds: day, calibrationSeconds: calibration, delaySeconds: delay };
}

export function daysJson({ method, schedule, days, warnings, budgets }: SimulatedDays): object {
  const decoders = Object.entries(days).map(([name, own]) => [
    name,
    {
      first_s: rounded(own[0].seconds),
      last_s: rounded(meanOver(own.slice(-Math.min(LAST_DAYS, Math.ceil(own.length / 2))))),
      day_s: own.map(({ seconds }) => rounded(seconds)),
      selected: own.map(({ selected }) => selected),
      missed: own.map(({ missed }) => missed),
    },
  ]);
  const { seed, observe } = schedule;
  return {
    method,
    seed,
    days: schedule.days,
    observe,
    decoders: Object.fromEntries(decoders),
    warnings,
    budgets: assessmentJson(budgets),
  };
}

export function describeDays(simulation: SimulatedDays): string {
  return [
    daysHeadline(simulation),
    formatTable(daysTable(simulation)),
    describeAssessment(simulation.budgets),
  ].join("\n\n");
}
