// How large some EEG is, to set a model's scale and to notice other units.
import { MEDIAN_OVER_DEVIATION, quantile } from "../../math/statistics.ts";
import { type EegInput, USUAL_LEVELS } from "../../model/ends.ts";
import { sliceSamples } from "../voltage/select.ts";
import { conform } from "./conform.ts";
import type { Eeg } from "./eeg.ts";

const HIGH_PASS_HZ = 0.5;
const SURVEYED_SECONDS = 30;
/** A recording that is this many times larger or smaller than the model's is likely in other units. */
const SIZE_RATIO_MAX = 12;

/** The pole of the high-pass that every model of EEG starts with. */
export function keptShareOf(sampleRate: number): number {
  return Math.exp((-2 * Math.PI * HIGH_PASS_HZ) / sampleRate);
}

/** The median channel's deviation after the high-pass, near the start. Artifacts hardly change it. */
export async function sizeOf(
  eeg: Eeg,
  form: Pick<EegInput, "channelNames" | "sampleRate">,
): Promise<number> {
  const part = conform(sliceSamples(eeg, 0, SURVEYED_SECONDS * eeg.sampleRate), form);
  const kept = keptShareOf(form.sampleRate);
  const channels = form.channelNames.map(() => ({ last: NaN, sum: 0, sizes: [] as number[] }));
  for await (const block of part.blocks()) {
    block.forEach((sample, at) => {
      const own = channels[at % channels.length];
      own.sum = kept * own.sum + (sample - own.last || 0);
      if (Math.abs(sample - own.last) > 0) own.sizes.push(Math.abs(own.sum));
      own.last = sample;
    });
  }
  const medians = channels.map(({ sizes }) => quantile(Float64Array.from(sizes), 0.5));
  return quantile(Float64Array.from(medians.filter((own) => own > 0)), 0.5) / MEDIAN_OVER_DEVIATION;
}

/** How many times the model's usual signal a recording is, if that is too far to be a person's or an amplifier's doing. */
export async function strangeSizeOf(eeg: Eeg, input: EegInput): Promise<number | undefined> {
  const ratio = ((await sizeOf(eeg, input)) * input.scale) / USUAL_LEVELS;
  return ratio > 0 && Math.max(ratio, 1 / ratio) > SIZE_RATIO_MAX ? ratio : undefined;
}
