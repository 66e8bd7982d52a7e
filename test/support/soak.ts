// Learns from hostile input for a long time, to see whether the network can still learn after it.
import { meanR2 } from "../../host/evaluate/metrics.ts";
import { targetOf } from "../../host/io/select.ts";
import { Random } from "../../host/math/random.ts";
import type { Architecture } from "../../host/methods/decoders/snn/shape.ts";
import { fit } from "../../host/methods/fit.ts";
import type { Model } from "../../host/model/model.ts";
import { Pipeline } from "../../host/runtime/pipeline.ts";
import { TunedCells } from "./tuned-cells.ts";

const CHANNELS = 96;
const BIN_SECONDS = 0.05;
const STRETCH_BINS = 5000;
const PROBES = 4;

export interface Soak {
  /** R² in minutes 3 to 8 of learning a new task: before the soak, then at each quarter of it. */
  readonly before: number;
  readonly during: number[];
  /** The process's resident bytes at each quarter. */
  readonly residentBytes: number[];
}

export async function soak(architecture: Architecture, steps: number): Promise<Soak> {
  const cells = new TunedCells(CHANNELS, BIN_SECONDS, 1);
  const familiar = cells.record(STRETCH_BINS * BIN_SECONDS);
  const model = await fit("snn", familiar, { ...architecture, passes: 6 });
  cells.remap(1);
  const [practice, exam] = [cells.record(180), cells.record(300)];
  const probe = async (state: Model): Promise<number> => {
    const copy = await Pipeline.load(state, { block: 64 });
    copy.process(practice.counts.values, targetOf(practice).values);
    return meanR2(
      copy.process(exam.counts.values, targetOf(exam).values),
      targetOf(exam).values,
      2,
    );
  };

  const random = new Random(2);
  const counts = new Float32Array(STRETCH_BINS * CHANNELS);
  const targets = new Float64Array(STRETCH_BINS * 2);
  const silent = (): unknown => counts.fill(0);
  const saturated = (): unknown => counts.fill(65535);
  const noisy = (): unknown => counts.forEach((_, index) => (counts[index] = random.below(5)));
  // The network pauses its learning on a flat signal, so each also comes with one live channel.
  const flickering = (fill: () => unknown) => (): void => {
    fill();
    for (let bin = 0; bin < STRETCH_BINS; bin++) counts[bin * CHANNELS] = random.below(3);
  };
  const inputs = [silent, saturated, noisy, flickering(silent), flickering(saturated), noisy];
  const labels = [
    (): unknown => targets.forEach((_, index) => (targets[index] = 100 * random.normal())),
    (): unknown => targets.fill(0),
    (): unknown => targets.fill(random.below(2) ? 1e9 : -1e9),
    (): unknown => targets.set(targetOf(familiar).values),
  ];

  const pipeline = await Pipeline.load(model, { block: 64 });
  const result: Soak = { before: await probe(model), during: [], residentBytes: [] };
  for (let quarter = 0; quarter < PROBES; quarter++) {
    for (let stretch = 0; stretch < steps / PROBES / STRETCH_BINS; stretch++) {
      inputs[(stretch + quarter) % inputs.length]();
      labels[random.below(labels.length)]();
      pipeline.process(counts, targets);
    }
    result.residentBytes.push(process.memoryUsage.rss());
    result.during.push(await probe(pipeline.save()));
  }
  return result;
}
