import { InputError, checkInteger } from "../../model/errors.ts";
import type { Stage } from "../../model/model.ts";
import type { Dataset } from "../dataset.ts";
import type { FitContext, Fitted, Method } from "../method.ts";
import { Random } from "../random.ts";
import { chooseArchitecture } from "./architecture.ts";
import { CONSTANTS } from "./constants.ts";
import { type Weights, createNetwork, randomWeights, shapeOf } from "./network.ts";
import { Trainer, loadNetwork, validate } from "./trainer.ts";

export const snn: Method = {
  summary: "spiking network that goes on learning on the device",
  options: ["rule", "hidden", "passes", "learningRate"],
  fit,
};

async function fit(dataset: Dataset, context: FitContext): Promise<Fitted> {
  const { passes = CONSTANTS.passes, learningRate = 1 } = context;
  const architecture = chooseArchitecture(dataset, context);
  const random = new Random(context.seed);
  const shape = shapeOf(dataset, architecture, CONSTANTS.fittingRate);
  const networkOf = (weights: Weights): Stage =>
    createNetwork(shape, dataset, weights, dataset.channels.mean, random);
  const start = randomWeights(shape, dataset, random);
  const trainer = new Trainer(dataset, await loadNetwork(dataset, networkOf(start)), random, start);
  const curve = [];
  for (let pass = 0; pass < passes; pass++) {
    trainer.pass((part) => part.trainingEnd);
    if (pass % 4 == 3)
      curve.push(validate(dataset, await loadNetwork(dataset, networkOf(trainer.average))));
  }
  const online = shapeOf(dataset, architecture, CONSTANTS.onlineRate * learningRate);
  return {
    stage: createNetwork(online, dataset, trainer.average, dataset.channels.mean, random),
    validationR2: curve.at(-1) ?? NaN,
    settings: { ...architecture, curve },
  };
}
