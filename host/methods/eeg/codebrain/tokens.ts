// `fit tokenizer`, and the tokens that pretraining predicts.
import { Random } from "../../../math/random.ts";
import { InputError } from "../../../model/errors.ts";
import type { Stage } from "../../../model/model.ts";
import type { TokenizerOptions } from "../../../model/stages/codebrain.ts";
import { OUTPUT_ONE } from "../../../model/stages/decoder.ts";
import type { EegFitted } from "../../method.ts";
import { chooseNetwork } from "../../networks/options.ts";
import { centredOutputs } from "../../networks/outputs.ts";
import { probe } from "../probe.ts";
import type { Session, Study } from "../study.ts";
import type { Context } from "./options.ts";
import { Patches } from "./patches.ts";
import { BATCH_PATCHES, tokenizerStage, trainTokenizer } from "./quantiser.ts";
import { tokenizerSizes } from "./sizes.ts";

const STEPS = 600;
const BINS_MIN = 10;

/** For each session and bin: each channel's token of time, and then of frequency. */
export type Tokens = ReadonlyMap<Session, Int16Array>;

export async function learnTokens(
  patches: Patches,
  { sessions }: Study,
  options: TokenizerOptions,
  { passes, seed, progress }: Pick<Context, "passes" | "seed" | "progress">,
): Promise<{ stage: Stage; tokens: Tokens }> {
  const used = sessions.filter((session) => patches.binsIn(session) > 0);
  const bins = used.reduce((sum, session) => sum + patches.binsIn(session), 0);
  if (bins < BINS_MIN)
    throw new InputError(
      `A tokenizer needs ${BINS_MIN} bins, and the recordings have ${bins}. Give more.`,
    );
  const steps =
    passes === undefined ? STEPS : Math.ceil((passes * bins * patches.channels) / BATCH_PATCHES);
  const weights = trainTokenizer(patches, used, options, steps, new Random(seed), progress);
  const stage = tokenizerStage(options, weights, patches);
  return { stage, tokens: await tokensOf(stage, used, patches) };
}

export async function tokensOf(
  stage: Stage,
  sessions: readonly Session[],
  patches: Patches,
): Promise<Tokens> {
  const tokens = new Map<Session, Int16Array>();
  for (const session of sessions) {
    const own = new Int16Array(2 * patches.channels * patches.binsIn(session));
    await probe([...session.upstream, stage], session.levels, 0, ({ output }, bin) =>
      own.set(output, bin * output.length),
    );
    tokens.set(session, own);
  }
  return tokens;
}

/** For each codebook, how often each code was chosen. */
export function usageOf(tokens: Tokens, codes: number): number[][] {
  const counts = [0, 1].map(() => new Array<number>(codes).fill(0));
  for (const own of tokens.values()) own.forEach((token, at) => counts[at % 2][token]++);
  return counts;
}

export async function fitTokenizer(study: Study, context: Context): Promise<EegFitted> {
  const options = chooseNetwork(
    "tokenizer",
    tokenizerSizes(study, context),
    study.binSeconds,
    context,
  );
  const patches = await Patches.of(study, () => {});
  const { stage, tokens } = await learnTokens(patches, study, options, context);
  const usage = usageOf(tokens, options.codes);
  const names = study.input.channelNames.flatMap((name) => [`${name}_time`, `${name}_frequency`]);
  const outputs = centredOutputs(names, OUTPUT_ONE);
  const { width, codes, bits } = options;
  const used = usage.map((counts) => counts.filter((count) => count > 0).length);
  return {
    stage,
    output: { kind: "values", meaning: "tokens", target: "tokens", ...outputs },
    settings: { width, codes, bits, codes_used: used.join(" and ") },
    notes: { usage },
  };
}
