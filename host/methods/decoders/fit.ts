import type { Recording } from "../../io/recording.ts";
import type { CountsModel } from "../../model/model.ts";
import type { Decoder } from "../method.ts";
import { createDataset } from "./dataset.ts";
import type { DecoderContext } from "./options.ts";

/** The end of each recording serves for validation, and is then fitted too. */
export async function fitDecoder(
  decoder: Decoder,
  recordings: readonly Recording[],
  context: DecoderContext,
): Promise<CountsModel> {
  const isLabelled = !context.unlabelled && (!decoder.isUnsupervised || context.isTargetGiven);
  const used = context.spikesOnly
    ? recordings.map((own) => ({ ...own, lfp: undefined, lfpProblem: undefined }))
    : recordings;
  const dataset = createDataset(used, isLabelled ? context.target : undefined, decoder.takesLfp);
  const fitted = await decoder.fit(dataset, context);
  return {
    input: fitted.input ?? dataset.input,
    output: fitted.output ?? dataset.output,
    stages: [fitted.stage],
    provenance: {
      glitches: dataset.parts.reduce((sum, { glitches }) => sum + glitches, 0),
      settings: fitted.settings,
      validation_r2: Number.isFinite(fitted.validationR2) ? fitted.validationR2 : null,
      ...fitted.notes,
    },
  };
}
