// Simulated days in words, as a table and as a page.
import { budgetTable } from "../../../host/deploy/devices/budgets.ts";
import type { Drawing } from "../../../host/evaluate/reports/drawing.ts";
import { renderReport } from "../../../host/evaluate/reports/html.ts";
import { rounded, sumBy } from "../../../host/math/statistics.ts";
import type { Vector } from "../task.ts";
import type { SimulatedDays } from "./days.ts";
import type { Day } from "./live.ts";
import { EDGE, GOAL_RADIUS, TIMEOUT_SECONDS } from "./user.ts";

const COLUMNS_MAX = 12;
const PIXELS = 600;
const TOLD = {
  selections: "learns only from the user's own selections",
  goals: "is told each goal",
  nothing: "is told nothing",
};

export function daysHeadline({ method, schedule, model }: SimulatedDays): string {
  const electrodes = "units" in model.output ? ", and the electrodes drift" : "";
  return `${method} is calibrated once, and then ${TOLD[schedule.observe]}. Each night the cells' rates and tuning change${electrodes}. The closed loop is simulated.`;
}

export function meanOver(days: readonly Day[]): number {
  return sumBy(days, ({ seconds }) => seconds) / days.length;
}

/** Each day by itself or, where there are many, in equal runs. */
export function daysTable({ days, schedule }: SimulatedDays): string[][] {
  const size = Math.ceil(schedule.days / COLUMNS_MAX);
  const starts = Array.from({ length: Math.ceil(schedule.days / size) }, (_, run) => run * size);
  const labelOf = (start: number, end = Math.min(start + size, schedule.days)): string =>
    end > start + 1 ? `${start + 1}–${end}` : `day ${end}`;
  const rows = Object.entries(days).map(([decoder, own]) => [
    decoder,
    ...starts.map((start) => meanOver(own.slice(start, start + size)).toFixed(2)),
    `${sumBy(own, ({ selected }) => selected)} of ${sumBy(own, ({ selected, missed }) => selected + missed)}`,
  ]);
  return [["seconds a target", ...starts.map((start) => labelOf(start)), "selected"], ...rows];
}

/** A page that needs no other file: each day's time per target, the cursor's paths and the budgets. */
export function daysReport(simulation: SimulatedDays): string {
  const { days, schedule, budgets, warnings } = simulation;
  return renderReport({
    title: "Simulated implant: a cursor with no labels",
    subtitle: `${daysHeadline(simulation)} Seed ${schedule.seed}.`,
    table: daysTable(simulation),
    notes: [
      `The user sees the cursor ${1000 * schedule.delaySeconds} ms late, selects a goal by holding on it for half a second, and gives up after ${TIMEOUT_SECONDS} s. A day has ${schedule.daySeconds} s of use, and its figure is the mean time of the trials that end in its second half. The fixed decoder is the same model with all adaptation off. The perfect one moves the cursor by the user's command itself.`,
      ...warnings.map((warning) => `Warning: ${warning}`),
    ],
    charts: [
      {
        title: "Seconds for each target",
        xLabel: "day",
        x: days.perfect.map((_, day) => day + 1),
        xRange: [0.5, schedule.days + 0.5],
        yRange: [0, TIMEOUT_SECONDS + 0.5],
        lines: Object.entries(days).map(([label, own]) => ({
          label,
          values: own.map(({ seconds }) => rounded(seconds, 3)),
          isReference: label === "perfect",
          isWarning: label === "fixed",
        })),
      },
    ],
    sections: [
      {
        title: "Each day's last trials",
        note: "Those in red ran out of time.",
        drawings: pathsOf(simulation),
      },
      {
        title: `Budgets: ${budgets.over.length === 0 ? "within" : "OVER"} those of ${budgets.device}`,
        note: "The pipeline is the real one. Its cost on this device is modelled.",
        table: budgetTable(budgets),
      },
    ],
  });
}

function pathsOf({ days, schedule }: SimulatedDays): Drawing[] {
  const place = ([across, down]: Vector): Vector => [
    PIXELS * (across + EDGE),
    PIXELS * (down + EDGE),
  ];
  return (["calibrating", "fixed"] as const).flatMap((decoder) =>
    [...new Set([0, schedule.days - 1])].map((day) => ({
      title: `${decoder}, day ${day + 1}`,
      size: [PIXELS, PIXELS] as const,
      ringRadius: PIXELS * GOAL_RADIUS,
      paths: days[decoder][day].trials.map(({ path, goal, isHit }) => ({
        points: path.map(place),
        ring: place(goal),
        hasFailed: !isHit,
      })),
    })),
  );
}
