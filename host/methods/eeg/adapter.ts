// `adapt` for a model of EEG: first its normalisers, and then gopsa's transport.
import { conform } from "../../io/eeg/conform.ts";
import type { Eeg } from "../../io/eeg/eeg.ts";
import { sizeOf, strangeSizeOf } from "../../io/eeg/size.ts";
import { InputError } from "../../model/errors.ts";
import { type EegModel, type Stage, methodOf } from "../../model/model.ts";
import { GAP } from "../../model/ports.ts";
import type { Adapter } from "../adapters.ts";
import { adaptGopsa } from "./gopsa/adapt.ts";
import { checkSize, levelsOf } from "./input.ts";
import { adaptNormalisers } from "./psdnorm/adapt.ts";
import { sitesOf } from "./psdnorm/normaliser.ts";

const SECONDS_MIN = 10;
/** What a stage keeps of the stream itself, and not of the person. */
const OF_THE_STREAM =
  /(memory|history|sums|framing\.\w+|held|isHeld|joined|samples|embedded|filled)$/;

export const eegAdapter: Adapter = {
  options: ["mean"],
  async adapt(given, recordings, { mean }) {
    const all = recordings as Eeg[];
    const model = given as EegModel;
    checkMean(model, mean);
    checkSize(all, model.input);
    const seconds = all.reduce((sum, own) => sum + own.length / own.sampleRate, 0);
    if (seconds < SECONDS_MIN || !(await sizeOf(all[0], model.input))) {
      throw new InputError(
        `${all[0].name}: adapting takes ${SECONDS_MIN} s or more of signal that is not flat. Give a longer recording, with every state in it.`,
      );
    }
    // Else the samples would wrap, or be lost in rounding.
    const ratio = (await strangeSizeOf(all[0], model.input)) ?? 1;
    const input = { ...model.input, scale: model.input.scale / ratio };
    const levels: Int16Array[] = [];
    for (const eeg of all) levels.push(await levelsOf(conform(eeg, input), input));

    const fresh = model.stages.map(rewound);
    const spectra =
      sitesOf(fresh).length > 0
        ? await adaptNormalisers(fresh, levels, input.channelNames.length)
        : undefined;
    const moved =
      mean === undefined
        ? undefined
        : await adaptGopsa({ ...model, stages: spectra?.stages ?? fresh }, levels, mean);
    const { stages, ...figures } = moved ?? (spectra as NonNullable<typeof spectra>);
    const hasHelped = figures.hasHelped || spectra?.hasHelped || ratio !== 1;
    return { ...figures, hasHelped, model: hasHelped ? { ...model, input, stages } : model };
  },
};

function checkMean(model: EegModel, mean: number | undefined): void {
  const isGopsa = model.output.meaning === "outcome";
  if (!isGopsa && mean !== undefined)
    throw new InputError(`--mean is an option of gopsa, not of ${methodOf(model)}. Leave it out.`);
  if (!isGopsa || Number.isFinite(mean)) return;
  throw new InputError(
    `gopsa adapts to the mean of ${model.output.target} that is expected in these recordings. Give it, like --mean ${Number(model.output.mean[0].toPrecision(2))}.`,
  );
}

/** A model that was saved in a run is in the middle of another stream. */
function rewound(stage: Stage): Stage {
  const tensors = structuredClone(stage.tensors);
  for (const [name, { data }] of Object.entries(tensors))
    if (OF_THE_STREAM.test(name) || name === "last")
      (data as Float32Array).fill(name === "last" ? GAP : 0);
  return { ...stage, tensors };
}
