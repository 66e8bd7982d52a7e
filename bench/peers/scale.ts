// From voltage to velocity on ever more wires, a hop at a time on one core.
import { summariseTimes } from "../../host/deploy/benchmarks/timing.ts";
import {
  type VoltageModel,
  VoltagePipeline,
  fit,
  scoreSpikes,
  sort,
  voltageOf,
} from "../../host/index.ts";
import { binWidthOf } from "../../host/methods/adapters/binner/binner.ts";
import { contextOf } from "../../host/methods/fit.ts";
import { DECODERS } from "../../host/methods/index.ts";
import { withDecoder } from "../../host/methods/sorters/fit-voltage.ts";
import { slotsOf } from "../../host/model/layout.ts";
import { createStage } from "../../host/model/model.ts";
import { layoutOf } from "../../host/model/stages/index.ts";
import { lengthOf } from "../../host/model/tensor.ts";
import { reaching, wires } from "../../test/support/arrays.ts";
import { record } from "../../test/support/sorting.ts";
import { onOneCore } from "../race.ts";
import { timeBlocks } from "../steps.ts";
import { type Comparison, ratioText } from "./results.ts";

const CHANNELS = [64, 256, 1024];
const SECONDS = 5;
const ROUNDS = 3;
/** A channel may cost this much more among the most than among the fewest. */
const LINEAR_RATIO_MAX = 1.25;

interface Wires {
  readonly channels: number;
  readonly samples: Int16Array;
  readonly model: VoltageModel;
  readonly times: number[];
  workingBytes: number;
}

/** Larger arrays are copies of the smallest, so that each has the same work to do on a channel. */
export async function scale(): Promise<Comparison[]> {
  const { voltage, samples, truth } = record(reaching(wires(CHANNELS[0], { seconds: SECONDS })));
  const sorter = await fit("comp", voltage);
  const { accuracy } = scoreSpikes(await sort(await VoltagePipeline.load(sorter), voltage), truth);
  const arrays: Wires[] = [];
  for (const channels of CHANNELS) {
    const copies = channels / CHANNELS[0];
    const wide = staggered(samples, copies);
    const recording = voltageOf(wide, { ...voltage, channels });
    const context = contextOf("comp+snn", { passes: 1 });
    const binSeconds = binWidthOf([recording], context.target);
    const model = await withDecoder(
      repeated(sorter, copies),
      DECODERS.snn,
      [recording],
      binSeconds,
      context,
    );
    arrays.push({ channels, samples: wide, model, times: [], workingBytes: 0 });
  }
  await onOneCore(async () => {
    for (let round = 0; round < ROUNDS; round++) {
      for (const array of arrays) {
        const pipeline = await VoltagePipeline.load(array.model);
        array.times.push(...timeBlocks(pipeline, array.samples));
        array.workingBytes = pipeline.plan.ramBytes;
      }
    }
  });

  const costs = arrays.map(
    ({ times }) => times.reduce((sum, time) => sum + time) / (1e6 * ROUNDS * SECONDS),
  );
  return arrays.map(({ channels, times, workingBytes }, at) => {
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

/** Each copy starts at another time, so that their spikes do not coincide. */
function staggered(samples: Int16Array, copies: number): Int16Array {
  const [width] = CHANNELS;
  const frames = samples.length / width;
  const wide = new Int16Array(samples.length * copies);
  for (let row = 0; row < frames * copies; row++) {
    const frame = (Math.floor(row / copies) + 7919 * (row % copies)) % frames;
    wide.set(samples.subarray(frame * width, (frame + 1) * width), row * width);
  }
  return wide;
}

function repeated(sorter: VoltageModel, copies: number): VoltageModel {
  const [width] = CHANNELS;
  const all = <Item>(items: readonly Item[]): Item[] =>
    Array.from({ length: copies }, () => items).flat();
  const stages = sorter.stages.map(({ method, options, tensors }) => {
    const { groups } = options as { groups: unknown[] };
    const channels = method === "frontend" && { channels: copies * width };
    const shape = { method, options: { ...options, ...channels, groups: all(groups) } };
    const saved = [...slotsOf(layoutOf(shape))].filter(([, slot]) => slot.isSaved);
    const values = saved.map(([name, slot]) => {
      const { data } = tensors[name];
      const step = name === "groups.channels" ? width : 0;
      const valueAt = (at: number): number =>
        Number(data[at % data.length]) + step * Math.floor(at / data.length);
      return [name, Array.from({ length: lengthOf(slot.shape) }, (_, at) => valueAt(at))];
    });
    return createStage(shape, Object.fromEntries(values));
  });
  const { input, output } = sorter;
  return {
    ...sorter,
    input: { ...input, offsets: all(input.offsets), noise: all(input.noise) },
    output: { ...output, units: all(output.units) },
    stages,
  };
}
