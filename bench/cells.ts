// The sorters on real cells and their hazards beside MountainSort5, and on a probe that drifts.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { zipSync } from "fflate";
import { openSpikes, openVoltage } from "../host/index.ts";
import { encodeNpy } from "../host/io/npz/write-npy.ts";
import { samplesOf } from "../host/io/voltage/memory.ts";
import { mean, times } from "../host/math/statistics.ts";
import { type Outcome, tryOn } from "../test/support/cell-sets.ts";
import { CELL_FLOORS, openCells, scoreCells } from "../test/support/real-cells.ts";
import { CODERS, type Known, SORTERS, type SetName, openSet } from "../test/support/sorting.ts";
import { runAlone } from "./peers/python.ts";
import { judge, printTable } from "./verdicts.ts";

const SEEDS = [0, 1, 2, 3, 4];
const PEER_SETTINGS = 4;
/** The worst seed may be this far under what `hmm` and `comp` had in the first release. */
const SLACK = 0.005;
const RELEASED: Record<SetName, readonly number[]> = {
  quiroga_easy1: [1, 1],
  easy_n10: [1, 0.999],
  easy_n20: [0.997, 0.996],
  easy_n30: [0.923, 0.923],
  difficult_n10: [0.983, 0.979],
  difficult_n20: [0.821, 0.814],
  easy_n10_dense: [0.997, 0.996],
  easy_n10_drift: [0.999, 0.997],
  tetrode: [0.985, 0.984],
};
/** The fit was designed on seeds below 10, and on 103. */
const PROBE_SEEDS = [101, 102, 103, 104, 105, 106];

export interface Probe {
  readonly stem: string;
  readonly channels: number;
  readonly units: number;
  readonly seconds: number;
  readonly seed: number;
  readonly drift: number;
}

/** Generates some probes' recordings, and gives the seconds that MountainSort5 takes on some others. */
export function askPeer(question: { sort?: string[]; probes?: Probe[] }): number[] {
  return runAlone("cells.py", "requirements-cells.txt", question);
}

export async function cells(folder: string): Promise<void> {
  const rows = [
    ["Recording", ...[...SORTERS, ...CODERS].map((name) => `\`${name}\``), "MountainSort5"],
  ];
  const units: Outcome["units"][number][] = [];
  for (const name of [...Object.keys(CELL_FLOORS), ...Object.keys(RELEASED)]) {
    const released = RELEASED[name as SetName] as readonly number[] | undefined;
    const known = await (released
      ? openSet(name as SetName)
      : openCells(name as keyof typeof CELL_FLOORS));
    const row = [`\`${name}\``];
    for (const [at, method] of SORTERS.entries()) {
      const outcomes: Outcome[] = [];
      for (const seed of SEEDS) outcomes.push(await tryOn(name, known, method, { seed }));
      const worst = Math.min(...outcomes.map(({ accuracy }) => accuracy));
      const floor = released ? released[at] - SLACK : CELL_FLOORS[name as keyof typeof CELL_FLOORS];
      judge(`${method} on ${name}`, worst.toFixed(4), floor.toFixed(3), worst >= floor);
      if (!released) judgeRefits(`${method} on ${name}`, name === "late_unit", outcomes);
      units.push(...outcomes.flatMap((outcome) => outcome.units));
      row.push(worst.toFixed(3));
    }
    if (released) continue;
    for (const method of CODERS) row.push((await tryOn(name, known, method)).accuracy.toFixed(3));
    rows.push([...row, (await peerOn(join(folder, name), known, name === "late_unit")).toFixed(3)]);
  }
  printTable(rows);
  judgeLabels(units);
}

function judgeRefits(what: string, isLate: boolean, outcomes: readonly Outcome[]): void {
  const due = outcomes.map(({ refitSeconds }) => refitSeconds);
  const isMet = due.every((second) =>
    isLate ? Math.abs(Number(second) - 35.5) < 5 : second === undefined,
  );
  judge(
    `${what}, a refit is due at`,
    due.map((second) => second ?? "never").join(", "),
    isLate ? "31 to 40 s" : "never",
    isMet,
  );
}

function judgeLabels(units: Outcome["units"]): void {
  const good = units.filter(({ isGood }) => isGood);
  const right = mean(good.map(({ accuracy }) => Number(accuracy > 0.9)));
  judge(`of ${good.length} good units, those over 0.9`, right.toFixed(3), "0.95", right >= 0.95);
  const accurate = units.filter(({ accuracy }) => accuracy > 0.95);
  const labelled = mean(accurate.map(({ isGood }) => Number(isGood)));
  judge(
    `of ${accurate.length} units over 0.95, the good ones`,
    labelled.toFixed(3),
    "0.85",
    labelled >= 0.85,
  );
}

/** The best of its settings. It sorts the whole recording, so a late cell is no surprise to it. */
async function peerOn(stem: string, { voltage, truth }: Known, isLate: boolean): Promise<number> {
  const { length, channels, sampleRate } = voltage;
  const arrays = {
    "signal.npy": encodeNpy(await samplesOf(voltage), [length, channels]),
    "sample_rate.npy": encodeNpy(Float64Array.of(sampleRate), []),
  };
  writeFileSync(`${stem}.npz`, zipSync(arrays, { level: 0 }));
  const lines = Array.from(truth.samples, (sample, at) => `${sample},${truth.units[at]}`);
  writeFileSync(`${stem}.truth.csv`, ["sample,unit", ...lines].join("\n"));
  askPeer({ sort: [stem] });
  let best = 0;
  for (const path of times(PEER_SETTINGS, (at) => `${stem}.peer${at}.csv`)) {
    if (!/\d/.test(readFileSync(path, "utf8"))) continue;
    const { units } = scoreCells(
      await openSpikes(path),
      truth,
      sampleRate,
      isLate ? length / 2 : undefined,
    );
    best = Math.max(
      best,
      mean((isLate ? units.slice(0, -1) : units).map(({ accuracy }) => accuracy)),
    );
  }
  return best;
}

export async function probeDrift(folder: string): Promise<void> {
  const rows = [["Seed", ...SORTERS.flatMap((name) => [`\`${name}\`, still`, "20 µm"])]];
  for (const seed of PROBE_SEEDS) {
    const probes = [0, 20].map((drift) => {
      const stem = join(folder, drift > 0 ? "drift" : "still");
      return { stem, channels: 32, units: 12, seconds: 60, seed, drift };
    });
    askPeer({ probes });
    const row = [String(seed)];
    for (const method of SORTERS) {
      const accuracies: number[] = [];
      for (const { stem, drift } of probes) {
        const voltage = await openVoltage(`${stem}.npz`, { probe: `${stem}.probe.json` });
        const known = { voltage, truth: await openSpikes(`${stem}.truth.csv`) };
        accuracies.push((await tryOn(drift > 0 ? "drift" : "still", known, method)).accuracy);
      }
      const lost = accuracies[0] - accuracies[1];
      judge(
        `${method}, seed ${seed}, lost to 20 µm of drift`,
        lost.toFixed(3),
        "0.03",
        lost <= 0.03,
      );
      row.push(...accuracies.map((accuracy) => accuracy.toFixed(3)));
    }
    rows.push(row);
  }
  printTable(rows);
}
