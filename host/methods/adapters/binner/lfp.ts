// A sorter and its binner that also give the LFP, and the same LFP on the host to fit a decoder to.
import { type Stage, type VoltageModel, createStage } from "../../../model/model.ts";
import { spikeSourceOf } from "../../../model/sources.ts";
import type { BinnerOptions } from "../../../model/stages/binner.ts";
import { defaultLfpNames } from "../../../io/names.ts";
import { type Series, missingSeries } from "../../../io/recording.ts";
import type { Voltage } from "../../../io/voltage/voltage.ts";
import { convertSamples } from "../../../runtime/voltage-port.ts";

const RAIL = 32767;

/** The stages from a front end to a binner, changed so that the one hands its raw samples to the other. */
export function withLfp(stages: readonly Stage[], channels: number): Stage[] {
  const changed = ({ method, options, tensors }: Stage, more: object): Stage => {
    const fresh = createStage({ method, options: { ...options, ...more } }, {});
    return { ...fresh, tensors: { ...fresh.tensors, ...tensors } };
  };
  return [
    changed(stages[0], { isTapped: true }),
    ...stages.slice(1, -1),
    changed(stages[stages.length - 1], { lfp: channels }),
  ];
}

/**
 * It mirrors assembly/adapters/binner/averages.ts. A bin closes when its spikes are known, so its
 * samples run as far past its end as the sorter's delay.
 */
export async function binnedLfp(
  sorter: VoltageModel,
  { samples: whole, fractionQ31 }: BinnerOptions,
  voltage: Voltage,
  bins: number,
): Promise<Series> {
  const { channels } = voltage;
  const { delay } = spikeSourceOf(sorter);
  const lfp = missingSeries(defaultLfpNames(channels), bins);
  const [sums, lasts, hasMoved] = [0, 1, 2].map(() => new Float64Array(channels));
  let [bin, start, sample] = [0, 0, 0];
  const endBin = (): void => {
    const samples = sample - start;
    sums.forEach((sum, channel) => {
      const mean = Math.trunc((sum + Math.sign(sum) * (samples >> 1)) / samples);
      if (bin < bins && hasMoved[channel]) lfp.values[bin * channels + channel] = mean;
    });
    sums.fill(0);
    hasMoved.fill(0);
    [bin, start] = [bin + 1, sample];
  };

  for await (const block of voltage.blocks()) {
    const levels = new Int16Array(block.length);
    convertSamples(levels, block, 0, block.length, sorter.input);
    for (let at = 0; at < levels.length;) {
      for (let channel = 0; channel < channels; channel++, at++) {
        const level = levels[at];
        if (level !== lasts[channel] && level < RAIL && level >= -RAIL) {
          lasts[channel] = level;
          hasMoved[channel] = 1;
        }
        sums[channel] += lasts[channel];
      }
      const end = delay + (bin + 1) * whole + Math.ceil(((bin + 1) * fractionQ31) / 2 ** 31);
      if (++sample === end) endBin();
    }
  }
  endBin();
  return lfp;
}
