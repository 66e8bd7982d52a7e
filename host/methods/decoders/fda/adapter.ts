// Realigns fda to new recordings that have no labels.
import { matchInput } from "../../../io/match.ts";
import type { Recording, Series } from "../../../io/recording.ts";
import { plural } from "../../../io/wording.ts";
import { Random } from "../../../math/random.ts";
import { sumBy } from "../../../math/statistics.ts";
import { InputError } from "../../../model/errors.ts";
import type { CountsModel, Stage } from "../../../model/model.ts";
import type { FdaOptions } from "../../../model/stages/fda.ts";
import type { Adapter } from "../../method.ts";
import { weightsIn, withTensors } from "../../networks/weights.ts";
import type { Calibration } from "./alignment.ts";
import { ADAPT_OPTIONS } from "./options.ts";
import { referenceIn } from "./reference.ts";
import { firstWeights } from "./weights.ts";

const BINS_MIN = 40;
/** The Jacobian costs a pass of the field for each latent. */
const SOURCE_FREE_LATENTS_MAX = 64;

export const adapter: Adapter<CountsModel, Recording, typeof ADAPT_OPTIONS> = {
  options: ADAPT_OPTIONS,
  check({ stages, provenance }, { sourceFree }) {
    const { latents, width } = stages[stages.length - 1].options as FdaOptions;
    if (!sourceFree) referenceIn(provenance, width);
    else if (latents > SOURCE_FREE_LATENTS_MAX) {
      throw new InputError(
        `--source-free takes up to ${SOURCE_FREE_LATENTS_MAX} latents, and the model has ${latents}. Leave it out.`,
      );
    }
  },
  async adapt(model, given, { sourceFree, seed, onProgress }) {
    const [stage] = model.stages;
    const options = stage.options as FdaOptions;
    const reference = sourceFree ? undefined : referenceIn(model.provenance, options.width);
    const recordings = given.map((recording) => matchInput(recording, model.input));
    checkCounts(recordings, given.map(({ name }) => name).join(", "));

    const { TUNED, align } = await import("./alignment.ts");
    const { discrepancyFrom, likelihoodOf } = await import("./criteria.ts");
    const criterion = reference ? discrepancyFrom(reference, options) : likelihoodOf(options);
    const { calibration, before, after } = align(
      calibrationOf(model, stage),
      { recordings, binSeconds: model.input.binSeconds, options, criterion, seed },
      onProgress,
    );
    const verdict = { measure: criterion.name, before, after };
    if (!calibration) return { ...verdict, model, hasHelped: false };

    const aligned = withTensors(stage, {
      "inlet.means": calibration.inlet.means,
      "inlet.gains": calibration.inlet.gains,
      [TUNED]: calibration.weights[TUNED].values,
    });
    const provenance = { ...model.provenance, adapted: { ...verdict, seed } };
    return { ...verdict, model: { ...model, stages: [aligned], provenance }, hasHelped: true };
  },
};

function checkCounts(recordings: readonly Series[], where: string): void {
  const bins = sumBy(recordings, ({ length }) => length);
  if (bins < BINS_MIN) {
    throw new InputError(
      `${where}: it has ${plural(bins, "bin")}, and adapt needs ${BINS_MIN}. Give more of the recording: a minute is usual.`,
    );
  }
  const varies = ({ names, values }: Series): boolean =>
    values.some((count, index) => count !== values[index % names.length]);
  if (recordings.some(varies)) return;
  throw new InputError(
    `${where}: no channel's count ever changes, so there is nothing to align to. Give a recording of the task.`,
  );
}

/** The means are held still, even in a model that lets them follow the signal. */
function calibrationOf({ input: { scale } }: CountsModel, stage: Stage): Calibration {
  const options = stage.options as FdaOptions;
  const [ceiling, means, gains] = ["ceiling", "means", "gains"].map((name) =>
    Float64Array.from(stage.tensors[`inlet.${name}`].data as ArrayLike<number>),
  );
  return {
    weights: weightsIn(stage, firstWeights(options, new Random(0))),
    inlet: { takesRoot: options.takesRoot, followQ24: 0, scale, ceiling, means, gains },
  };
}
