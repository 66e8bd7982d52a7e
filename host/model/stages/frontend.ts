import * as z from "zod/mini";
import {
  type Layout,
  type StageType,
  counter,
  parameter,
  pooled,
  scratch,
  state,
} from "../layout.ts";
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
});
export type FrontendOptions = z.infer<typeof options>;
export type Section = z.infer<typeof section>;

export const frontend: StageType<FrontendOptions> = {
  kind: 4,
  learns: false,
  options,
  ports: ({ channels, hop, groups, isTapped }) => ({
    input: { kind: "voltage", width: channels },
    output: { kind: "signal", width: total(groups), hop, traces: isTapped && channels },
  }),
  framesOut: ({ hop }, frames) => Math.ceil(frames / hop),
  delay: ({ hop }) => hop - 1,
  layout,
};

function layout(options: FrontendOptions): Layout {
  const { channels, hop, settleHops, sections, referenced, groups } = options;
  const perChannel = (): ReturnType<typeof state> => state("I32", [channels]);
  return {
    whitening: { hop, rows: total(groups), settleHops, moved: perChannel(), blanked: counter() },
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
    railed: counter(),
    clipped: counter(),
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
