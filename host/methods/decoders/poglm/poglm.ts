import { rounded } from "../../../math/statistics.ts";
import { InputError } from "../../../model/errors.ts";
import {
  POGLM_CHANNELS_MAX,
  POGLM_LAGS_MAX,
  POGLM_LATENTS_MAX,
  type PoglmOptions,
  SCHEMES,
  hiddenDelayOf,
} from "../../../model/stages/poglm.ts";
import { anyOf } from "../../../model/wording.ts";
import type { FitContext } from "../../context.ts";
import type { Decoder, Fitted } from "../../method.ts";
import { followQ24Of } from "../../networks/inlet.ts";
import { BITS, PASSES_MAX, chooseNetwork, withPrecisions } from "../../networks/options.ts";
import { choice, integer } from "../../options.ts";
import type { Dataset } from "../dataset.ts";
import { corpusOf } from "./corpus.ts";
import { LAW_NAMES, OBJECTIVES, REST } from "./design.ts";
import { showPoglm } from "./report.ts";
import type { Found } from "./search.ts";
import { limitOf, outputOf, stageOf } from "./stage.ts";

const LADDER = [1, 4, 16];
const HISTORY_SECONDS = 0.4;
const [DEFAULT_LAGS_MIN, DEFAULT_LAGS_MAX] = [5, 16];
/** The span of the surprise score's averages: this long, and at least this many bins. */
const [SCORE_SECONDS, SCORE_BINS_MIN] = [10, 20];

const OPTIONS = {
  latents: integer(
    0,
    POGLM_LATENTS_MAX,
    `the hidden units; by default the best of ${anyOf(["0", ...LADDER.map(String)])}`,
  ),
  lags: integer(
    1,
    POGLM_LAGS_MAX,
    `the bins of history; by default those in about ${HISTORY_SECONDS} s`,
  ),
  passes: integer(1, PASSES_MAX, "the most passes over the recording"),
  ...BITS,
  /** poglm: what the hidden units' posterior looks at, "forward-backward" by default. */
  scheme: choice(SCHEMES, "what the hidden units' posterior looks at; by default forward-backward"),
  /** poglm: the distribution of a hidden count while it is fitted, "exponential" by default. */
  law: choice(LAW_NAMES, "the distribution of a hidden count in the fit; by default exponential"),
  /** poglm: "joint", the default, adds the device's prediction to the variational "bound". */
  objective: choice(
    OBJECTIVES,
    "prediction with the variational bound, which is the default, or that alone",
  ),
};

export const poglm: Decoder<typeof OPTIONS> = {
  role: "decoder",
  summary: "connectivity, next rates and surprise, from a GLM with hidden units; needs no target",
  options: OPTIONS,
  isUnsupervised: true,
  refusesTarget: true,
  show: showPoglm,
  fit,
};

async function fit(dataset: Dataset, context: FitContext<typeof OPTIONS>): Promise<Fitted> {
  const { scheme = "forward-backward", law = "exponential", objective = "joint" } = context;
  const { channelNames, binSeconds } = dataset.input;
  const channels = channelNames.length;
  if (channels > POGLM_CHANNELS_MAX) {
    throw new InputError(
      `${dataset.recordings[0].name}: ${channels} is over poglm's limit of ${POGLM_CHANNELS_MAX} channels, since it has a weight for every pair. Choose some with --columns.`,
    );
  }
  const usualLags = Math.min(Math.round(HISTORY_SECONDS / binSeconds), DEFAULT_LAGS_MAX);
  const lags = context.lags ?? Math.max(usualLags, DEFAULT_LAGS_MIN);
  const followQ24 = followQ24Of(binSeconds, Math.max(SCORE_SECONDS, SCORE_BINS_MIN * binSeconds));
  const largestOf = (counts: readonly number[]): PoglmOptions => {
    const sizes = withPrecisions(
      counts.map((latents) => ({ channels, latents, lags, scheme })),
      context,
    );
    const candidates = sizes.map((size) => ({ ...size, followQ24: followQ24 || 1 }));
    return chooseNetwork("poglm", candidates, binSeconds, context);
  };
  const wanted =
    context.latents === undefined ? LADDER.filter((count) => count <= channels) : [context.latents];
  const most = largestOf([...wanted].reverse()).latents;

  const corpus = corpusOf(dataset);
  const { search } = await import("./search.ts");
  const found = search(corpus, {
    ...context,
    design: { channels, lags, scheme, law, link: "softplus", rest: REST },
    ladder: wanted.filter((count) => count <= most),
    objective,
  });
  const { plain, chosen } = found;
  const options = largestOf([chosen.lesson.design.latents]);
  const { latents, bits } = options;
  const limit = await limitOf(options, chosen.weights, corpus, dataset.input);
  return {
    stage: stageOf(options, found.weights, corpus, limit),
    output: outputOf(options, dataset.input, corpus),
    validationR2: NaN,
    settings: {
      latents,
      lags,
      ...(latents > 0 && { scheme, law, objective, hidden_delay_bins: hiddenDelayOf(options) }),
      bits,
      penalty: rounded(chosen.lesson.penalty),
      validation_bits_a_spike: rounded(chosen.predictionBits),
      ...(latents > 0 && { without_hidden_units: rounded(plain.predictionBits) }),
    },
    notes: { history: chosen.history, warnings: warningsOf(found, dataset) },
  };
}

function warningsOf({ plain, chosen }: Found, { input }: Dataset): string[] {
  const isUseless = !(chosen.predictionBits > 0);
  const isNoBetter = chosen !== plain && chosen.predictionBits <= plain.predictionBits;
  return [
    input.scale !== 1 &&
      "poglm takes its input for Poisson counts, and these are not small whole numbers. Its bits and nats then depend on their unit. Give counts if you have them.",
    isUseless &&
      "it predicts the validation bins no better than each channel's mean does, so its weights mean little. Give a longer recording, or another --bin.",
    !isUseless &&
      isNoBetter &&
      "the hidden units did not improve the prediction of the validation bins. --latents 0 gives a smaller model that predicts as well.",
  ].filter((warning) => warning !== false);
}
