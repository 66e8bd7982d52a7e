// What a fit takes over from an earlier model.
import { matchWidth } from "../../../io/match.ts";
import type { CountsInput } from "../../../model/ends.ts";
import { InputError } from "../../../model/errors.ts";
import { type Model, type Stage, methodOf } from "../../../model/model.ts";
import type { RpntOptions } from "../../../model/stages/rpnt.ts";
import { validateModel } from "../../../model/validate.ts";
import { type Blocks, weightsIn } from "../../networks/weights.ts";
import type { Dataset } from "../dataset.ts";
import { areSameChannels } from "./corpus.ts";
import type { Montage } from "./sites.ts";
import { montageIn } from "./weights.ts";

export interface Base {
  readonly stage: Stage;
  readonly options: RpntOptions;
  /** Its sites, if it has the recordings' channels. */
  readonly montage: Montage | undefined;
  readonly hasSameTarget: boolean;
}

export function baseOf(model: Model, { input, output, recordings }: Dataset): Base {
  validateModel(model, "--base");
  const stage = model.stages.find(({ method }) => method === "rpnt");
  if (!stage || model.output.kind !== "values")
    throw new InputError(
      `--base takes a model of rpnt, not of ${methodOf(model)}. Make one with fit rpnt.`,
    );
  const options = stage.options as RpntOptions;
  // After a sorter the channels are its units, and only the stage knows their mean counts.
  const known =
    stage === model.stages[0]
      ? (model.input as CountsInput)
      : {
          channelNames: input.channelNames,
          meanCounts: Array.from(stage.tensors["inlet.means"].data as Float32Array),
          binSeconds: "binSeconds" in model.output ? model.output.binSeconds : input.binSeconds,
        };
  matchWidth(recordings[0].name, input.binSeconds, known, "the --base model");
  const isSame = options.channels === input.channelNames.length && areSameChannels(known, input);
  return {
    stage,
    options,
    montage: isSame ? montageIn(stage) : undefined,
    hasSameTarget: !options.givesRates && model.output.names.join("\n") === output.names.join("\n"),
  };
}

/** Fresh weights, with the base's wherever they still mean the same. */
export function inherit(
  base: Base,
  fresh: Blocks,
  montage: Montage,
): { weights: Blocks; keepsEmbedding: boolean } {
  const keepsEmbedding = JSON.stringify(base.montage) === JSON.stringify(montage);
  const keepsReadout = base.hasSameTarget && base.options.sites.length === montage.length;
  const kept = Object.entries(fresh).filter(([name]) =>
    name.startsWith("sites.") ? keepsEmbedding : !name.startsWith("readout.") || keepsReadout,
  );
  return {
    weights: { ...fresh, ...weightsIn(base.stage, Object.fromEntries(kept)) },
    keepsEmbedding,
  };
}
