// A dataset as the network sees it: each bin's centred activity, and its target as a standard score.
import { PERIOD } from "../../../../model/stages/centring.ts";
import { forEachLevel } from "../../../channels.ts";
import type { Dataset } from "../../dataset.ts";
import { standardScores } from "../../targets.ts";
import { MEAN_SECONDS } from "../constants.ts";
import { gainsOf } from "../../centred.ts";

/** All recordings end to end, a bin to a row. */
export interface Lesson {
  readonly binSeconds: number;
  readonly activity: Float32Array;
  readonly targets: Float32Array;
  /** Of each channel's activity. */
  readonly deviations: Float64Array;
  readonly outputs: number;
  /** Each recording's bins: those for validation come last. */
  readonly spans: readonly { start: number; trainingEnd: number; end: number }[];
}

export function lessonOf(dataset: Dataset): Lesson {
  const { parts, channels, output } = dataset;
  const { binSeconds } = dataset.input;
  const gains = gainsOf(dataset);
  const outputs = output.names.length;
  let bins = 0;
  const spans = parts.map(({ counts, trainingEnd }) => ({
    start: bins,
    trainingEnd: bins + trainingEnd,
    end: (bins += counts.length),
  }));
  const activity = new Float32Array(bins * gains.length);
  const targets = new Float32Array(bins * outputs);

  const meanShare = (1 - Math.exp((-PERIOD * binSeconds) / MEAN_SECONDS.bptt)) / PERIOD;
  parts.forEach((part, index) => {
    const { start } = spans[index];
    const means = channels.mean.slice();
    const drifts = new Float64Array(means.length);
    forEachLevel(part.counts, channels, (bin, channel, level) => {
      activity[(start + bin) * gains.length + channel] = gains[channel] * (level - means[channel]);
      drifts[channel] += level - means[channel];
      if ((bin + 1) % PERIOD !== 0) return;
      means[channel] += meanShare * drifts[channel];
      drifts[channel] = 0;
    });
    targets.set(standardScores(part.targets.values, output), start * outputs);
  });
  const deviations = gains.map((gain, channel) => gain * Math.sqrt(channels.variance[channel]));
  return { binSeconds, activity, targets, deviations, outputs, spans };
}
