// Spikelet beside its first release, which is built from the repository's history.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync } from "node:fs";
import { join, resolve } from "node:path";
import * as current from "../host/index.ts";
import { sliceSeries } from "../host/io/recording.ts";
import { targetOf } from "../host/io/select.ts";
import { wires } from "../test/support/arrays.ts";
import { INDY_DAYS, motorFile } from "../test/support/protocol.ts";
import { SORTERS, record } from "../test/support/sorting.ts";
import { type Turn, onOneCore, race } from "./race.ts";
import { timeBlocks, timeSteps } from "./steps.ts";
import { judge, printTable } from "./verdicts.ts";

type Library = typeof current;

const RELEASE = "1dec4d1";
const SLOWNESS_MAX = 1.05;
const LEAN_SPEED_MIN = 2.5;
const ACCURACY_SLACK = 0.01;
const [WIRES, TURN_FRAMES, TURN_BINS] = [96, 3200, 200];

/** Its folder. It is kept, with what it has fitted, since none of that changes. */
export function buildRelease(): string {
  const folder = resolve("build/release");
  if (existsSync(join(folder, "dist/cli.js"))) return folder;
  mkdirSync(folder, { recursive: true });
  const script = `git archive ${RELEASE} | tar -x -C "$1" && cd "$1" && npm ci --ignore-scripts && npm run build`;
  execFileSync("bash", ["-c", script, "-", folder], { stdio: "ignore" });
  return folder;
}

/** Each has its own fit of the same recording. */
export async function besideRelease(): Promise<void> {
  const folder = buildRelease();
  const released: Library = await import(join(folder, "dist/index.js"));
  const fitsOf = async <Kind extends current.Model>(
    name: string,
    fit: (library: Library) => Promise<Kind>,
  ): Promise<Kind[]> => {
    const path = join(folder, `${name}.spikelet`);
    if (!existsSync(path)) await released.saveModel(await fit(released), path);
    return [(await released.loadModel(path)) as Kind, await fit(current)];
  };
  const rows = [["Work", "The first release, µs", "Now, µs"]];
  const compare = async (
    work: string,
    turnOf: (at: number, library: Library) => Promise<Turn>,
    turns: number,
    statistic: "meanUs" | "medianUs",
  ): Promise<number> => {
    const contenders = { before: await turnOf(0, released), now: await turnOf(1, current) };
    const { before, now } = await onOneCore(() => race(contenders, turns, turns / 6));
    rows.push([work, ...[before, now].map((timing) => timing[statistic].toFixed(1))]);
    const ratio = now[statistic] / before[statistic];
    judge(
      `${work}, over the release's time`,
      ratio.toFixed(3),
      String(SLOWNESS_MAX),
      ratio <= SLOWNESS_MAX,
    );
    return ratio;
  };

  const day = await current.openRecording(motorFile(INDY_DAYS[0]));
  const decoders = [
    ["snn", "default", {}],
    ["snn", "paper's rule", { rule: "paper", passes: 8 }],
    ["snn", "64 KiB", { budget: "64KiB" }],
    ["wiener", "default", {}],
    ["kalman", "default", {}],
  ] as const;
  for (const [index, [method, name, options]] of decoders.entries()) {
    const models = await fitsOf(`decoder-${index}`, ({ fit }) => fit(method, day, options));
    for (const engine of ["simd", "scalar"] as const) {
      for (const learns of method === "snn" ? [true, false] : [false]) {
        const turnOf = async (at: number, { Pipeline }: Library): Promise<Turn> => {
          const pipeline = await Pipeline.load(models[at], { engine });
          const partOf = (series: current.Series, turn: number): current.Series["values"] =>
            sliceSeries(series, turn * TURN_BINS, (turn + 1) * TURN_BINS).values;
          return (turn) =>
            timeSteps(
              pipeline,
              partOf(day.counts, turn),
              learns ? partOf(targetOf(day), turn) : undefined,
            );
        };
        await compare(
          `${learns ? "learn" : "decode"}, ${method}, ${name}, ${engine}`,
          turnOf,
          60,
          "medianUs",
        );
      }
    }
  }

  const training = record(wires(WIRES, { seconds: 20 })).voltage;
  const tests = [20, 80].map((rate) => ({
    rate,
    ...record(wires(WIRES, { seconds: 8, seed: 2 }, { rate })),
  }));
  const sorting =
    (models: readonly current.VoltageModel[], samples: Int16Array, engine: current.Engine) =>
    async (at: number, { VoltagePipeline }: Library): Promise<Turn> => {
      const pipeline = await VoltagePipeline.load(models[at], { engine });
      const size = TURN_FRAMES * WIRES;
      return (turn) => timeBlocks(pipeline, samples.subarray(turn * size, (turn + 1) * size));
    };
  for (const method of SORTERS) {
    const models = await fitsOf(method, ({ fit }) => fit(method, training));
    for (const { rate, samples } of tests) {
      for (const engine of ["simd", "scalar"] as const)
        await compare(
          `${method}, ${rate} Hz, ${engine}`,
          sorting(models, samples, engine),
          engine === "simd" ? 72 : 24,
          "meanUs",
        );
    }
    if (method !== "comp") continue;
    const pair = [models[0], await current.fit(method, training, { lean: true })];
    const [{ samples, voltage, truth }] = tests;
    const speed =
      1 / (await compare("comp --lean, 20 Hz, simd", sorting(pair, samples, "simd"), 72, "meanUs"));
    const accuracies: number[] = [];
    for (const [at, { sort, VoltagePipeline }] of [released, current].entries())
      accuracies.push(
        current.scoreSpikes(await sort(await VoltagePipeline.load(pair[at]), voltage), truth)
          .accuracy,
      );
    judge(
      "comp --lean against the release's comp",
      `${speed.toFixed(2)}×, at ${accuracies[1].toFixed(3)} against ${accuracies[0].toFixed(3)}`,
      `${LEAN_SPEED_MIN}×, within ${ACCURACY_SLACK}`,
      speed >= LEAN_SPEED_MIN && accuracies[1] >= accuracies[0] - ACCURACY_SLACK,
    );
  }
  printTable(rows);
}
