import { isSigned } from "../../io/match.ts";
import type { Recording } from "../../io/recording.ts";
import { quantile, rounded } from "../../math/statistics.ts";
import type { CountsModel } from "../../model/model.ts";
import type { Decoder } from "../method.ts";
import { createDataset } from "./dataset.ts";
import type { DecoderContext } from "./options.ts";

/** Features are raised by this many times their lowest usual value, which leaves room for drift. */
const OFFSET_RATIO = 2;
const LOWEST_QUANTILE = 0.001;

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
  const offset = decoder.takesSigned && offsetFor(used);
  const shifted = offset ? used.map((own) => withOffset(own, offset)) : used;
  const dataset = createDataset(shifted, isLabelled ? context.target : undefined, decoder.takesLfp);
  const fitted = await decoder.fit(dataset, context);
  return {
    input: { ...(fitted.input ?? dataset.input), ...(offset && { offset }) },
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

/** What makes features that can be negative, such as z-scores, as positive as counts. */
function offsetFor(recordings: readonly Recording[]): number | undefined {
  const lows = recordings
    .filter(({ counts }) => isSigned(counts))
    .map(({ counts }) =>
      quantile(Float64Array.from(counts.values.filter((value) => value < 0)), LOWEST_QUANTILE),
    );
  return lows.length > 0 ? rounded(-OFFSET_RATIO * Math.min(...lows), 2) : undefined;
}

function withOffset(recording: Recording, offset: number): Recording {
  const values = Float64Array.from(recording.counts.values, (value) =>
    value > -Infinity ? Math.max(value + offset, 0) : value,
  );
  return { ...recording, counts: { ...recording.counts, values } };
}
