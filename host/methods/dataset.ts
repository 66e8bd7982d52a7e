// What every decoder is fitted from: recordings checked against each other, split and measured.
import { InputError } from "../model/errors.ts";
import type { ModelInput, ModelOutput } from "../model/model.ts";
import { CHANNELS_MAX, OUTPUTS_MAX } from "../model/stages/decoder.ts";
import { matchInput } from "../recordings/match.ts";
import { type Recording, type Series, rowOf } from "../recordings/recording.ts";
import { targetOf } from "../recordings/select.ts";
import { listOf, quote } from "../recordings/wording.ts";
import { type Channels, measureChannels } from "./channels.ts";

/** So that a fit on the first 85% of a recording trains on 70% and validates on 15%. */
const TRAINING_SHARE = 70 / 85;
const LABELLED_BINS_MIN = 20;
/** An output that never changed has no scale of its own, and stays at its value with this one. */
const CONSTANT_DEVIATION = 1e-12;

/** One recording. The bins from `trainingEnd` on are for validation. */
export interface Part {
  readonly counts: Series;
  readonly targets: Series;
  readonly trainingEnd: number;
}

export interface Dataset {
  readonly input: ModelInput;
  readonly output: ModelOutput;
  readonly channels: Channels;
  readonly parts: readonly Part[];
}

export function createDataset(recordings: readonly Recording[], target: string): Dataset {
  const [first] = recordings;
  const { binSeconds } = first;
  if (binSeconds === undefined) {
    throw new InputError(`${first.name}: it gives no bin width. Add one, like --bin 50ms.`);
  }
  const channelNames = first.counts.names;
  const { names } = targetOf(first, target);
  checkLimit(first, channelNames.length, CHANNELS_MAX, "channels. Choose some with --columns");
  checkLimit(first, names.length, OUTPUTS_MAX, "outputs. Choose some with --target");

  const parts = recordings.map((recording): Part => {
    const counts = matchInput(recording, { channelNames, binSeconds }, first.name);
    const targets = targetOf(recording, target);
    if (targets.names.length !== names.length) {
      throw new InputError(
        `${recording.name}: its target is ${listOf(targets.names)}, but that of ${first.name} is ${listOf(names)}. Fit recordings with the same target.`,
      );
    }
    return { counts, targets, trainingEnd: trainingEndOf(targets) };
  });

  const where = recordings.map(({ name }) => name).join(", ");
  const channels = measureChannels(parts.map(({ counts }) => counts));
  if (!channels.variance.some((variance) => variance > 0)) {
    throw new InputError(
      `${where}: no channel's count ever changes, so there is nothing to decode from.`,
    );
  }
  const { scale } = channels;
  const meanCounts = Array.from(channels.mean, (level) => Number((level / scale).toPrecision(3)));
  return {
    input: { kind: "counts", channelNames, binSeconds, scale, meanCounts },
    output: { kind: "values", target, names, ...measureTargets(parts, where) },
    channels,
    parts,
  };
}

function checkLimit({ name }: Recording, count: number, most: number, what: string): void {
  if (count > most) throw new InputError(`${name}: ${count} is over the limit of ${most} ${what}.`);
}

/** Splits by labelled bins, so that a long gap cannot leave either side with none. */
function trainingEndOf(targets: Series): number {
  const labelled: number[] = [];
  for (let bin = 0; bin < targets.length; bin++) {
    if (rowOf(targets, bin).some(Number.isFinite)) labelled.push(bin);
  }
  return labelled[Math.floor(labelled.length * TRAINING_SHARE)] ?? targets.length;
}

function measureTargets(
  parts: readonly Part[],
  where: string,
): Pick<ModelOutput, "mean" | "deviation"> {
  const { names } = parts[0].targets;
  const columns = names.map((name, column) => {
    const known: number[] = [];
    for (const { targets } of parts) {
      for (let index = column; index < targets.values.length; index += names.length) {
        if (Number.isFinite(targets.values[index])) known.push(targets.values[index]);
      }
    }
    if (known.length < LABELLED_BINS_MIN) {
      throw new InputError(
        `${where}: only ${known.length} bins have a value for ${quote(name)}, and a fit needs ${LABELLED_BINS_MIN}. Give more of the recording.`,
      );
    }
    // About the first value, so that a constant column has exactly no variance.
    const mean =
      known[0] + known.reduce((sum, value) => sum + (value - known[0]), 0) / known.length;
    const variance = known.reduce((sum, value) => sum + (value - mean) ** 2, 0) / known.length;
    return { mean, deviation: Math.sqrt(variance) };
  });
  if (!columns.some(({ deviation }) => deviation > 0)) {
    throw new InputError(`${where}: the target never changes. Choose another with --target.`);
  }
  return {
    mean: columns.map(({ mean }) => mean),
    deviation: columns.map(({ deviation }) => deviation || CONSTANT_DEVIATION),
  };
}

/** The options that every decoder's stage starts with. */
export function portsOf({ input, output }: Dataset): { channels: number; outputs: number } {
  return { channels: input.channelNames.length, outputs: output.names.length };
}
