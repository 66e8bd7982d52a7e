// The comparisons with peers. Each keeps its results, and the page is written once all have some.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { cortexM4Step } from "../implant.ts";
import { matching } from "./matching.ts";
import { comparisonTable, publish, roofTable } from "./publish.ts";
import { KEPT, install } from "./python.ts";
import { type Comparison, judgeAll } from "./results.ts";
import { type Roof, roofline } from "./roofline.ts";
import { scale } from "./scale.ts";
import { snnSteps } from "./snn.ts";
import { training } from "./training.ts";
import { type Accuracies, unattended } from "./unattended.ts";

interface Results {
  readonly comparisons?: readonly Comparison[];
  readonly accuracies?: Accuracies;
  readonly roofs?: readonly Roof[];
}

const PARTS: Record<string, (folder: string) => Promise<Results>> = {
  "peers-snn": async (folder) => ({ comparisons: await snnSteps(folder) }),
  "peers-matching": async (folder) => ({ comparisons: await matching(folder) }),
  "peers-unattended": unattended,
  "peers-scale": async () => ({ comparisons: await scale() }),
  "peers-cortex-m4": async () => ({ comparisons: [await cortexM4Step()] }),
  "peers-training": async (folder) => ({ comparisons: training(folder) }),
  "peers-roofline": async (folder) => ({ roofs: await roofline(folder) }),
};

function pathOf(part: string): string {
  return join(KEPT, `${part}.json`);
}

async function run(part: string, folder: string): Promise<void> {
  install();
  const results = await PARTS[part](folder);
  writeFileSync(pathOf(part), JSON.stringify(results));
  console.log(
    `\n${results.roofs ? roofTable(results.roofs) : comparisonTable(results.comparisons ?? [])}\n`,
  );
  results.comparisons?.forEach(judgeAll);

  const paths = Object.keys(PARTS).map(pathOf);
  if (!paths.every(existsSync)) return;
  const all = paths.map((path): Results => JSON.parse(readFileSync(path, "utf8")));
  await publish(
    all.flatMap(({ comparisons = [] }) => comparisons),
    Object.assign({}, ...all.map(({ accuracies }) => accuracies)),
    all.flatMap(({ roofs = [] }) => roofs),
  );
}

export const PEER_SUITES = Object.fromEntries(
  Object.keys(PARTS).map((part) => [part, (folder: string) => run(part, folder)]),
);
