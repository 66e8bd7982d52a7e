import * as z from "zod/mini";
import { type Layout, parameter, pooled, quietCounter, scratch, state } from "../layout.ts";
import { sampleRateOf } from "../ends.ts";
import type { Observed, StageType } from "../stage-type.ts";
import { blankingWarning, noiseWarning, samplesSorted } from "./frontend-warnings.ts";
import {
  GROUP_CHANNELS_MAX,
  VOLTAGE_CHANNELS_MAX,
  hop,
  integer,
  startsOf,
  total,
  vectors,
} from "./options.ts";

/** The whitening filters are in Q10. */
export const FILTER_BITS = 10;
/** A channel is scaled by a power of two in this range before it is whitened. */
export const GAIN_BITS = [-8, 8] as const;

/** It bounds the frequency of a notch. */
export const LOW_GAIN_MAX_Q15 = 1 << 20;

/** A run in which bursts of noise cover more than this share of the signal ends with a warning. */
const SURGING_SHARE_MAX = 0.005;

const section = z.strictObject({
  bandGainQ15: integer(1, 1 << 15),
  lowGainQ15: integer(1, LOW_GAIN_MAX_Q15),
  isNotch: z.boolean(),
});

const options = z.strictObject({
  channels: integer(1, VOLTAGE_CHANNELS_MAX),
  hop,
  taps: vectors(128),
  settleHops: integer(3, 255),
  /** The high-pass, then any notches. */
  sections: z.array(section).check(z.minLength(1), z.maxLength(16)),
  /** How many channels the common reference averages. */
  referenced: integer(0, VOLTAGE_CHANNELS_MAX),
  /** The channels in each group. Channels in none are left out. */
  groups: z.array(integer(1, GROUP_CHANNELS_MAX)).check(z.maxLength(VOLTAGE_CHANNELS_MAX)),
  /** Whether it also passes the samples on as they came. */
  isTapped: z.optional(z.literal(true)),
  /** Whether it watches for bursts of noise. */
  seesSurges: z.optional(z.literal(true)),
});
export type FrontendOptions = z.infer<typeof options>;
export type Section = z.infer<typeof section>;

export const frontend: StageType<FrontendOptions> = {
  kind: 4,
  isImplicit: true,
  groupLists: ["groups"],
  codeKiB: 4.5,
  options,
  ports: ({ channels, hop, groups, isTapped }) => ({
    input: { kind: "voltage", width: channels },
    output: { kind: "signal", width: total(groups), hop, traces: isTapped && channels },
  }),
  framesOut: ({ hop }, frames) => Math.ceil(frames / hop),
  delay: ({ hop }) => hop - 1,
  layout,
  cost: ({ channels, sections, groups, taps, referenced, seesSurges }) => ({
    perSample:
      12 +
      channels * (17 + 14 * sections.length + (referenced > 0 ? 14 : 0)) +
      total(groups.map((members) => members * (32 + (seesSurges ? 4 : 0) + members * 0.9 * taps))),
  }),
  occasions: (observed) => samplesSorted(observed) / observed.options.hop,
  diagnose: (observed) =>
    samplesSorted(observed) > 0
      ? [
          blankingWarning(observed.counters["whitening.blanked"], samplesSorted(observed)),
          surgeWarning(observed),
          noiseWarning(
            observed,
            "groups.levelsQ16",
            (row) => observed.before["groups.channels"].data[row],
          ),
        ]
      : [],
};

function layout(options: FrontendOptions): Layout {
  const { channels, hop, settleHops, sections, referenced, groups } = options;
  const perChannel = (): ReturnType<typeof state> => state("I32", [channels]);
  return {
    whitening: {
      hop,
      rows: total(groups),
      settleHops,
      moved: perChannel(),
      blanked: quietCounter(),
      surges: options.seesSurges
        ? {
            rows: state("I16", [total(groups), 2], (at) => (at % 2 ? undefined : [0, 32767])),
            hops: quietCounter(),
          }
        : null,
    },
    sections: pooled(
      sections.map(({ bandGainQ15, lowGainQ15, isNotch }) => {
        const lowMask = isNotch ? -1 : 0;
        return { bandGainQ15, lowGainQ15, lowMask, low: perChannel(), band: perChannel() };
      }),
    ),
    reference:
      referenced === 0
        ? null
        : {
            masks: parameter("I32", [channels], [-1, 0]),
            inverseCountQ24: Math.round(2 ** 24 / referenced),
          },
    groups: pooled(
      startsOf(groups).map((firstRow, at) => ({
        firstRow,
        ...whitenerLayout(groups[at], options),
      })),
    ),
    filled: state("I32", [], [0, hop - 1]),
    hasStarted: state("U8", []),
    held: state("I32", [channels], [-32768, 32767]),
    // Frames a multiple of 512 bytes apart would crowd a few sets of a cache, so those get a line more.
    levels: scratch("I32", [hop, channels % 128 === 0 ? channels + 16 : channels]),
    railed: quietCounter(),
    clipped: quietCounter(),
    tap: options.isTapped ? state("I16", [channels, hop]) : null,
    tapped: options.isTapped ? state("U8", []) : null,
  };
}

function whitenerLayout(members: number, { channels, hop, taps }: FrontendOptions): Layout {
  return {
    channels: parameter("I16", [members], [0, channels - 1]),
    gainBits: parameter("I16", [members], GAIN_BITS),
    limits: parameter("I16", [members], [0, 32767]),
    filters: parameter("I16", [members * members, taps]),
    history: state("I16", [members, taps + hop]),
    blankHops: state("U8", [members]),
    levelsQ16: state("I32", [members]),
  };
}

function surgeWarning({
  counters,
  options,
  frames,
  input,
}: Observed<FrontendOptions>): string | false {
  const samples = ((counters["whitening.surges.hops"] ?? 0) * options.hop) / total(options.groups);
  const seconds = (samples / (sampleRateOf(input) ?? NaN)).toPrecision(3);
  return (
    samples > SURGING_SHARE_MAX * frames &&
    `bursts of noise covered ${Number(seconds)} s of the average channel (${((100 * samples) / frames).toPrecision(2)}%), and only large spikes were reported in them.`
  );
}
