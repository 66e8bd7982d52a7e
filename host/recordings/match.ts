// Checks a recording against what a model, or another recording, leads one to expect.
import { InputError } from "../model/errors.ts";
import type { ModelInput } from "../model/model.ts";
import { isSameWidth } from "./clock.ts";
import type { Recording, Series } from "./recording.ts";
import { plural } from "./wording.ts";

type Expected = Pick<ModelInput, "channelNames" | "binSeconds">;

/** The recording's counts in the expected order of channels. `owner` is who expects them. */
export function matchInput(recording: Recording, expected: Expected, owner = "the model"): Series {
  const { name, counts, binSeconds } = recording;
  const { channelNames } = expected;
  if (counts.names.length !== channelNames.length) {
    throw new InputError(
      `${name}: it has ${plural(counts.names.length, "channel")}, but ${owner} has ${channelNames.length}. Give the same channels, choosing with --columns if need be, or fit this recording by itself.`,
    );
  }
  if (binSeconds !== undefined) matchWidth(name, binSeconds, expected, owner);

  const places = new Map(counts.names.map((channel, place) => [channel, place]));
  const order = channelNames.map((channel) => places.get(channel) ?? -1);
  const isShuffled = new Set(order).size === order.length && !order.includes(-1);
  if (!recording.namedChannels || !isShuffled || order.every((place, index) => place === index)) {
    return counts;
  }
  const values = counts.values.map((_, index) => {
    const column = index % order.length;
    return counts.values[index - column + order[column]];
  });
  return { names: channelNames, length: counts.length, values };
}

export function matchWidth(
  name: string,
  binSeconds: number,
  expected: Expected,
  owner = "the model",
): void {
  if (isSameWidth(binSeconds, expected.binSeconds)) return;
  throw new InputError(
    `${name}: its bin width is ${binSeconds} s, but that of ${owner} is ${expected.binSeconds} s. Bin it again at that width, or fit this recording by itself.`,
  );
}
