import { soak } from "../test/support/soak.ts";
import { judge } from "./verdicts.ts";

const STEPS = 10_000_000;

export async function endurance(): Promise<void> {
  for (const rule of ["lean", "paper"] as const) {
    const { before, during, residentBytes } = await soak({ rule, hidden: [256, 128] }, STEPS);
    const scores = during.map((r2) => r2.toFixed(3)).join(", ");
    judge(
      `${rule} rule, R² on a new task at each quarter of ${STEPS} steps`,
      `${scores}, from ${before.toFixed(3)} at the start`,
      "none more than 0.05 lower",
      Math.min(...during) >= before - 0.05,
    );
    const mebibytes = residentBytes.map((bytes) => Math.round(bytes / 2 ** 20));
    judge(
      `${rule} rule, the process's memory`,
      `${mebibytes.join(", ")} MiB`,
      "grows under 10%",
      mebibytes[3] < 1.1 * mebibytes[0],
    );
  }
}
