// Every decoder on the Indy days, in one table: accuracy, bytes, speed and the smallest device.
import { join } from "node:path";
import { meanOf } from "../host/evaluate/metrics.ts";
import { Pipeline, loadModel, openRecording, planMemory, selectRange } from "../host/index.ts";
import { sliceSeries } from "../host/io/recording.ts";
import { spikeletJson } from "../test/support/cli.ts";
import { INDY_DAYS, motorFile, otherDay, sameDay } from "../test/support/protocol.ts";
import { type Turn, race } from "./race.ts";
import { smallestDevice } from "./smallest-device.ts";
import { timeSteps } from "./steps.ts";
import { judge, printTable } from "./verdicts.ts";

interface Contender {
  readonly command: readonly string[];
  /** What it needs to give an R², if it can give one and does not by default. */
  readonly labelled?: readonly string[];
  readonly floor?: number;
}

const CONTENDERS: readonly Contender[] = [
  { command: ["kalman"] },
  { command: ["wiener"] },
  { command: ["snn"] },
  { command: ["snn", "--budget", "64KiB"] },
  { command: ["fda"], floor: 0.58 },
  { command: ["rpnt"], floor: 0.68 },
  { command: ["mrine"], floor: 0.54 },
  { command: ["pgplvm"], labelled: ["--target", "velocity"] },
  { command: ["poglm"] },
];
const LONGEST_DAY = INDY_DAYS[1];
const [TURN_BINS, WARM_UP_TURNS, TURNS] = [200, 10, 60];
const BARS = { stepUs: 1000, ramBytes: 512 * 1024, fitSeconds: 180 };

interface Scores {
  readonly days: readonly number[];
  readonly later: readonly number[];
}

export async function decoders(folder: string): Promise<void> {
  const labels = CONTENDERS.map(({ command }) => `\`${command.join(" ")}\``);
  const scores = CONTENDERS.map((contender) => scoresOf(contender, folder));
  const fits = CONTENDERS.map(({ command }) => timedFit(command, folder));
  const models = await Promise.all(fits.map(({ path }) => loadModel(path)));

  const day = await openRecording(motorFile(LONGEST_DAY));
  const turns: Record<string, Turn> = {};
  for (const [at, model] of models.entries()) {
    for (const engine of ["simd", "scalar"] as const) {
      const pipeline = await Pipeline.load(model, { engine });
      turns[`${at} ${engine}`] = (turn) =>
        timeSteps(
          pipeline,
          sliceSeries(day.counts, turn * TURN_BINS, (turn + 1) * TURN_BINS).values,
        );
    }
  }
  const timings = await race(turns, TURNS, WARM_UP_TURNS);

  const rows = [];
  for (const [at, model] of models.entries()) {
    const [label, own, { seconds }] = [labels[at], scores[at], fits[at]];
    const { ramBytes } = planMemory(model);
    const [simd, scalar] = [timings[`${at} simd`], timings[`${at} scalar`]];
    const { device, millions } = await smallestDevice(model, selectRange(day, { until: "20s" }));
    judge(
      `${label}, p99 of a step`,
      `${simd.p99Us.toFixed(0)} µs`,
      "1 ms",
      simd.p99Us < BARS.stepUs,
    );
    judge(`${label}, RAM`, `${ramBytes} bytes`, "512 KiB", ramBytes < BARS.ramBytes);
    judge(
      `${label}, a day's fit`,
      `${seconds.toFixed(1)} s`,
      "3 minutes",
      seconds < BARS.fitSeconds,
    );
    rows.push([
      label,
      ...(own ? [meanOf(own.days), ...own.later].map((r2) => r2.toFixed(3)) : ["–", "–", "–"]),
      ramBytes.toLocaleString("en"),
      `${simd.medianUs.toFixed(1)} / ${scalar.medianUs.toFixed(1)}`,
      `${seconds.toFixed(1)} s`,
      millions.toPrecision(2),
      device,
    ]);
  }
  const costs = ["Bytes", "µs a step, SIMD / scalar", "Fit", "Cortex-M4 MIPS", "Smallest device"];
  printTable([["Decoder", "Same day", "4 days later", "12 days later", ...costs], ...rows]);
  printTable([
    ["Decoder", ...INDY_DAYS],
    ...scores.flatMap((own, at) =>
      own ? [[labels[at], ...own.days.map((r2) => r2.toFixed(3))]] : [],
    ),
  ]);
}

function scoresOf(
  { command, labelled = [], floor }: Contender,
  folder: string,
): Scores | undefined {
  const [method, ...flags] = command;
  if (method === "poglm") return undefined;
  const results = INDY_DAYS.map((day) => sameDay(folder, day, method, ...flags, ...labelled));
  const days = results.map(({ r2 }) => r2);
  if (floor)
    judge(`${method}, mean R²`, meanOf(days).toFixed(3), String(floor), meanOf(days) >= floor);
  return { days, later: INDY_DAYS.slice(1).map((day) => otherDay(results[0].model, day)) };
}

/** The whole command, on all of the longest day. */
function timedFit(
  [method, ...flags]: readonly string[],
  folder: string,
): { path: string; seconds: number } {
  const path = join(folder, `${[method, ...flags].join("_")}.spikelet`);
  const start = performance.now();
  spikeletJson("fit", method, motorFile(LONGEST_DAY), "-o", path, ...flags);
  return { path, seconds: (performance.now() - start) / 1000 };
}
