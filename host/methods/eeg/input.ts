// What a model of EEG takes: which channels, at what rate and on what scale.
import { placesOf, sharedChannels } from "../../io/eeg/channels.ts";
import type { Eeg } from "../../io/eeg/eeg.ts";
import { sizeOf } from "../../io/eeg/size.ts";
import { VALUES_MAX } from "../../io/limits.ts";
import { pickColumns, splitList } from "../../io/names.ts";
import { listOf } from "../../io/wording.ts";
import { quantile, rounded, spread } from "../../math/statistics.ts";
import { type EegInput, USUAL_LEVELS } from "../../model/ends.ts";
import { InputError, checkLimit } from "../../model/errors.ts";
import { EEG_CHANNELS_MAX } from "../../model/stages/eeg.ts";
import { wrapSamples } from "../../runtime/voltage-port.ts";
import { checkOption } from "../options.ts";
import { type EegContext, INPUT_OPTIONS, USUAL_RATE_MAX } from "./options.ts";

const SURVEYED_RECORDINGS = 16;

export async function inputOf(
  recordings: readonly Eeg[],
  { resample, electrodes }: EegContext,
): Promise<{ input: EegInput; warnings: string[] }> {
  const first = electrodes ? [{ ...recordings[0], channelNames: electrodes }] : [];
  const { names, unused } = sharedChannels([...first, ...recordings], electrodes !== undefined);
  const remedy = "channels of EEG. Choose some with --columns";
  checkLimit(recordings[0].name, names.length, EEG_CHANNELS_MAX, remedy);
  const slowest = Math.min(...recordings.map(({ sampleRate }) => sampleRate));
  const sampleRate = resample ?? Math.round(slowest / Math.ceil(slowest / USUAL_RATE_MAX));
  checkOption("resample", INPUT_OPTIONS.resample, sampleRate);
  const form = { channelNames: names, sampleRate };
  checkSize(recordings, form);

  const sizes: number[] = [];
  for (const eeg of spread(recordings, SURVEYED_RECORDINGS)) sizes.push(await sizeOf(eeg, form));
  const size = quantile(Float64Array.from(sizes.filter((own) => own > 0)), 0.5);
  if (size === 0)
    throw new InputError(`${recordings[0].name}: its channels are flat. Check the recording.`);
  const scale = rounded(USUAL_LEVELS / size, 2);
  const warnings =
    unused.length > 0
      ? [`left out ${listOf(unused)}, as not on the scalp or not in every file. --columns chooses.`]
      : [];
  return { input: { kind: "eeg", ...form, scale, unit: recordings[0].unit }, warnings };
}

/** Picks channels from the first recording. The others may spell their names otherwise. */
export function electrodesOf(first: Eeg, columns: string): string[] {
  return splitList(columns).flatMap((item) => {
    const isPattern = /[*:]/.test(item);
    const places = isPattern
      ? pickColumns(first.name, first.channelNames, item)
      : placesOf(first, [item], "--columns");
    return places.map((place) => first.channelNames[place]);
  });
}

/** Refuses what a fit or a calibration could not hold. */
export function checkSize(
  recordings: readonly Eeg[],
  { channelNames, sampleRate }: Pick<EegInput, "channelNames" | "sampleRate">,
): void {
  const seconds = recordings.reduce((sum, own) => sum + own.length / own.sampleRate, 0);
  const secondsMax = VALUES_MAX / sampleRate / channelNames.length;
  if (seconds <= secondsMax) return;
  throw new InputError(
    `The recordings are held in memory, which at these channels and this rate takes up to ${(secondsMax / 3600).toPrecision(3)} hours, and no stream. Give fewer files, --until, --columns or --resample.`,
  );
}

/** All of a recording that has been conformed, as the kernels take it. */
export async function levelsOf(eeg: Eeg, { scale, channelNames }: EegInput): Promise<Int16Array> {
  const levels = new Int16Array(eeg.length * channelNames.length);
  let filled = 0;
  for await (const block of eeg.blocks()) {
    wrapSamples(levels.subarray(filled), block, 0, block.length, scale);
    filled += block.length;
  }
  return levels;
}
