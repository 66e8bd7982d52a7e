import { formatBytes } from "../model/bytes.ts";
import { InputError } from "../model/errors.ts";
import { budgetProblem, planMemory } from "../model/plan.ts";
import type { StageShape } from "../model/stages/index.ts";
import type { FitContext } from "./context.ts";

/** Even the smallest model does not fit. */
export class OverBudget extends InputError {}

export function ramOf(stages: readonly StageShape[]): number {
  return planMemory({ stages }).ramBytes;
}

/** The first candidate that fits after the stages upstream. The last must be the smallest. */
export function firstThatFits<Candidate>(
  candidates: readonly Candidate[],
  {
    budgetBytes = Infinity,
    upstream,
    device,
  }: Pick<FitContext, "budgetBytes" | "upstream" | "device">,
  stagesOf: (candidate: Candidate) => readonly StageShape[],
): Candidate {
  const pipelineOf = (candidate: Candidate): StageShape[] => [...upstream, ...stagesOf(candidate)];
  const chosen =
    candidates.find((candidate) => ramOf(pipelineOf(candidate)) <= budgetBytes) ??
    candidates[candidates.length - 1];
  const plan = planMemory({ stages: pipelineOf(chosen) });
  const smallest = `--budget ${plan.ramBytes} (${Math.ceil(plan.ramBytes / 1024)}KiB)`;
  const problem = budgetProblem(
    plan,
    budgetBytes,
    device
      ? `That budget is what the code, the radio stack and the converter's ring leave of the ${formatBytes(device.ramBytes)} of RAM and ${formatBytes(device.flashBytes)} of flash on ${device.name}, or your --budget. Use fewer channels, or a larger device.`
      : `The smallest budget that fits with these channels and options is ${smallest}.`,
  );
  if (problem) throw new OverBudget(problem);
  return chosen;
}
