// Times the sorters on an array, front end and host included, a hop at a time.
import { cpus } from "node:os";
import { type Timing, summariseTimes } from "../host/deploy/benchmarks/timing.ts";
import {
  type Engine,
  type VoltageModel,
  VoltagePipeline,
  fit,
  scoreSpikes,
  sort,
} from "../host/index.ts";
import { wires } from "../test/support/arrays.ts";
import { SORTERS, record } from "../test/support/sorting.ts";
import { timeBlocks } from "./steps.ts";
import { judge, printTable } from "./verdicts.ts";

const CHANNELS = 96;
const FIT_SECONDS = 20;
const RUN_SECONDS = 10;
const RATES_HZ = [20, 80];
const REPEATS = 3;
const SPEED_BARS = { hmm: 5, comp: 10 };
const FIT_BAR_SECONDS = 10;

export async function sortingSpeed(): Promise<void> {
  console.log(`${cpus()[0].model}, Node ${process.version}`);
  const training = record(wires(CHANNELS, { seconds: FIT_SECONDS }));
  const tests = RATES_HZ.map((rate) =>
    record(wires(CHANNELS, { seconds: RUN_SECONDS, seed: 2 }, { rate })),
  );
  const rows: (string | number)[][] = [
    ["Method", "Engine", "Rate", "Accuracy", "× real time", "Mean", "p99", "Worst", "Worst, once"],
  ];
  for (const method of SORTERS) {
    const model = await fit(method, training.voltage);
    for (const [index, { voltage, samples, truth }] of tests.entries()) {
      const { accuracy } = scoreSpikes(
        await sort(await VoltagePipeline.load(model), voltage),
        truth,
      );
      for (const engine of ["simd", "scalar"] as const) {
        const { all, quickest } = await timeRuns(model, engine, samples);
        const speed = (1e6 * RUN_SECONDS) / (all.meanUs * all.blocks);
        const times = [all.meanUs, all.p99Us, quickest.worstUs, all.worstUs];
        rows.push([
          `\`${method}\``,
          engine,
          `${RATES_HZ[index]} Hz`,
          accuracy.toFixed(3),
          speed.toFixed(1),
          ...times.map((time) => `${time.toFixed(0)} µs`),
        ]);
        if (index > 0 || engine !== "simd") continue;
        const bar = SPEED_BARS[method];
        judge(`${method}, times real time`, speed.toFixed(1), String(bar), speed >= bar);
      }
    }
  }
  printTable(rows);

  const { voltage } = record(wires(1, { seconds: 60 }));
  for (const method of SORTERS) {
    const start = performance.now();
    await fit(method, voltage);
    const seconds = (performance.now() - start) / 1000;
    judge(
      `${method}, fitting a channel-minute`,
      `${seconds.toFixed(1)} s`,
      `${FIT_BAR_SECONDS} s`,
      seconds < FIT_BAR_SECONDS,
    );
  }
}

/**
 * Every run does the same work in the same block, so each block's quickest time is its own cost,
 * without what the operating system took from it in one run.
 */
async function timeRuns(
  model: VoltageModel,
  engine: Engine,
  samples: Int16Array,
): Promise<{ all: Timing & { blocks: number }; quickest: Timing }> {
  const runs: Float64Array[] = [];
  for (let run = 0; run <= REPEATS; run++)
    runs.push(timeBlocks(await VoltagePipeline.load(model, { engine }), samples));
  const [warmUp, ...timed] = runs;
  return {
    all: { ...summariseTimes(timed.flatMap((times) => [...times])), blocks: warmUp.length },
    quickest: summariseTimes(
      warmUp.map((_, block) => Math.min(...timed.map((times) => times[block]))),
    ),
  };
}
