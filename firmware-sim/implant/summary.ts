// A simulation's reaches, as means over the stretches that tell how it learned and recovered.
import { total } from "../../host/model/stages/options.ts";
import { UNTAUGHT_REACHES } from "./reaches.ts";
import { SCENARIOS } from "./scenarios.ts";
import type { ReachResult, Simulation } from "./simulate.ts";

export interface Stretch {
  readonly name: "first" | "learned" | "struck" | "recovering" | "last" | "untaught";
  readonly label: string;
  readonly start: number;
  readonly end: number;
}

export function stretchesOf({ before, reaches }: Simulation): Stretch[] {
  const count = reaches.snn.length - UNTAUGHT_REACHES;
  const spans = [
    ["first", 0, Math.min(10, before)],
    ["learned", Math.max(before - 10, 10), before],
    ["struck", before, Math.min(before + 5, count)],
    ["recovering", before + 15, Math.min(before + 20, count)],
    ["last", Math.max(count - 10, before + 20), count],
    ["untaught", count, count + UNTAUGHT_REACHES],
  ] as const;
  return spans
    .filter(([, start, end]) => start < end)
    .map(([name, start, end]) => ({
      name,
      start,
      end,
      label: name === "untaught" ? "then untaught" : `${start + 1}–${end}`,
    }));
}

export function meanSeconds(
  reaches: readonly ReachResult[],
  { start, end }: Pick<Stretch, "start" | "end">,
): number {
  return total(reaches.slice(start, end).map(({ seconds }) => seconds)) / (end - start);
}

export function headlineOf({ method, scenario, intensity, before }: Simulation): string {
  const { summary, intensity: usual = 0.5 } = SCENARIOS[scenario];
  const event =
    intensity === usual || scenario === "none"
      ? summary
      : `comes ${scenario}, at intensity ${intensity}`;
  return `${method} learns to reach from random weights. After reach ${before}, ${event}.`;
}

/** The table that both the page and the command line show. */
export function reachTable(simulation: Simulation): string[][] {
  const stretches = stretchesOf(simulation);
  const rows = Object.entries(simulation.reaches).map(([decoder, reaches]) => [
    decoder,
    ...stretches.map((stretch) => meanSeconds(reaches, stretch).toFixed(2)),
    `${reaches.filter(({ isHit }) => isHit).length} of ${reaches.length}`,
  ]);
  return [["seconds a reach", ...stretches.map(({ label }) => label), "hit"], ...rows];
}

export function faultTable({ faults }: Simulation): string[][] {
  return Object.entries(faults).map(([name, count]) => [name.replaceAll("_", " "), String(count)]);
}
