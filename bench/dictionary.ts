// Races crsae's filter learning against SPORCO's, on the same windows from the same start.
import { Random } from "../host/math/random.ts";
import { mean } from "../host/math/statistics.ts";
import {
  ERROR_BAR_DB,
  FILTERS,
  PENALTY,
  drawWindows,
  errorsDb,
  learnFilters,
  roughFilters,
} from "../test/support/tied-filters.ts";
import { runAlone } from "./peers/python.ts";
import { processorSeconds } from "./race.ts";
import { judge, printTable } from "./verdicts.ts";

/** The course was chosen on seeds below 100. */
const SEEDS = [101, 102, 103, 104, 105];
const WINDOWS = 200;
const BAR_SECONDS = 60;

export async function dictionarySpeed(): Promise<void> {
  const problems = SEEDS.map((seed) => {
    const random = new Random(seed);
    return { start: roughFilters(random), windows: drawWindows(WINDOWS, random), random };
  });
  const own = problems.map(({ start, windows, random }) => {
    const before = processorSeconds();
    for (const { filters } of learnFilters(windows, start, random))
      if (Math.max(...errorsDb(filters)) <= ERROR_BAR_DB) return processorSeconds() - before;
    return Infinity;
  });
  const lists = (rows: readonly Float64Array[]): number[][] => rows.map((row) => [...row]);
  const peer = runAlone<{ version: string; setting: string; seconds: number[] }>(
    "dictionary.py",
    "requirements-sporco.txt",
    problems.map(({ start, windows }) => ({
      signals: lists(windows.map(({ signal }) => signal)),
      start: lists(start),
      truth: lists(FILTERS),
      penalty: PENALTY,
      barDb: ERROR_BAR_DB,
    })),
  );
  const cellsOf = (times: readonly number[]): string[] =>
    [mean(times), Math.min(...times), Math.max(...times)].map((time) => `${time.toFixed(3)} s`);
  printTable([
    ["Learner", `Mean time to ${ERROR_BAR_DB} dB`, "Least", "Most"],
    ["`crsae`", ...cellsOf(own)],
    [
      `SPORCO ${peer.version} (${peer.setting || "no setting got there"})`,
      ...cellsOf(peer.seconds),
    ],
  ]);
  const most = Math.max(...own);
  judge(
    "crsae, learning four filters",
    `${most.toFixed(2)} s`,
    `${BAR_SECONDS} s`,
    most < BAR_SECONDS,
  );
}
