// The sizes that a restorer may have, from the most accurate to the smallest, and whether a device has the time for them.
import { clamp, rounded } from "../../../math/statistics.ts";
import { padded } from "../../../math/wasm.ts";
import { demandOf } from "../../../model/cost.ts";
import { type Device, instructionsPerSecond } from "../../../model/device.ts";
import { InputError } from "../../../model/errors.ts";
import type { FrontendOptions } from "../../../model/stages/frontend.ts";
import type { StageShape } from "../../../model/stages/index.ts";
import {
  FILTERS_MAX,
  type MultilayerOptions,
  RANK_MAX,
  STEPS_MAX,
  floatOperationsOf,
} from "../../../model/stages/multilayer.ts";
import { givenGroups } from "../../frontend/groups.ts";
import { GROUP } from "../../frontend/options.ts";
import { type Chosen, integer, real } from "../../options.ts";

const HOP = 16;
const STEPS = 12;
const RANK = 2;
/** A filter of the first layer holds most of a spike. */
const FILTER_SECONDS = 0.0016;
const TAPS_RANGE = [24, 64] as const;
const DEEP_TAPS = 24;
/** A block is at least this many margins long, so that half of it or more is given out. */
const BLOCK_MARGINS = 4;
const BUSY_SHARE_MAX = 0.8;
/** A processor that runs Linux does four operations on floats at once, and moves them in as many instructions again. */
const VECTOR_INSTRUCTIONS = 0.5;

export const OPTIONS = {
  ...GROUP,
  steps: integer(1, STEPS_MAX, `the steps of ADMM on each block, ${STEPS} by default`),
  /** multilayer: the converter's step, in the recording's units. By default it is read from the samples. */
  converterStep: real(
    "a positive size in the recording's units",
    (size) => size > 0,
    "the converter's step; by default read from the samples",
  ),
  depth: integer(1, 2, "the layers of the dictionary, 1 by default"),
  width: integer(1, FILTERS_MAX, "the filters in each layer of each group"),
  /** multilayer: the rank of the patches that the model takes, 2 by default. */
  rank: integer(1, RANK_MAX, `the rank of the patches that the model takes, ${RANK} by default`),
};

interface Size {
  readonly groupChannels: number;
  readonly filtersMin: number;
  /** Cuts the filters short, and the blocks with them. */
  readonly tapsMax?: number;
}

const SIZES: readonly Size[] = [
  { groupChannels: 8, filtersMin: 4 },
  { groupChannels: 4, filtersMin: 4 },
  { groupChannels: 4, filtersMin: 4, tapsMax: 32 },
  { groupChannels: 2, filtersMin: 2, tapsMax: 32 },
  { groupChannels: 1, filtersMin: 2, tapsMax: 32 },
  { groupChannels: 1, filtersMin: 2, tapsMax: 16 },
];

export interface Design {
  readonly options: MultilayerOptions;
  /** Each channel is in one. */
  readonly groups: readonly (readonly number[])[];
}

export function designsFor(
  channels: number,
  sampleRate: number,
  choices: Chosen<typeof OPTIONS>,
): Design[] {
  const { depth = 1, steps = STEPS, rank = RANK, width, group } = choices;
  return SIZES.map(({ groupChannels, filtersMin, tapsMax }) => {
    const evenSize = Math.ceil(channels / Math.ceil(channels / groupChannels));
    const groups = checkPartition(givenGroups(group ?? evenSize, channels), channels);
    const first = Math.min(
      clamp(padded(FILTER_SECONDS * sampleRate), ...TAPS_RANGE),
      tapsMax ?? Infinity,
    );
    const taps = [first, Math.min(first, DEEP_TAPS)].slice(0, depth);
    const margin = taps.reduce((sum, count) => sum + count);
    const least = Math.max(BLOCK_MARGINS * margin, tapsMax ? 0 : 256);
    const length = (2 ** Math.ceil(Math.log2(least))) as MultilayerOptions["length"];
    const widths = groups.map(({ length: members }) => [
      members,
      ...taps.map(() => width ?? Math.max(members, filtersMin)),
    ]);
    return { groups, options: { channels, hop: HOP, length, margin, steps, rank, taps, widths } };
  });
}

function checkPartition(groups: Design["groups"], channels: number): Design["groups"] {
  const named = groups.flat();
  for (let channel = 0; channel < channels; channel++) {
    const times = named.filter((own) => own === channel).length;
    if (times === 1) continue;
    throw new InputError(
      `--group names channel ${channel} ${times === 0 ? "in no group" : "in more than one group"}, and multilayer restores each channel in exactly one. Name every channel once.`,
    );
  }
  return groups.filter(({ length }) => length > 0);
}

/** A front end that only passes the samples on, and the restorer. */
export function shapesOf({ options }: Design): [StageShape, StageShape] {
  const tap: FrontendOptions = {
    channels: options.channels,
    hop: options.hop,
    taps: 8,
    settleHops: 3,
    // It must have a high-pass, which here feeds nothing.
    sections: [{ bandGainQ15: 1, lowGainQ15: 1, isNotch: false }],
    referenced: 0,
    groups: [],
    isTapped: true,
  };
  return [
    { method: "frontend", options: tap },
    { method: "multilayer", options },
  ];
}

function busyShareOf(design: Design, sampleRate: number, device: Device): number {
  const demand =
    device.processor === "linux"
      ? VECTOR_INSTRUCTIONS * floatOperationsOf(design.options) * sampleRate
      : demandOf(shapesOf(design), { sampleRate });
  return demand / instructionsPerSecond(device);
}

/** Those that the device keeps up with. If there are none, all. */
export function withinPace(designs: Design[], sampleRate: number, device?: Device): Design[] {
  const quick = designs.filter(
    (design) => !device || busyShareOf(design, sampleRate, device) <= BUSY_SHARE_MAX,
  );
  return quick.length > 0 ? quick : designs;
}

export function paceWarnings(design: Design, sampleRate: number, device?: Device): string[] {
  const share = device ? busyShareOf(design, sampleRate, device) : 0;
  if (share <= 1) return [];
  return [
    `${device?.name} would take about ${rounded(share, 2)} s over each second of this signal. Use fewer --steps or channels, or restore it on a faster device.`,
  ];
}
