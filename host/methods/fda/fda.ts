import { firstThatFits } from "../budget.ts";
import type { Dataset } from "../dataset.ts";
import type { Decoder, FitContext, Fitted } from "../method.ts";
import { inletValues, measureInlet } from "../networks/inlet.ts";
import { createNetwork } from "../networks/weights.ts";
import { Random } from "../random.ts";
import { examplesOf } from "./lessons.ts";
import { sizesToTry } from "./sizes.ts";

export const fda: Decoder = {
  summary: "a flow from channel tokens, which adapt realigns without labels",
  options: ["lags", "passes", "size", "width", "depth", "heads", "latents", "bits"],
  fit,
};

async function fit(dataset: Dataset, context: FitContext): Promise<Fitted> {
  const candidates = sizesToTry(dataset, context).map(
    (options) => ({ method: "fda", options }) as const,
  );
  const shape = firstThatFits(candidates, context, (candidate) => [candidate]);
  const { options } = shape;
  const counts = dataset.parts.map((part) => part.counts);
  const inlet = measureInlet(counts, dataset.channels, options);
  const { trainFlow } = await import("./training.ts");
  const { weights, score, steps, history } = trainFlow(
    examplesOf(dataset, inlet),
    options,
    context.passes,
    new Random(context.seed),
    context.progress,
  );
  const { lags, width, depth, heads, latents, bits } = options;
  return {
    stage: createNetwork(shape, weights, inletValues(inlet)),
    validationR2: score,
    settings: { lags, width, depth, heads, latents, bits, steps },
    notes: { history },
  };
}
