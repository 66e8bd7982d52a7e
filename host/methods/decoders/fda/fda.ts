import { spread } from "../../../math/statistics.ts";
import type { Decoder, Fitted } from "../../method.ts";
import { inletValues, measureInlet } from "../../networks/inlet.ts";
import { chooseNetwork } from "../../networks/options.ts";
import { createNetwork, weightsIn } from "../../networks/weights.ts";
import type { Dataset } from "../dataset.ts";
import { adapter } from "./adapter.ts";
import { type ADAPT_OPTIONS, type Context, OPTIONS } from "./options.ts";
import { REFERENCE_BINS, storeReference } from "./reference.ts";
import { show } from "./report.ts";
import { sizesToTry } from "./sizes.ts";

export const fda: Decoder<typeof OPTIONS, typeof ADAPT_OPTIONS> = {
  role: "decoder",
  summary: "a flow from channel tokens, which adapt realigns without labels",
  options: OPTIONS,
  adapter,
  fit,
  show,
};

async function fit(dataset: Dataset, context: Context): Promise<Fitted> {
  const options = chooseNetwork(
    "fda",
    sizesToTry(dataset, context),
    dataset.input.binSeconds,
    context,
  );
  const counts = dataset.parts.map((part) => part.counts);
  const inlet = measureInlet(counts, dataset.channels, { ...options, followQ24: 0 });
  const { conditionsAt, examplesOf, trainFlow } = await import("./training.ts");
  const examples = examplesOf(dataset, inlet);
  const { weights, score, steps, history } = trainFlow(examples, options, context);
  const stage = createNetwork({ method: "fda", options }, weights, inletValues(inlet));
  const sample = spread(examples, REFERENCE_BINS);
  const reference = conditionsAt(sample, weightsIn(stage, weights), options);
  const { lags, width, depth, heads, latents, bits } = options;
  return {
    stage,
    validationR2: score,
    settings: { lags, width, depth, heads, latents, bits, steps },
    notes: { history, ...storeReference(reference) },
  };
}
