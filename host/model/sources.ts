// Which stages can do what, and which stage of a pipeline gives its spikes and its traces.
import type { TraceName } from "./ports.ts";
import type { StageType, Trace } from "./stage-type.ts";
import { STAGES, type StageShape } from "./stages/index.ts";
import { total } from "./stages/options.ts";
import { anyOf } from "./wording.ts";

type Stages = { readonly stages: readonly StageShape[] };
/** A model, or its plan. */
type Named = { readonly stages: readonly Pick<StageShape, "method">[] };

export interface StageSource {
  readonly stage: number;
  /** The samples by which its frames start before the front end's. */
  readonly delay: number;
}

export interface TraceSource extends StageSource {
  readonly names: readonly TraceName[];
}

/** Every trace that some stage gives. */
export const TRACES: readonly (Trace & { readonly giver: string })[] = Object.entries(
  STAGES,
).flatMap(([giver, { traces }]) => traces?.given.map((trace) => ({ ...trace, giver })) ?? []);

/** The methods whose stages pass a test, listed for a message: "a, b or c". */
export function stagesThat(test: (stage: StageType<object>) => unknown): string {
  const passing = Object.entries(STAGES).filter(([, stage]) => !stage.isImplicit && test(stage));
  return anyOf(passing.map(([name]) => name));
}

/** The methods that learn from a target in each bin, listed for a message. */
export function targetLearners(): string {
  return stagesThat(({ learns, learnsFromMean }) => learns && !learnsFromMean);
}

export function meanLearners(): string {
  return stagesThat(({ learnsFromMean }) => learnsFromMean);
}

/** Whether any stage of a model passes a test, other than those that a fit adds by itself. */
export function hasStageThat(
  { stages }: Named,
  test: (stage: StageType<object>) => unknown,
): boolean {
  const types = stages.map(({ method }) => STAGES[method]);
  return types.some((type) => (!type.isImplicit || type.standsFor) && test(type));
}

export function isProbability(name: TraceName): boolean {
  return TRACES.some((trace) => trace.name === name && trace.isProbability);
}

/** The trace that is all that a model gives, if it has one. */
export function outputTraceOf(model: Stages): TraceName | undefined {
  return TRACES.find(({ name, isOutput }) => isOutput && traceNamesOf(model).includes(name))?.name;
}

export function spikeSourceOf({ stages }: Stages): StageSource {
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
    return { stage, delay, names: traces.given.map(({ name }) => name) };
  }
  return undefined;
}

export function traceNamesOf(model: Stages): readonly TraceName[] {
  return traceSourceOf(model)?.names ?? [];
}

export function followsDrift(model: Named): boolean {
  return hasStageThat(model, (stage) => stage.followsDrift);
}

function delayAfterFrontend(stages: readonly StageShape[]): number {
  return total(stages.slice(1).map(({ method, options }) => STAGES[method].delay?.(options) ?? 0));
}
