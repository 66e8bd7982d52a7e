import { Random } from "../../../math/random.ts";
import { sumBy } from "../../../math/statistics.ts";
import type { CountsInput } from "../../../model/ends.ts";
import { InputError, checkLimit } from "../../../model/errors.ts";
import type { Stage } from "../../../model/model.ts";
import { CHANNELS_MAX } from "../../../model/stages/decoder.ts";
import { STAGES } from "../../../model/stages/index.ts";
import type { MrineOptions, Signal } from "../../../model/stages/mrine.ts";
import type { Decoder, Fitted } from "../../method.ts";
import { followQ24Of } from "../../networks/inlet.ts";
import { chooseNetwork } from "../../networks/options.ts";
import type { Blocks } from "../../networks/weights.ts";
import { type Dataset, portsOf } from "../dataset.ts";
import { Batches, shapeFor } from "./batches.ts";
import { judgeOf } from "./judge.ts";
import { firstWeights, stageOf } from "./network.ts";
import { type Context, OPTIONS, sizesToTry } from "./options.ts";
import { show } from "./show.ts";
import { type Prepared, prepareLfp, prepareSpikes } from "./signals.ts";
import * as recipe from "./recipe.ts";

export const mrine: Decoder<typeof OPTIONS> = {
  role: "decoder",
  summary: "Kalman filters between small networks; fuses spikes and LFP, and rides out gaps",
  options: OPTIONS,
  takesLfp: STAGES.mrine.takesLfp,
  show,
  fit,
};

async function fit(dataset: Dataset, context: Context): Promise<Fitted> {
  const { binSeconds } = dataset.input;
  const lfp = dataset.lfp?.[0].names.length ?? 0;
  checkLimit(dataset.recordings[0].name, lfp, CHANNELS_MAX, "channels of LFP. Keep fewer");
  const common = {
    ...portsOf(dataset),
    lfp,
    takesRoot: false,
    followQ24: followQ24Of(binSeconds, recipe.FOLLOW_SECONDS),
    lfpFollowQ24: followQ24Of(binSeconds, recipe.LFP_FOLLOW_SECONDS),
  };
  const candidates = sizesToTry(context).map((sizes) => ({ ...common, ...sizes }));
  const options = chooseNetwork("mrine", candidates, binSeconds, context);
  const { signals, input } = prepare(dataset, options, context);
  const shape = shapeFor(binSeconds);
  const stageWith = (weights: Blocks): Stage => stageOf(options, signals, shape.window, weights);

  const { train } = await import("../../networks/train.ts");
  const { lossOf } = await import("./loss.ts");
  const random = new Random(context.seed);
  const start = firstWeights(options, signals, random);
  const judge = await judgeOf(dataset, input, stageWith(start));
  const batches = new Batches(dataset, signals, shape);
  const { weights, score, steps, history } = train(
    {
      name: "training",
      start,
      loss: lossOf(options, shape),
      steps: stepsOf(dataset, options, context.passes),
      draw: (...given) => batches.draw(...given),
      validate: (own) => judge(stageWith(own)),
      rate: recipe.RATE,
      decay: recipe.DECAY,
      averagedSteps: recipe.AVERAGED_STEPS,
      rateShareOf: (name) => (name.includes(".filter.") ? recipe.MODE_RATE_SHARE : 1),
      finishShare: recipe.FINISH_SHARE,
    },
    random,
    context.progress,
  );
  const { latents, width, depth, bits } = options;
  return {
    stage: stageWith(weights),
    input,
    validationR2: score,
    settings: { lfp_channels: lfp, latents, width, depth, bits, steps },
    notes: { history },
  };
}

function prepare(
  dataset: Dataset,
  options: MrineOptions,
  { upstream }: Context,
): { signals: Map<Signal, Prepared>; input: CountsInput } {
  const signals = new Map<Signal, Prepared>();
  if (options.channels > 0) signals.set("spikes", prepareSpikes(dataset, options));
  const lfp = dataset.lfp && prepareLfp(dataset.lfp, options.lfpFollowQ24, upstream.length > 0);
  if (lfp) signals.set("lfp", lfp);
  if (!lfp?.varies && !dataset.channels.variance.some((variance) => variance > 0)) {
    const where = dataset.recordings.map(({ name }) => name).join(", ");
    throw new InputError(
      `${where}: neither the counts nor the LFP ever change, so there is nothing to decode from.`,
    );
  }
  return { signals, input: { ...dataset.input, takesGaps: true, ...(lfp && { lfp: lfp.input }) } };
}

function stepsOf(
  { parts, input }: Dataset,
  { channels, lfp }: MrineOptions,
  passes: number | undefined,
): number {
  const bins = sumBy(parts, ({ trainingEnd }) => trainingEnd);
  if (passes !== undefined) return Math.ceil((passes * bins) / recipe.BATCH_BINS);
  const [least, most] = recipe.STEPS;
  const affordable = most * Math.min(recipe.USUAL_CHANNELS / (channels + lfp), 1);
  const wanted = recipe.STEPS_PER_SECOND * bins * input.binSeconds;
  return Math.round(Math.max(least, Math.min(wanted, affordable)));
}
