import { checkBudget, planMemory } from "../model/plan.ts";
import type { StageShape } from "../model/stages/index.ts";

export function ramOf(shape: StageShape): number {
  return planMemory({ stages: [shape] }).ramBytes;
}

/** The first candidate that fits. The last must be the smallest: it is named when none does. */
export function firstThatFits<Shape extends StageShape>(
  candidates: readonly Shape[],
  budgetBytes = Infinity,
): Shape {
  const chosen =
    candidates.find((shape) => ramOf(shape) <= budgetBytes) ?? candidates[candidates.length - 1];
  const plan = planMemory({ stages: [chosen] });
  const smallest = `--budget ${plan.ramBytes} (${Math.ceil(plan.ramBytes / 1024)}KiB)`;
  checkBudget(
    plan,
    budgetBytes,
    `The smallest budget that fits with these channels and options is ${smallest}.`,
  );
  return chosen;
}
