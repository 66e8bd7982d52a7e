// Fits a model of EEG: the front end, then perhaps a normaliser, then perhaps a decoder.
import type { Eeg } from "../../io/eeg/eeg.ts";
import { USUAL_LEVELS } from "../../model/ends.ts";
import type { EegModel } from "../../model/model.ts";
import { firstThatFits } from "../budget.ts";
import type { EegDecoder, Normaliser } from "../method.ts";
import { centredOutputs } from "../networks/outputs.ts";
import type { EegContext } from "./options.ts";
import { createStudy } from "./study.ts";

export async function fitEeg(
  normaliser: Normaliser | undefined,
  decoder: EegDecoder | undefined,
  recordings: readonly Eeg[],
  context: EegContext,
): Promise<EegModel> {
  const plain = await createStudy([...recordings, ...((context.pretrain ?? []) as Eeg[])], context);
  const { input, framing, binSeconds } = plain;
  const sessions = plain.sessions.map((own, at) =>
    at < recordings.length ? own : { ...own, eeg: { ...own.eeg, marks: [] } },
  );
  const [conditioner] = sessions[0].upstream;
  const normalised = normaliser
    ? await normaliser.fit({ ...plain, sessions }, !decoder, context)
    : { study: { ...plain, sessions }, stages: [], settings: {} };
  const { study } = normalised;
  const upstream = [conditioner, ...normalised.stages];
  if (!decoder) {
    firstThatFits([upstream], context, (own) => own);
    const seconds = 1 / input.sampleRate;

    return {
      input,
      output: {
        kind: "values",
        meaning: "signal",
        target: "signal",
        ...centredOutputs(input.channelNames, USUAL_LEVELS / input.scale),
        binSeconds: seconds,
        windowSeconds: seconds,
      },
      stages: upstream,
      provenance: { settings: normalised.settings, warnings: study.warnings },
    };
  }

  const fitted = await decoder.fit(study, { ...context, upstream, sampleRate: input.sampleRate });
  const { lags } = fitted.stage.options as typeof framing;
  const windowSeconds = (lags * framing.binSamples) / input.sampleRate;

  return {
    input,
    output: { ...fitted.output, binSeconds, windowSeconds },
    stages: [...upstream, fitted.stage],
    provenance: {
      settings: { ...normalised.settings, ...fitted.settings },
      ...fitted.notes,
      warnings: [...study.warnings, ...(fitted.warnings ?? [])],
    },
  };
}
