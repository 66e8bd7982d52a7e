// What a model expects of a recording.
import { InputError } from "../model/errors.ts";
import type { CountsModel, VoltageModel } from "../model/model.ts";
import { quote } from "../model/wording.ts";
import { matchTarget } from "./match.ts";
import type { Expected } from "./options.ts";
import type { Recording, Series } from "./recording.ts";
import { targetOf } from "./select.ts";
import type { Voltage } from "./voltage/voltage.ts";
import { plural } from "./wording.ts";

/** Clocks of one nominal rate differ by less than this share. */
export const RATE_TOLERANCE = 0.002;

/** A recording that gives no bin width is taken to have the model's. */
export function timesOf({ times, counts }: Recording, binSeconds: number): Float64Array {
  return times ?? new Float64Array(counts.length).map((_, bin) => bin * binSeconds);
}

/** What helps a reader to tell a table's columns apart. */
export function expectedBy({ input, output }: Pick<CountsModel, "input" | "output">): Expected {
  return {
    channelNames: input.channelNames,
    targetNames: output.names.slice(0, output.workspace?.length),
    target: output.target,
    binSeconds: input.binSeconds,
    lfpNames: input.lfp?.names,
    takesGaps: input.takesGaps,
    isSigned: input.offset !== undefined,
  };
}

export function targetsToLearn(
  { output }: Pick<CountsModel, "output">,
  recording: Recording,
  name = output.target,
): Series {
  const targets = matchTarget(recording, targetOf(recording, name), output.names);
  if (!targets.values.some(Number.isFinite)) throw noTarget(recording.name, name);
  return targets;
}

export function noTarget(source: string, target: string): InputError {
  return new InputError(
    `${source}: --learn needs a target, and no bin has a value for ${quote(target)}. Supply it, or leave out --learn.`,
  );
}

export function matchVoltage(
  { name, channels, sampleRate }: Voltage,
  { input }: Pick<VoltageModel, "input">,
): void {
  if (channels !== input.offsets.length) {
    throw new InputError(
      `${name}: it has ${plural(channels, "channel")}, but the model has ${input.offsets.length}. Give the same channels, or fit this recording by itself.`,
    );
  }
  if (Math.abs(sampleRate / input.sampleRate - 1) > RATE_TOLERANCE) {
    throw new InputError(
      `${name}: its rate is ${sampleRate} Hz, but the model's is ${input.sampleRate} Hz. Correct the rate, or fit this recording by itself.`,
    );
  }
}
