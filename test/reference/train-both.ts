// Trains the integer kernel and the float64 reference alike from random weights, and scores both.
import { createDataset } from "../../host/methods/decoders/dataset.ts";
import { Random } from "../../host/math/random.ts";
import {
  SYNAPSES,
  type Weights,
  createNetwork,
  randomWeights,
} from "../../host/methods/decoders/snn/network.ts";
import { type Architecture, shapeOf } from "../../host/methods/decoders/snn/shape.ts";
import { Trainer } from "../../host/methods/decoders/snn/trainer.ts";
import type { CountsModel } from "../../host/model/model.ts";
import type { Recording } from "../../host/io/recording.ts";
import { selectRange, targetOf } from "../../host/io/select.ts";
import { Pipeline } from "../../host/runtime/pipeline.ts";
import { meanR2 } from "../../host/evaluate/metrics.ts";
import { ReferenceSnn } from "./snn.ts";

/** Both see the same stretches of the first 85% in the same order. Gives R² on the last 15%. */
export async function trainBoth(
  recording: Recording,
  architecture: Architecture,
  passes: number,
  seed = 0,
): Promise<{ integer: number; float: number }> {
  const dataset = createDataset([selectRange(recording, { until: "85%" })], "velocity");
  const [part] = dataset.parts;
  const test = selectRange(recording, { from: "85%" });
  const shape = shapeOf(dataset, architecture);
  const modelOf = (weights: Weights): CountsModel => ({
    input: dataset.input,
    output: dataset.output,
    stages: [createNetwork(shape, dataset, weights, new Random(seed), "training")],
    provenance: {},
  });
  const loadInteger = (weights: Weights): Promise<Pipeline> =>
    Pipeline.load(modelOf(weights), { block: 64 });
  const loadFloat = async (weights: Weights): Promise<ReferenceSnn> => {
    const reference = new ReferenceSnn(modelOf(weights), false);
    reference.synapses.forEach((synapses, index) =>
      synapses.weights.set(weights[SYNAPSES[index]].subarray(0, synapses.weights.length)),
    );
    return reference;
  };

  const start = randomWeights(shape, dataset, new Random(seed));
  const scores = [];
  for (const load of [loadInteger, loadFloat]) {
    const trainer = new Trainer((await load(start)) as Pipeline, new Random(seed), start);
    for (let pass = 0; pass < passes; pass++) trainer.pass(part, part.counts.length);
    const decoder = await load(trainer.average);
    decoder.process(part.counts.values);
    scores.push(
      meanR2(
        decoder.process(test.counts.values),
        targetOf(test).values,
        dataset.output.names.length,
      ),
    );
  }
  return { integer: scores[0], float: scores[1] };
}
