import { budgetTable } from "../../host/deploy/devices/budgets.ts";
import type { Chart } from "../../host/evaluate/reports/chart.ts";
import type { Drawing } from "../../host/evaluate/reports/drawing.ts";
import { renderReport } from "../../host/evaluate/reports/html.ts";
import type { Simulation } from "./simulate.ts";
import { faultTable, headlineOf, reachTable, stretchesOf } from "./summary.ts";
import { SCREEN, TARGET_RADIUS } from "./task.ts";

const RASTER_SECONDS = 1.5;

/** A page that needs no other file: recovery, the raster, the reaches and the budgets. */
export function simulationReport(simulation: Simulation): string {
  const { scenario, seed, budgets } = simulation;
  const verdict = budgets.over.length === 0 ? "within" : "OVER";
  return renderReport({
    title: `Simulated implant: ${scenario}`,
    subtitle: `${headlineOf(simulation)} Seed ${seed}.`,
    table: reachTable(simulation),
    notes: [
      "A reach is given up after 3 s. The SNN is taught the intent at every step, but for the last ten reaches, which show what it decodes by itself. kalman was fitted beforehand, and stays fixed. The perfect decoder moves the cursor by the intent itself. Drag across a plot to zoom; double-click to zoom out.",
    ],
    charts: [recoveryOf(simulation), rasterOf(simulation)],
    sections: [
      { title: "Reaches", note: "Those in red ran out of time.", drawings: pathsOf(simulation) },
      {
        title: `Budgets: ${verdict} those of ${budgets.device}`,
        note: "The pipeline is the real one. Its time on this device is modelled.",
        table: budgetTable(budgets),
      },
      { title: "Faults", table: [["", "count"], ...faultTable(simulation)] },
    ],
  });
}

function recoveryOf({ reaches }: Simulation): Chart {
  return {
    title: "Seconds for each reach",
    xLabel: "reach",
    x: reaches.snn.map((_, index) => index + 1),
    yRange: [0, 3.1],
    lines: Object.entries(reaches).map(([label, own]) => ({
      label,
      values: own.map(({ seconds }) => Number(seconds.toFixed(2))),
      isReference: label === "perfect",
    })),
  };
}

function rasterOf({ raster, model }: Simulation): Chart {
  const shown = raster.filter(([seconds]) => Math.abs(seconds) <= RASTER_SECONDS);
  const label = "units" in model.output ? "unit" : "cell";
  return {
    title: `Spikes of each ${label}, by seconds from the scenario's start`,
    kind: "raster",
    xLabel: "time (s)",
    yRange: [-1, Math.max(0, ...shown.map(([, row]) => row)) + 1],
    x: shown.map(([seconds]) => Number(seconds.toFixed(2))),
    lines: [{ label, values: shown.map(([, row]) => row) }],
  };
}

function pathsOf(simulation: Simulation): Drawing[] {
  const stretches = stretchesOf(simulation).filter(
    ({ name }) => name !== "recovering" && name !== "last",
  );
  return Object.entries(simulation.reaches).flatMap(([decoder, reaches]) =>
    stretches.map(({ label, start, end }) => ({
      title: `${decoder}, ${label}`,
      size: SCREEN,
      ringRadius: TARGET_RADIUS,
      paths: reaches
        .slice(start, end)
        .map(({ path, target, isHit }) => ({ points: path, ring: target, hasFailed: !isHit })),
    })),
  );
}
