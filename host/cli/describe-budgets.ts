import { type Assessment, budgetTable, stageTable } from "../deploy/devices/budgets.ts";
import { formatSeconds, formatTable } from "./terminal.ts";

export function assessmentJson({ device, stepSeconds, figures, stages, over }: Assessment): object {
  return { device, step_s: stepSeconds, fits: over.length === 0, over, figures, stages };
}

export function describeAssessment(assessment: Assessment): string {
  const { device, stepSeconds, over } = assessment;
  const verdict = over.length === 0 ? "It fits" : "It does NOT fit";
  return `${verdict} ${device}, in steps of ${formatSeconds(stepSeconds)}:\n\n${formatTable(budgetTable(assessment), 2)}\n\n${formatTable(stageTable(assessment))}`;
}
