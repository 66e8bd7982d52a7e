import { InputError } from "../../../model/errors.ts";
import {
  CODEBRAIN_LIMITS as LIMITS,
  type CodebrainOptions,
  type TokenizerOptions,
} from "../../../model/stages/codebrain.ts";
import { precisionsOf } from "../../networks/options.ts";
import { firstThatRuns } from "../../pace.ts";
import type { Study } from "../study.ts";
import { CODES, type Context } from "./options.ts";
import { Patches } from "./patches.ts";

const WIDTHS = [32, 16, 8];
const DEPTH = 2;

/** From the most accurate to the smallest. */
export function tokenizerSizes(study: Study, context: Context): TokenizerOptions[] {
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

export function encoderSizes(study: Study, classes: number, context: Context): CodebrainOptions {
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
