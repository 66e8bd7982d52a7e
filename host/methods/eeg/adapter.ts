// `adapt` for a model of EEG: first its normalisers, and then what its decoder can.
import { conform } from "../../io/eeg/conform.ts";
import type { Eeg } from "../../io/eeg/eeg.ts";
import { sizeOf, strangeSizeOf } from "../../io/eeg/size.ts";
import { mean } from "../../math/statistics.ts";
import { InputError } from "../../model/errors.ts";
import type { EegModel, Stage } from "../../model/model.ts";
import { GAP } from "../../model/ports.ts";
import type { Adapted, Adapter } from "../method.ts";
import { checkSize, levelsOf } from "./input.ts";
import { calibrated, sitesOf, valuesAt } from "./normaliser.ts";

const SECONDS_MIN = 10;
/** What a stage keeps of the stream itself, and not of the person. */
const OF_THE_STREAM =
  /(memory|history|sums|framing\.\w+|held|isHeld|joined|samples|embedded|filled)$/;

/** For a method that has nothing to adapt but its normalisers. */
export const normaliserAdapter: Adapter<EegModel, Eeg> = {
  options: {},
  adapt: (model, recordings) => adaptEeg(model, recordings),
};

/** `move` adapts the decoder, once any normalisers are calibrated. It is given each recording's levels. */
export async function adaptEeg(
  model: EegModel,
  all: readonly Eeg[],
  move?: (model: EegModel, levels: readonly Int16Array[]) => Promise<Calibrated>,
): Promise<Adapted<EegModel>> {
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
  const moved = await move?.({ ...model, stages: spectra?.stages ?? fresh }, levels);
  const { stages, ...figures } = moved ?? (spectra as NonNullable<typeof spectra>);
  const hasHelped = figures.hasHelped || spectra?.hasHelped || ratio !== 1;
  return { ...figures, hasHelped, model: hasHelped ? { ...model, input, stages } : model };
}

/** A model that was saved in a run is in the middle of another stream. */
function rewound(stage: Stage): Stage {
  const tensors = structuredClone(stage.tensors);
  for (const [name, { data }] of Object.entries(tensors))
    if (OF_THE_STREAM.test(name) || name === "last")
      (data as Float32Array).fill(name === "last" ? GAP : 0);
  return { ...stage, tensors };
}

/** The recordings are dealt into two halves in this many pieces each. */
const PIECES = 8;

export type Calibrated = Omit<Adapted, "model"> & { stages: readonly Stage[] };

/** Calibrates a model's normalisers on one person's recordings, and fixes them. */
async function adaptNormalisers(
  given: readonly Stage[],
  recordings: readonly Int16Array[],
  channels: number,
): Promise<Calibrated> {
  const sites = sitesOf(given);
  let stages = given;
  for (const site of sites) stages = await calibrated(stages, site, recordings);

  const [one, heldOut] = await Promise.all(
    [0, 1].map(async (half) => {
      const pieces = recordings.flatMap((levels) => {
        const size = channels * Math.floor(levels.length / channels / PIECES);
        return Array.from({ length: PIECES / 2 }, (_, at) => (2 * at + half) * size).map((start) =>
          levels.subarray(start, start + size),
        );
      });
      return valuesAt(await calibrated(given, sites[0], pieces), sites[0], "powers");
    }),
  );
  const [before, after] = [valuesAt(given, sites[0], "powers"), one].map((own) =>
    decibelsBetween(own, heldOut),
  );
  // One that still follows the signal is fixed in any case, as that is what was asked.
  const wasFixed = valuesAt(given, sites[0], "span")[0] === 0;
  const hasHelped = !wasFixed || after < before;
  const measure = "the spectra's error in dB";
  return { stages: hasHelped ? stages : given, hasHelped, measure, before, after };
}

/** RMS, where both have power. */
function decibelsBetween(one: Float64Array, other: Float64Array): number {
  const gaps = one.map((power, at) => 10 * Math.log10(power / other[at])).filter(Number.isFinite);
  return Math.sqrt(mean(gaps.map((gap) => gap ** 2))) || 0;
}
