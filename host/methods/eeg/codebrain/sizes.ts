import { InputError, checkInteger } from "../../../model/errors.ts";
import {
  CODEBRAIN_LIMITS as LIMITS,
  type CodebrainOptions,
  type TokenizerOptions,
} from "../../../model/stages/codebrain.ts";
import type { Study } from "../study.ts";
import type { FitContext } from "../../method.ts";
import { precisionsOf } from "../../networks/choices.ts";
import { firstThatRuns } from "../../pace.ts";
import { Patches } from "./patches.ts";

const CODES = 128;
const WIDTHS = [32, 16, 8];
const DEPTH = 2;

function checkOptions({
  width = 4,
  codes = 4,
  depth = 0,
  passes = 0,
  pretrainPasses = 0,
}: FitContext): void {
  checkInteger("--width", width, 4, LIMITS.width);
  checkInteger("--codes", codes, 4, LIMITS.codes);
  checkInteger("--depth", depth, 0, LIMITS.depth);
  checkInteger("--passes", passes, 0, 10_000);
  checkInteger("--pretrain-passes", pretrainPasses, 0, 10_000);
  if (width % 4 !== 0 || codes % 4 !== 0)
    throw new InputError("--width and --codes must be multiples of 4, like 32 and 128.");
}

/** From the most accurate to the smallest. */
export function tokenizerSizes(study: Study, context: FitContext): TokenizerOptions[] {
  checkOptions(context);
  const { width, codes = CODES } = context;
  const common = {
    ...study.framing,
    lags: 1,
    frequencies: Patches.frequenciesOf(study),
    codes,
  } as const;
  return (width ? [width] : WIDTHS).flatMap((own) =>
    precisionsOf(context).map((bits) => ({ ...common, width: own, bits })),
  );
}

export function encoderSizes(study: Study, classes: number, context: FitContext): CodebrainOptions {
  const { channels, lags, binSamples } = study.framing;
  if (channels * lags > LIMITS.patches) {
    throw new InputError(
      `A window of ${lags} bins of ${channels} channels is over codebrain's limit of ${LIMITS.patches} patches. Give fewer --columns, a shorter --window or a wider --bin.`,
    );
  }
  const { depth = DEPTH } = context;
  const shapes = tokenizerSizes(study, context).map(({ frequencies, width, bits }) => {
    const options = { ...study.framing, frequencies, width, bits, depth, classes };
    return { method: "codebrain", options } as const;
  });
  return firstThatRuns(shapes, { binSeconds: binSamples / study.input.sampleRate }, context)
    .options;
}
