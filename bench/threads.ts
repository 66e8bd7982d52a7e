// What `run --threads` gains, through the library and with the block that `run` takes for a file.
import { availableParallelism } from "node:os";
import { VoltagePipeline, fit, threadedEngine } from "../host/index.ts";
import { leastBlock } from "../host/model/plan.ts";
import { wires } from "../test/support/arrays.ts";
import { SORTERS, record } from "../test/support/sorting.ts";
import { type Turn, race } from "./race.ts";
import { printTable } from "./verdicts.ts";

const [CHANNELS, SECONDS] = [96, 6];
const TURN_SECONDS = 0.16;

export async function threads(): Promise<void> {
  const { voltage, samples } = record(wires(CHANNELS, { seconds: SECONDS }));
  const counts = [...new Set([1, 2, Math.min(availableParallelism(), 8)])];
  const size = TURN_SECONDS * voltage.sampleRate * CHANNELS;
  const rows = [["Method", "Hops in a block", ...counts.map((count) => `${count}`)]];
  for (const method of SORTERS) {
    const model = await fit(method, voltage);
    for (const hops of [1, 16]) {
      const block = hops * leastBlock(model.stages);
      const pipelines = await Promise.all(
        counts.map((count) =>
          VoltagePipeline.load(model, {
            block,
            ...(count > 1 && { engine: threadedEngine(count) }),
          }),
        ),
      );
      const turns = pipelines.map((pipeline): Turn => (turn) => {
        const start = performance.now();
        pipeline.push(samples.subarray(turn * size, (turn + 1) * size));
        return [1000 * (performance.now() - start)];
      });
      const timings = await race(
        Object.fromEntries(turns.entries()),
        Math.floor(SECONDS / TURN_SECONDS),
        8,
      );
      for (const pipeline of pipelines) pipeline.close();
      const speeds = Object.values(timings).map(({ medianUs }) => (1e6 * TURN_SECONDS) / medianUs);
      rows.push([`\`${method}\``, String(hops), ...speeds.map((speed) => speed.toFixed(1))]);
    }
  }
  console.log("Times real time, by the number of threads:");
  printTable(rows);
}
