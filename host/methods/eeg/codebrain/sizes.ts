import { InputError } from "../../../model/errors.ts";
import {
  CODEBRAIN_LIMITS as LIMITS,
  type CodebrainOptions,
  type TokenizerOptions,
} from "../../../model/stages/codebrain.ts";
import { chooseNetwork, withPrecisions } from "../../networks/options.ts";
import type { Study } from "../study.ts";
import { CODES, type Context } from "./options.ts";
import { Patches } from "./patches.ts";

const WIDTHS = [32, 16, 8];
const DEPTH = 2;

/** From the most accurate to the smallest. */
export function tokenizerSizes(study: Study, context: Context): TokenizerOptions[] {
  const { width, codes = CODES } = context;
  const common = { ...study.framing, lags: 1 as const, frequencies: Patches.frequenciesOf(study) };
  const sizes = (width ? [width] : WIDTHS).map((own) => ({ ...common, codes, width: own }));
  return withPrecisions(sizes, context);
}

export function encoderSizes(study: Study, classes: number, context: Context): CodebrainOptions {
  const { channels, lags } = study.framing;
  if (channels * lags > LIMITS.patches) {
    throw new InputError(
      `A window of ${lags} bins of ${channels} channels is over codebrain's limit of ${LIMITS.patches} patches. Give fewer --columns, a shorter --window or a wider --bin.`,
    );
  }
  const { depth = DEPTH } = context;
  const candidates = tokenizerSizes(study, context).map(({ frequencies, width, bits }) => ({
    ...study.framing,
    ...{ frequencies, width, bits, depth, classes },
  }));
  return chooseNetwork("codebrain", candidates, study.binSeconds, context);
}
