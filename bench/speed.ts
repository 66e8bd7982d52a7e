// Times the decoders' steps, on both builds and beside dense C.
import { cpus } from "node:os";
import { join } from "node:path";
import { meanOf } from "../host/evaluate/metrics.ts";
import {
  type Engine,
  type Model,
  Pipeline,
  type Recording,
  fit,
  openRecording,
  selectRange,
} from "../host/index.ts";
import { sliceSeries } from "../host/io/recording.ts";
import { targetOf } from "../host/io/select.ts";
import { spikeletJson } from "../test/support/cli.ts";
import { INDY_DAYS, motorFile } from "../test/support/protocol.ts";
import { TunedCells } from "../test/support/tuned-cells.ts";
import { startPeer } from "./dense-peer.ts";
import { type Turn, race } from "./race.ts";
import { timeSteps } from "./steps.ts";
import { judge, printTable } from "./verdicts.ts";

const TURN_BINS = 200;
const WARM_UP_TURNS = 10;
const TURNS = 60;
const PLAIN = ["-O3", "-march=native"];

async function turnOf(
  model: Model,
  recording: Recording,
  engine: Engine,
  learn: boolean,
): Promise<Turn> {
  const pipeline = await Pipeline.load(model, { engine });
  return (turn) => {
    const range = [turn * TURN_BINS, (turn + 1) * TURN_BINS] as const;
    const targets = learn ? sliceSeries(targetOf(recording), ...range).values : undefined;
    return timeSteps(pipeline, sliceSeries(recording.counts, ...range).values, targets);
  };
}

export async function speed(folder: string): Promise<void> {
  console.log(`${cpus()[0].model}, Node ${process.version}`);
  const recording = await openRecording(motorFile(INDY_DAYS[0]));
  const lean = await fit("snn", recording);
  const paper = await fit("snn", recording, { rule: "paper", passes: 8 });
  const small = await fit("snn", recording, { budget: "64KiB" });
  const peers = [PLAIN, [...PLAIN, "-ffast-math"]].map((flags) =>
    startPeer(folder, flags, lean, recording.counts, targetOf(recording)),
  );
  const peerScores: number[] = [];
  const [plain, fastMath] = peers.map((peer): Turn => async (turn) => {
    const { times, r2 } = await peer.run(TURN_BINS);
    if (turn >= TURNS / 2) peerScores.push(r2);
    return times;
  });

  const cells = new TunedCells(4096, 0.064, 0).record(TURNS * TURN_BINS * 0.064);
  const wide = async (activeShare: number): Promise<Turn> => {
    const values = cells.counts.values.map((count, index) =>
      index % 4096 < 4096 * activeShare ? count : 0,
    );
    const thinned = { ...cells, counts: { ...cells.counts, values } };
    return turnOf(
      await fit("snn", selectRange(thinned, { until: "5%" }), { passes: 2 }),
      thinned,
      "simd",
      true,
    );
  };

  const timings = await race(
    {
      "learn, dense C": plain,
      "learn, dense C with -ffast-math": fastMath,
      "learn, default": await turnOf(lean, recording, "simd", true),
      "learn, default, scalar": await turnOf(lean, recording, "scalar", true),
      "learn, paper's rule": await turnOf(paper, recording, "simd", true),
      "learn, paper's rule, scalar": await turnOf(paper, recording, "scalar", true),
      "learn, 64 KiB": await turnOf(small, recording, "simd", true),
      "learn, 4,096 channels": await wide(1),
      "learn, 4,096 channels, 95% silent": await wide(0.05),
      "decode, default": await turnOf(lean, recording, "simd", false),
      "decode, default, scalar": await turnOf(lean, recording, "scalar", false),
      "decode, 64 KiB": await turnOf(small, recording, "simd", false),
      "decode, wiener": await turnOf(await fit("wiener", recording), recording, "simd", false),
      "decode, kalman": await turnOf(await fit("kalman", recording), recording, "simd", false),
    },
    TURNS,
    WARM_UP_TURNS,
  );
  for (const peer of peers) peer.stop();
  printTable([
    ["Step", "Median µs", "p99 µs"],
    ...Object.entries(timings).map(([name, { medianUs, p99Us }]) => [
      name,
      medianUs.toFixed(1),
      p99Us.toFixed(1),
    ]),
  ]);

  const compare = (fast: string, slow: string, bar: number): void => {
    const [median, p99] = (["medianUs", "p99Us"] as const).map(
      (key) => timings[slow][key] / timings[fast][key],
    );
    judge(
      `"${fast}" against "${slow}"`,
      `${median.toFixed(1)}×, and ${p99.toFixed(1)}× at p99`,
      `${bar}×`,
      median >= bar,
    );
  };
  compare("learn, default", "learn, dense C", 8);
  compare("learn, default", "learn, dense C with -ffast-math", 2);
  compare("learn, paper's rule", "learn, dense C", 2);
  for (const step of ["learn, default", "learn, paper's rule", "decode, default"])
    compare(step, `${step}, scalar`, 3);
  judge(
    "the peer really learns",
    `R² ${meanOf(peerScores).toFixed(2)} in its first pass`,
    "0.4",
    meanOf(peerScores) >= 0.4,
  );

  for (const day of INDY_DAYS) {
    const start = performance.now();
    spikeletJson("fit", "snn", motorFile(day), "-o", join(folder, "timed.spikelet"));
    const seconds = (performance.now() - start) / 1000;
    judge(`the whole command, fit snn on ${day}`, `${seconds.toFixed(1)} s`, "20 s", seconds < 20);
  }
}
