// What every decoder is fitted from: recordings checked against each other, split and measured.
import { matchCounts, matchLfp, matchTarget } from "../../io/match.ts";
import { type Recording, type Series, rowOf } from "../../io/recording.ts";
import { targetOf } from "../../io/select.ts";
import { rounded } from "../../math/statistics.ts";
import type { CountsInput, ValuesOutput } from "../../model/ends.ts";
import { InputError, checkLimit } from "../../model/errors.ts";
import { CHANNELS_MAX, OUTPUTS_MAX } from "../../model/stages/decoder.ts";
import { type Channels, measureChannels } from "../channels.ts";
import { measureTargets, withoutGlitches } from "./targets.ts";

/** So that a fit on the first 85% of a recording trains on 70% and validates on 15%. */
const TRAINING_SHARE = 70 / 85;
/** Wider bins are almost surely milliseconds taken for seconds. */
const BIN_SECONDS_MAX = 4;

/** One recording. The bins from `trainingEnd` on are for validation. */
export interface Part {
  readonly counts: Series;
  readonly targets: Series;
  /** Values of the target that were left out. */
  readonly glitches: number;
  readonly trainingEnd: number;
}

export interface Dataset {
  readonly input: CountsInput;
  readonly output: ValuesOutput;
  readonly channels: Channels;
  /** One for each recording. */
  readonly parts: readonly Part[];
  readonly recordings: readonly Recording[];
  /** One for each recording, for a method that takes LFP, if any recording has some. */
  readonly lfp?: readonly Series[];
}

/** With no target, the targets and the output have no columns. */
export function createDataset(
  recordings: readonly Recording[],
  target: string | undefined,
  takesLfp = false,
): Dataset {
  const [first] = recordings;
  const { binSeconds } = first;
  if (binSeconds === undefined) {
    throw new InputError(`${first.name}: it gives no bin width. Add one, like --bin 50ms.`);
  }
  if (!(binSeconds > 0 && binSeconds <= BIN_SECONDS_MAX)) {
    throw new InputError(
      `${first.name}: its bins are ${binSeconds} s wide, and the limit is ${BIN_SECONDS_MAX} s. Give the width in seconds, like 0.05.`,
    );
  }
  const channelNames = (recordings.find(({ counts }) => counts.names.length > 0) ?? first).counts
    .names;
  const withLfp = takesLfp ? recordings.find((own) => own.lfp ?? own.lfpProblem) : undefined;
  const lfp =
    withLfp && recordings.map((own) => matchLfp(own, withLfp.lfp?.names ?? [], withLfp.name));
  const expected = { channelNames, binSeconds, takesGaps: takesLfp, lfp: lfp?.[0] };
  const names = target === undefined ? [] : targetOf(first, target).names;
  checkLimit(first.name, channelNames.length, CHANNELS_MAX, "channels. Choose some with --columns");
  checkLimit(first.name, names.length, OUTPUTS_MAX, "outputs. Choose some with --target");

  const parts = recordings.map((recording): Part => {
    const counts = matchCounts(recording, expected, first.name);
    if (target === undefined) {
      const targets = { names, length: counts.length, values: new Float64Array(0) };
      return {
        counts,
        targets,
        glitches: 0,
        trainingEnd: Math.floor(counts.length * TRAINING_SHARE),
      };
    }
    const { targets, glitches } = withoutGlitches(
      matchTarget(recording, targetOf(recording, target), names, first.name),
    );
    return { counts, targets, glitches, trainingEnd: trainingEndOf(targets) };
  });

  const where = recordings.map(({ name }) => name).join(", ");
  const channels = measureChannels(parts.map(({ counts }) => counts));
  if (!lfp && !channels.variance.some((variance) => variance > 0)) {
    throw new InputError(
      `${where}: no channel's count ever changes, so there is nothing to decode from.`,
    );
  }
  const { scale } = channels;
  const meanCounts = Array.from(channels.mean, (level) => rounded(level / scale, 3));
  return {
    input: { kind: "counts", channelNames, binSeconds, scale, meanCounts },
    output: {
      kind: "values",
      target: target ?? "",
      names,
      ...measureTargets(
        parts.map(({ targets }) => targets),
        where,
      ),
    },
    channels,
    parts,
    recordings,
    lfp,
  };
}

/** Splits by labelled bins, so that a long gap cannot leave either side with none. */
function trainingEndOf(targets: Series): number {
  const labelled: number[] = [];
  for (let bin = 0; bin < targets.length; bin++) {
    if (rowOf(targets, bin).some(Number.isFinite)) labelled.push(bin);
  }
  return labelled[Math.floor(labelled.length * TRAINING_SHARE)] ?? targets.length;
}

/** The options that every decoder's stage starts with. */
export function portsOf({ input, output }: Dataset): { channels: number; outputs: number } {
  return { channels: input.channelNames.length, outputs: output.names.length };
}
