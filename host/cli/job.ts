// What `run` needs from its three kinds of input.
import { type Model, countersOf } from "../model/model.ts";
import type { Runner } from "../runtime/runner.ts";
import type { VoltagePipelineOptions } from "../runtime/voltage-pipeline.ts";
import type { EscortFlags } from "./escort.ts";
import type { InputFlags } from "./flags.ts";
import type { Sink } from "./streams.ts";
import type { TraceFlags } from "./trace-file.ts";

/** A bound that bites in less of the input than this is routine. */
export const FREQUENT_SHARE = 0.01;

export interface RunFlags extends InputFlags, EscortFlags, TraceFlags, VoltagePipelineOptions {
  readonly scale?: number;
  readonly mean?: number;
  readonly save?: string;
  readonly checkpoint?: string;
  readonly resume?: string;
}

export interface Outcome {
  readonly totals: Readonly<Record<string, number>>;
  readonly warnings: readonly string[];
}

export type Running = Pick<Runner<Model>, "engine" | "plan" | "save" | "counters" | "close">;

export interface Job {
  readonly pipeline: Running;
  run(sink: Sink): Promise<Outcome>;
}

export function countersSince(model: Model, pipeline: Running): Record<string, number> {
  const before = countersOf(model);
  return Object.fromEntries(
    Object.entries(pipeline.counters()).map(([name, count]) => [
      name,
      Math.max(count - (before[name] ?? 0), 0),
    ]),
  );
}

/** A network that was trained through time has learned to use its hidden cells' saturation. */
export function troublesOf(
  { stages }: Model,
  counters: Record<string, number>,
): Record<string, number> {
  if (!stages.some(({ options }) => "ownLeaks" in options)) return counters;
  return Object.fromEntries(
    Object.entries(counters).filter(([name]) => !/^snn\.(first|second)\.saturated/.test(name)),
  );
}
