// Which stage of a pipeline that takes voltage gives its spikes and its traces, and how late.
import type { TraceName } from "./ports.ts";
import { STAGES, type StageShape } from "./stages/index.ts";
import { total } from "./stages/options.ts";

type Stages = { readonly stages: readonly StageShape[] };

export interface Source {
  readonly stage: number;
  /** The samples by which its frames start before the front end's. */
  readonly delay: number;
}

export interface TraceSource extends Source {
  readonly names: readonly TraceName[];
}

export function spikeSourceOf({ stages }: Stages): Source {
  const stage = stages.findIndex(
    ({ method, options }) => STAGES[method].ports(options).output.kind === "spikes",
  );
  return { stage, delay: delayAfterFrontend(stages.slice(0, stage + 1)) };
}

export function traceSourceOf({ stages }: Stages): TraceSource | undefined {
  for (const [stage, { method, options }] of stages.entries()) {
    const { traces } = STAGES[method];
    if (!traces) continue;
    const delay = delayAfterFrontend(stages.slice(0, stage)) + traces.delay(options);
    return { stage, delay, names: traces.names };
  }
  return undefined;
}

export function traceNamesOf(model: Stages): readonly TraceName[] {
  return traceSourceOf(model)?.names ?? [];
}

export function followsDrift({ stages }: Stages): boolean {
  return stages.some(({ method }) => STAGES[method].followsDrift);
}

function delayAfterFrontend(stages: readonly StageShape[]): number {
  return total(stages.slice(1).map(({ method, options }) => STAGES[method].delay?.(options) ?? 0));
}
