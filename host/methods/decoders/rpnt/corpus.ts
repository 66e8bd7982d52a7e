// The recordings of a fit as the network sees them: those that it is for, and those that it is pretrained on.
import { compare } from "../../../evaluate/metrics.ts";
import { matchTarget, matchWidth } from "../../../io/match.ts";
import { findName } from "../../../io/names.ts";
import type { Recording, Series } from "../../../io/recording.ts";
import type { CountsInput } from "../../../model/ends.ts";
import { InputError } from "../../../model/errors.ts";
import type { InletOptions } from "../../../model/stages/layers.ts";
import {
  type Inlet,
  featuresOf,
  followQ24Of,
  levelsIn,
  measureInlet,
} from "../../networks/inlet.ts";
import { type Dataset, createDataset } from "../dataset.ts";
import { standardScores, withoutGlitches } from "../targets.ts";
import { type Montage, evenSites } from "./sites.ts";

const MONTAGES_MAX = 32;
const MEAN_SECONDS = 60;
/** Channels are taken for the same electrodes when the roots of their mean counts correlate this well. */
const SAME_CORRELATION = 0.3;
/** Of a channel's mean level, so that a silent one still has a rate. */
const MEAN_FLOOR = 1e-3;

export interface Source {
  readonly montage: number;
  /** Whether the model is for it, and not only pretrained on it. */
  readonly isOwn: boolean;
  readonly bins: number;
  /** The bins from here on are for validation. */
  readonly trainingEnd: number;
  /** Bins × channels. */
  readonly features: Float32Array;
  readonly levels: Float32Array;
  /** Each channel's mean level. */
  readonly means: Float64Array;
  /** Standard scores, bins × outputs, with NaN for a gap. Empty if it has no target. */
  readonly targets: Float32Array;
}

export interface Corpus {
  readonly binSeconds: number;
  readonly outputs: number;
  /** The model's, with its means as the last of its own recordings leaves them. */
  readonly inlet: Inlet;
  /** The model's own comes first. */
  readonly montages: readonly Montage[];
  readonly sources: readonly Source[];
}

export function inletOptionsOf({ binSeconds }: CountsInput): InletOptions {
  return { takesRoot: false, followQ24: followQ24Of(binSeconds, MEAN_SECONDS) };
}

export function createCorpus(
  dataset: Dataset,
  montage: Montage,
  others: readonly Recording[],
): Corpus {
  const { input, output } = dataset;
  const { inlet, sources } = sourcesOf(dataset, 0, true);
  const [inputs, montages] = [[input], [montage]];
  for (const recording of others) {
    const unlabelled = createDataset([recording], undefined);
    matchWidth(recording.name, unlabelled.input.binSeconds, input, dataset.recordings[0].name);
    let index = inputs.findIndex((known) => areSameChannels(known, unlabelled.input));
    if (index < 0) {
      index = inputs.push(unlabelled.input) - 1;
      montages.push(evenSites(recording.name, recording.counts.names.length, montage.length));
    }
    const [part] = unlabelled.parts;
    const parts = [{ ...part, targets: sameTarget(recording, dataset) ?? part.targets }];
    sources.push(...sourcesOf({ ...unlabelled, output, parts }, index, false).sources);
  }
  if (montages.length > MONTAGES_MAX) {
    throw new InputError(
      `The recordings have ${montages.length} different sets of channels, and the limit is ${MONTAGES_MAX}. Pretrain on some, and go on from that model with --base.`,
    );
  }
  return { binSeconds: input.binSeconds, outputs: output.names.length, inlet, montages, sources };
}

/** Names alone cannot tell, since most files only number their channels. */
export function areSameChannels(
  one: Pick<CountsInput, "channelNames" | "meanCounts">,
  other: Pick<CountsInput, "channelNames" | "meanCounts">,
): boolean {
  if (one.channelNames.join("\n") !== other.channelNames.join("\n")) return false;
  const [{ r }] = compare(one.meanCounts.map(Math.sqrt), other.meanCounts.map(Math.sqrt), 1);
  return !(r < SAME_CORRELATION);
}

/** Its target, if it has one of the model's name and columns. */
function sameTarget(recording: Recording, { output }: Dataset): Series | undefined {
  const held = [...recording.targets.keys()];
  const target = recording.targets.get(held[findName(held, output.target)]);
  if (target?.names.length !== output.names.length) return undefined;
  return withoutGlitches(matchTarget(recording, target, output.names)).targets;
}

function sourcesOf(
  dataset: Dataset,
  montage: number,
  isOwn: boolean,
): { inlet: Inlet; sources: Source[] } {
  const { parts, channels, input, output } = dataset;
  const recordings = parts.map(({ counts }) => counts);
  const inlet = measureInlet(recordings, channels, inletOptionsOf(input));
  const features = recordings.map((counts) => featuresOf(counts, inlet));
  const sources = parts.map(({ counts, targets, trainingEnd }, at) => ({
    montage,
    isOwn,
    bins: counts.length,
    trainingEnd,
    features: features[at].values,
    levels: levelsIn(counts, channels),
    means: channels.mean.map((mean) => mean + MEAN_FLOOR),
    targets: new Float32Array(standardScores(targets.values, output)),
  }));
  return { inlet: { ...inlet, means: features[features.length - 1].means }, sources };
}
