// A dataset as the model sees it: counts, their centred features, and the stretches to fit and to judge by.
import { InputError } from "../../../model/errors.ts";
import { forEachLevel } from "../../channels.ts";
import { type Inlet, featuresOf, levelsIn, measureInlet } from "../../networks/inlet.ts";
import type { Dataset } from "../dataset.ts";
import { type Stretch, binsIn } from "./windows.ts";

const BINS_MIN = 50;
/** A silent channel is taken to have this share of the others' mean. */
const MEAN_FLOOR_SHARE = 0.01;

export interface Corpus {
  readonly inlet: Inlet;
  /** Each channel's count in training, on average. It is never 0. */
  readonly means: Float32Array;
  /** The count that a softplus of 1 stands for. Half-way to the mean, it evens out the channels' curvatures. */
  readonly scales: Float32Array;
  readonly training: readonly Stretch[];
  readonly validation: readonly Stretch[];
  readonly all: readonly Stretch[];
}

export function corpusOf({ parts, channels, recordings }: Dataset): Corpus {
  const series = parts.map(({ counts }) => counts);
  const inlet = measureInlet(series, channels, { takesRoot: false, followQ24: 0 });
  const width = inlet.means.length;
  const sums = new Float64Array(width);
  const all = parts.map(({ counts, trainingEnd }) => {
    forEachLevel(counts, inlet, (bin, channel, level) => {
      if (bin < trainingEnd) sums[channel] += level / inlet.scale;
    });
    const clipped = levelsIn(counts, channels, inlet.scale);
    const train = { counts: clipped, features: featuresOf(counts, inlet).values };
    return { train, start: 0, end: counts.length };
  });
  const training = all.map((whole, at) => ({ ...whole, end: parts[at].trainingEnd }));
  const validation = all.map((whole, at) => ({ ...whole, start: parts[at].trainingEnd }));

  const where = recordings.map(({ name }) => name).join(", ");
  const typical = sums.reduce((sum, own) => sum + own) / width / binsIn(training);
  if (binsIn(all) < BINS_MIN || !(typical > 0)) {
    const lack = typical > 0 ? `only ${binsIn(all)} bins` : "no counts before its last fifth";
    throw new InputError(
      `${where}: it has ${lack}, and poglm needs ${BINS_MIN} bins with activity throughout. Give a longer recording.`,
    );
  }
  const means = Float32Array.from(sums, (sum) =>
    Math.max(sum / binsIn(training), MEAN_FLOOR_SHARE * typical),
  );
  const scales = means.map((mean) => Math.sqrt(mean * typical));
  return { inlet, means, scales, training, validation, all };
}

/** Of the validation bins at each channel's mean rate, less ln x!, and how many counts they hold. */
export function constantFitOf({ validation, means }: Corpus): {
  logLikelihood: number;
  spikes: number;
} {
  const logs = means.map(Math.log);
  let [logLikelihood, spikes] = [0, 0];
  for (const { train, start, end } of validation) {
    for (let at = start * means.length; at < end * means.length; at++) {
      logLikelihood += train.counts[at] * logs[at % means.length] - means[at % means.length];
      spikes += train.counts[at];
    }
  }
  return { logLikelihood, spikes };
}
