// Builds the front end's stage from a design.
import { clamp } from "../../math/statistics.ts";
import { concatenated } from "../../math/vectors.ts";
import { padded } from "../../math/wasm.ts";
import { type Stage, createStage } from "../../model/model.ts";
import { FILTER_BITS, type FrontendOptions, type Section } from "../../model/stages/frontend.ts";

/** A hop is as long as the shortest time between two spikes of a unit allows. */
const HOP_SECONDS_MAX = 0.0011;
/** Of the whitening and the low-pass together. */
const FILTER_SECONDS = 0.0013;
/** The high-pass has rung down from a step to the rail after this long. */
export const SETTLE_SECONDS = 0.008;

/** All that comes before the channels are grouped. */
export interface Conditioning {
  readonly sampleRate: number;
  readonly sections: readonly Section[];
  /** The channels that the common reference averages. */
  readonly referenced: readonly number[];
  /** For each channel, the power of two that it is scaled by. */
  readonly gainBits: readonly number[];
}

export interface Whitener {
  readonly channels: readonly number[];
  /** For each member: its filter over each member in turn, oldest sample first. */
  readonly filters: readonly Float64Array[];
  /** The median of each member's absolute output. */
  readonly levels: readonly number[];
  /** The size at which each member, filtered and scaled, has an artifact. By default all 16 bits. */
  readonly limits?: readonly number[];
}

export function hopFor(sampleRate: number): number {
  return 8 * Math.floor((HOP_SECONDS_MAX * sampleRate) / 8);
}

export function tapsFor(sampleRate: number): number {
  return padded(Math.round(FILTER_SECONDS * sampleRate));
}

export function createFrontend(
  { sampleRate, sections, referenced, gainBits }: Conditioning,
  taps: number,
  whiteners: readonly Whitener[],
  isTapped = false,
): Stage {
  const hop = hopFor(sampleRate);
  const options: FrontendOptions = {
    channels: gainBits.length,
    hop,
    taps,
    settleHops: Math.ceil((SETTLE_SECONDS * sampleRate) / hop),
    sections: [...sections],
    referenced: referenced.length,
    groups: whiteners.map(({ channels }) => channels.length),
    ...(isTapped && { isTapped }),
    seesSurges: true,
  };
  const channels = whiteners.flatMap((whitener) => whitener.channels);
  const members = new Set(referenced);
  return createStage(
    { method: "frontend", options },
    {
      "reference.masks":
        members.size > 0 ? gainBits.map((_, channel) => (members.has(channel) ? -1 : 0)) : [],
      "groups.channels": channels,
      "groups.gainBits": channels.map((channel) => gainBits[channel]),
      "groups.limits": whiteners.flatMap(({ channels, limits }) =>
        channels.map((_, member) => Math.min(limits?.[member] ?? Infinity, 32767)),
      ),
      "groups.filters": concatenated(whiteners.flatMap(({ filters }) => filters)).map((tap) =>
        clamp(tap * 2 ** FILTER_BITS, -32767, 32767),
      ),
      "groups.levelsQ16": levelsQ16Of(whiteners),
    },
  );
}

/** The noise levels that a kernel starts to follow from. */
export function levelsQ16Of(groups: readonly Pick<Whitener, "levels">[]): number[] {
  return groups.flatMap(({ levels }) => levels.map((level) => clamp(level, 1, 2047) * 2 ** 16));
}
