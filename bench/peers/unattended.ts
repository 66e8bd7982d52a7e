// Accuracy from the signal alone, beside three sorters. Each of those has the better of two thresholds.
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { VoltagePipeline, openSpikes, scoreSpikes, sort } from "../../host/index.ts";
import { SORTERS } from "../../test/support/sorting.ts";
import { KEPT, runPython, versionOf } from "./python.ts";
import { type Comparison, leadText } from "./results.ts";
import { DENSE_SETS, SHARED_SETS, fitOf, openKnown, stemOf } from "./sets.ts";

const PEERS = {
  mountainsort5: `MountainSort5 ${versionOf("mountainsort5")}`,
  spykingcircus2: "SpyKING CIRCUS 2",
  tridesclous2: "Tridesclous 2",
};
const DENSE_SLACK = 0.03;

/** On each recording, the accuracy of each sorter. */
export type Accuracies = Record<string, Record<string, number>>;

export async function unattended(): Promise<{ comparisons: Comparison[]; accuracies: Accuracies }> {
  const sets = [...SHARED_SETS, ...DENSE_SETS];
  for (const peer of Object.keys(PEERS))
    runPython("unattended.py", [peer, KEPT, ...sets.map(stemOf)]);
  const accuracies: Accuracies = {};
  for (const set of sets) accuracies[set] = await accuraciesOn(set);

  const comparisons = sets.map((set) => {
    const [best] = Object.values(PEERS).sort(
      (one, other) => accuracies[set][other] - accuracies[set][one],
    );
    const [own, theirs] = ["hmm", best].map((name) => accuracies[set][name]);
    const slack = DENSE_SETS.includes(set) ? DENSE_SLACK : 0;
    const verdict = {
      figure: leadText(own - theirs),
      bar: slack > 0 ? `−${slack}` : "0",
      isMet: own >= theirs - slack,
    };
    return {
      work: `Unattended, \`${set}\``,
      ours: { name: "Spikelet `hmm`", accuracy: own },
      rivals: [{ name: best, accuracy: theirs, verdicts: [verdict] }],
    };
  });
  return { comparisons, accuracies };
}

async function accuraciesOn(set: string): Promise<Record<string, number>> {
  const { voltage, truth } = await openKnown(set);
  const { sampleRate } = voltage;
  const accuracies: Record<string, number> = {};
  for (const method of SORTERS) {
    const pipeline = await VoltagePipeline.load(await fitOf(set, method), {
      learn: set.includes("drift"),
    });
    accuracies[method] = scoreSpikes(await sort(pipeline, voltage), truth).accuracy;
  }
  for (const [peer, name] of Object.entries(PEERS)) {
    accuracies[name] = 0;
    for (const file of readdirSync(KEPT).filter((file) => file.startsWith(`${set}.${peer}.`))) {
      const path = join(KEPT, file);
      if (file.endsWith(".log")) console.log(`${name} failed on ${set}: see ${path}`);
      if (!file.endsWith(".csv") || !/\d/.test(readFileSync(path, "utf8"))) continue;
      const { accuracy } = scoreSpikes(await openSpikes(path), truth, { sampleRate });
      accuracies[name] = Math.max(accuracies[name], accuracy);
    }
  }
  return accuracies;
}
