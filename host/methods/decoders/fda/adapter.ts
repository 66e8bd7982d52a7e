// `adapt` for fda, alone or at the end of a chain.
import { matchVoltage } from "../../../io/expected.ts";
import { matchInput } from "../../../io/match.ts";
import type { Recording, Series } from "../../../io/recording.ts";
import type { Voltage } from "../../../io/voltage/voltage.ts";
import { plural } from "../../../io/wording.ts";
import { Random } from "../../../math/random.ts";
import type { BinnedOutput } from "../../../model/ends.ts";
import { InputError } from "../../../model/errors.ts";
import {
  type CountsModel,
  type Model,
  type Stage,
  type VoltageModel,
  takesVoltage,
} from "../../../model/model.ts";
import type { FdaOptions } from "../../../model/stages/fda.ts";
import type { Progress } from "../../../runtime/progress.ts";
import type { Adapter } from "../../adapters.ts";
import { binnedSpikes, sorterOf } from "../../adapters/binner/binner.ts";
import { inUnitsOf } from "../../frontend/rescale.ts";
import { weightsIn } from "../../networks/weights.ts";
import type { Calibration } from "./alignment.ts";
import { referenceIn } from "./reference.ts";
import { firstWeights } from "./weights.ts";

const BINS_MIN = 40;
/** The Jacobian costs a pass of the field for each latent. */
const SOURCE_FREE_LATENTS_MAX = 64;

interface Counts {
  readonly recordings: readonly Series[];
  readonly binSeconds: number;
}

export const fdaAdapter: Adapter = {
  options: ["sourceFree"],
  async adapt(fitted, given, { sourceFree, seed, onProgress }) {
    const model = fitted as CountsModel | VoltageModel;
    const stage = model.stages[model.stages.length - 1];
    const options = stage.options as FdaOptions;
    if (sourceFree && options.latents > SOURCE_FREE_LATENTS_MAX) {
      throw new InputError(
        `--source-free takes up to ${SOURCE_FREE_LATENTS_MAX} latents, and the model has ${options.latents}. Leave it out.`,
      );
    }
    const reference = sourceFree ? undefined : referenceIn(model.provenance, options.width);
    const sortingShare = takesVoltage(model) ? 0.5 : 0;
    const counts: Counts = takesVoltage(model)
      ? await countSpikes(model, given as Voltage[], (done) =>
          onProgress(sortingShare * done, "spikes"),
        )
      : {
          recordings: given.map((recording) => matchInput(recording as Recording, model.input)),
          binSeconds: model.input.binSeconds,
        };
    checkCounts(counts, given.map(({ name }) => name).join(", "));

    const { TUNED, align } = await import("./alignment.ts");
    const { discrepancyFrom, likelihoodOf } = await import("./criteria.ts");
    const criterion = reference ? discrepancyFrom(reference, options) : likelihoodOf(options);
    const { calibration, before, after } = align(
      calibrationOf(model, stage),
      { ...counts, options, criterion, seed },
      (done, note) => onProgress(sortingShare + (1 - sortingShare) * done, note),
    );
    const verdict = { measure: criterion.name, before, after };
    if (!calibration) return { ...verdict, model, hasHelped: false };

    const aligned = withValues(stage, {
      "inlet.means": calibration.inlet.means,
      "inlet.gains": calibration.inlet.gains,
      [TUNED]: calibration.weights[TUNED].values,
    });
    const stages = [...model.stages.slice(0, -1), aligned];
    const provenance = { ...model.provenance, adapted: { ...verdict, seed } };
    return { ...verdict, model: { ...model, stages, provenance }, hasHelped: true };
  },
};

/** What the chain's own binner would give. */
async function countSpikes(
  chain: VoltageModel,
  voltages: readonly Voltage[],
  progress: Progress,
): Promise<Counts> {
  const { binSeconds } = chain.output as BinnedOutput;
  const recordings: Series[] = [];
  for (const voltage of voltages) {
    const { name, length } = voltage;
    if (length === Infinity)
      throw new InputError(
        `${name}: adapt needs to know its length. Give a file, or use voltageOf.`,
      );
    matchVoltage(voltage, chain);
    const { model: sorter } = await inUnitsOf(voltage, sorterOf(chain));
    const unlabelled = { ...voltage, behaviour: undefined };
    const { counts } = await binnedSpikes(sorter, unlabelled, binSeconds, (done, note) =>
      progress((recordings.length + done) / voltages.length, note),
    );
    recordings.push(counts);
  }
  return { recordings, binSeconds };
}

function checkCounts({ recordings }: Counts, where: string): void {
  const bins = recordings.reduce((sum, { length }) => sum + length, 0);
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
function calibrationOf({ input }: Model, stage: Stage): Calibration {
  const options = stage.options as FdaOptions;
  const [ceiling, means, gains] = ["ceiling", "means", "gains"].map((name) =>
    Float64Array.from(stage.tensors[`inlet.${name}`].data as ArrayLike<number>),
  );
  const scale = input.kind === "counts" ? input.scale : 1;
  return {
    weights: weightsIn(stage, firstWeights(options, new Random(0))),
    inlet: { takesRoot: options.takesRoot, followQ24: 0, scale, ceiling, means, gains },
  };
}

/** Of tensors of floats. The others keep their bytes, so int8 weights are not rounded twice. */
function withValues(stage: Stage, values: Record<string, ArrayLike<number>>): Stage {
  const changed = Object.entries(values).map(([name, own]) => [
    name,
    { ...stage.tensors[name], data: Float32Array.from(own) },
  ]);
  return { ...stage, tensors: { ...stage.tensors, ...Object.fromEntries(changed) } };
}
