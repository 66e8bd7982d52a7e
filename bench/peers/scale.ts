// From voltage to velocity on ever more wires, a hop at a time on one core.
import { VoltagePipeline, fit, scoreSpikes, sort } from "../../host/index.ts";
import { summariseTimes, timeBlocks } from "../../host/runtime/timing.ts";
import { reaching, wires } from "../../test/support/arrays.ts";
import { record } from "../../test/support/sorting.ts";
import { onOneCore } from "../race.ts";
import { type Comparison, ratioText } from "./results.ts";

const CHANNELS = [64, 256, 1024];
const SECONDS = 5;
const ROUNDS = 3;
/** A channel may cost this much more among the most than among the fewest. */
const LINEAR_RATIO_MAX = 1.25;

export async function scale(): Promise<Comparison[]> {
  const arrays = [];
  for (const channels of CHANNELS) {
    const scene = reaching(wires(channels, { seconds: SECONDS }));
    const { voltage, samples, truth } = record(scene);
    const model = await fit("comp+snn", voltage, { passes: 1 });
    const { accuracy } = scoreSpikes(await sort(await VoltagePipeline.load(model), voltage), truth);
    arrays.push({ channels, samples, model, accuracy, times: [] as number[], workingBytes: 0 });
  }
  const timed = arrays;
  await onOneCore(async () => {
    for (let round = 0; round < ROUNDS; round++) {
      for (const array of timed) {
        const pipeline = await VoltagePipeline.load(array.model);
        array.times.push(...timeBlocks(pipeline, array.samples));
        array.workingBytes = pipeline.plan.ramBytes;
      }
    }
  });

  const costs = arrays.map(
    ({ times }) => times.reduce((sum, time) => sum + time) / (1e6 * ROUNDS * SECONDS),
  );
  return arrays.map(({ channels, times, accuracy, workingBytes }, at) => {
    const growth = costs[at] / channels / (costs[0] / CHANNELS[0]);
    const isMost = at === arrays.length - 1;
    const pace = {
      figure: `${ratioText(1 / costs[at])} real time`,
      ...(isMost && { bar: "1×", isMet: costs[at] <= 1 }),
    };
    const linear = {
      figure: `${growth.toFixed(2)} of the cost a channel at ${CHANNELS[0]}`,
      ...(isMost && { bar: String(LINEAR_RATIO_MAX), isMet: growth <= LINEAR_RATIO_MAX }),
    };
    return {
      work: `Voltage to velocity, a hop of ${channels.toLocaleString("en")} wires`,
      ours: {
        name: "Spikelet `comp+snn`",
        ...summariseTimes(times),
        accuracy,
        workingBytes,
        verdicts: at > 0 ? [pace, linear] : [pace],
      },
      rivals: [],
    };
  });
}
