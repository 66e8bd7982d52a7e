// What the sorters' layouts share.
import * as z from "zod/mini";
import { padded } from "../../math/wasm.ts";
import {
  type Layout,
  type Part,
  type Range,
  type Slot,
  parameter,
  pooled,
  quietCounter,
  scratch,
  state,
} from "../layout.ts";
import { type Port, SPIKE_WORDS, TIME_STEPS } from "../ports.ts";
import type { Observed, StageType } from "../stage-type.ts";
import {
  GROUP_CHANNELS_MAX,
  VOLTAGE_CHANNELS_MAX,
  hop,
  integer,
  startsOf,
  total,
  vectors,
} from "./options.ts";

/** The most undecided spikes that can excuse a misfit. */
const PENDING_MAX = 3;
/** The deviation of whitened noise. */
export const NOISE_ONE = 64;
/** One nat of log likelihood. */
export const NAT = 64;
export const GROUP_UNITS_MAX = 31;
const GROUPS_MAX = 8192;
/** A spike has its unit in an i16. */
export const UNITS_MAX = 2 ** 15 - 1;
/** A run in which this many spikes were withheld says so. */
const REJECTED_MIN = 100;
/** A group's worst hop, in which a unit that learns tabulates its overlaps again, over its mean hop. */
const WORST_GROUP_RATIO = 25;
/** Its mean hop in loud noise, over its usual one. Nothing bounds that. */
const NOISY_RATIO = 4;
/** Rows keep this many samples before their first time, and interpolation reads this many. */
export const MARGIN = 8;
export const REACH = 4;

/** Lengths are in samples. */
export const sorterFields = {
  hop,
  /** How long a decision waits after a waveform has ended. */
  lag: integer(REACH, 2048),
  length: vectors(256),
  /** Of what follows a waveform. */
  tail: integer(0, 256).check(z.multipleOf(8)),
  /** Where a waveform's peak is. */
  lead: integer(0, 255),
  refractory: integer(8, 256),
  /** The stretch whose energy wakes a group. With 0 it never sleeps. */
  burst: integer(0, 256).check(z.multipleOf(8)),
  ahead: integer(0, 256),
  phases: z.literal([1, 2, 4, 8]),
  gate: integer(-32768, 32767),
  groups: z
    .array(
      z.strictObject({
        channels: integer(1, GROUP_CHANNELS_MAX),
        units: integer(1, GROUP_UNITS_MAX),
        /** Where groups overlap: the shared rows that its channels are mixed from. */
        sources: z.optional(integer(1, GROUP_CHANNELS_MAX)),
        /** How many of its units, the last ones, it does not report. */
        guests: z.optional(integer(0, GROUP_UNITS_MAX - 1)),
        /** If some cell has several waveforms: how many cells it reports. */
        cells: z.optional(integer(1, GROUP_UNITS_MAX)),
      }),
    )
    .check(z.maxLength(GROUPS_MAX)),
  /** The rows of input after those of the groups that have their own. */
  shared: z.optional(integer(1, VOLTAGE_CHANNELS_MAX)),
};

/** The sorters that match waveforms to the signal. */
export const matcherFields = {
  ...sorterFields,
  /** The stretch of a waveform in which a spike's misfit is measured. Without it every spike is reported. */
  review: z.optional(z.strictObject({ start: integer(0, 255), length: vectors(256) })),
  /** If its cells keep numbers from elsewhere: how many numbers there are. Some may have no cell. */
  numbered: z.optional(integer(1, UNITS_MAX)),
};
export type SorterOptions = z.infer<z.ZodMiniObject<typeof matcherFields>>;

export const consistent = z.refine<SorterOptions>(
  ({
    hop,
    lag,
    length,
    lead,
    refractory,
    burst,
    ahead,
    groups,
    shared,
    review,
    numbered = UNITS_MAX,
  }) =>
    total(groups.map(cellsOf)) <= numbered &&
    (!review || review.start + review.length <= length) &&
    groups.every(({ units, guests = 0, sources }) => guests < units && (shared || !sources)) &&
    hop <= refractory &&
    Math.max(refractory, burst) <= length &&
    lead < length &&
    ahead + REACH <= lag,
  { path: ["lag, lead, refractory or groups"] },
);

export type GroupOptions = SorterOptions["groups"][number];

function ownRows({ channels, sources }: GroupOptions): number {
  return sources ? 0 : channels;
}

function reportedUnits({ units, guests = 0 }: GroupOptions): number {
  return units - guests;
}

function cellsOf(group: GroupOptions): number {
  return group.cells ?? reportedUnits(group);
}

export function ports({ hop, groups, shared = 0, numbered }: SorterOptions): {
  input: Port;
  output: Port;
} {
  return {
    input: { kind: "signal", width: total(groups.map(ownRows)) + shared, hop },
    output: { kind: "spikes", width: numbered ?? total(groups.map(cellsOf)), hop },
  };
}

/** What the types of all sorters have in common. */
export const sorting = {
  followsDrift: true,
  shrinkHint: "fit it again with --budget",
  ports,
  delay,
  diagnose: ({ output, counters }: Observed<unknown>) => [
    counters["groups.review.rejected"] >= REJECTED_MIN &&
      `${counters["groups.review.rejected"]} events fitted no unit well, or lay in a burst of noise, and were not reported.`,
    "units" in output &&
      output.units.length === 0 &&
      "the model has no units, so there are no spikes.",
  ],
} as const;

/** The groups are unlikely to have their worst hops together. */
export function burstOf({ groups }: SorterOptions): number {
  return groups.length > 0 ? WORST_GROUP_RATIO / Math.sqrt(groups.length) : 0;
}

/** The cost of a sorter that matches templates. `crowding` is how fast its search grows where spikes overlap. */
export function matchingCost(perSpike: number, crowding: number): StageType<SorterOptions>["cost"] {
  return (options, spikes) => {
    const { groups, length, hop } = options;
    const costs = groups.map(({ channels, units, sources = 0 }) => {
      const awake = 1 - Math.exp(-90 * units * spikes);
      const matching = awake * units * channels * (length + 4);
      const perSample = perSpike * units * (1 + crowding * units * spikes) + 110 * channels;
      const explaining = units * spikes * length * perSample;
      const upkeep = (500 + 400 * channels + 100 * units) / hop;
      return matching + explaining + 3 * channels * sources + upkeep;
    });
    return {
      perSample: total(costs),
      mostPerSample: NOISY_RATIO * total(costs),
      burst: burstOf(options),
    };
  };
}

/** From a peak to the end of the first hop that can report it. */
export function delay({ lag, length, lead }: SorterOptions): number {
  return lag + length - 1 - lead;
}

export function mostUnits({
  groups,
}: {
  readonly groups: readonly { readonly units: number }[];
}): number {
  return Math.max(1, ...groups.map(({ units }) => units));
}

/** For each word of a spike whose time rounds to a sample before `end`. */
export function spikeRanges(units: number, end: number): (Range | undefined)[] {
  return [
    [0, units - 1],
    [-TIME_STEPS / 2, end * TIME_STEPS - TIME_STEPS / 2 - 1],
    [0, 32767],
  ];
}

export function spikeScratch(count: number): Slot {
  return scratch("I16", [count, SPIKE_WORDS]);
}

/** Room for a copy of the matches that are known. */
export function matchesScratch(options: SorterOptions): Slot {
  return scratch("I16", [mostUnits(options), padded(options.hop + options.lag) + 2 * MARGIN]);
}

export function overlapRows({ length, tail }: SorterOptions): number {
  return 2 * length + tail + 3 * MARGIN;
}

/** The fields `settings` and `groups`. By default a group keeps matches for all the onsets in view. */
export function sorterLayout(
  options: SorterOptions,
  matchRows = padded(options.hop + options.lag + options.length + options.tail) + 2 * MARGIN,
): { settings: Layout; groups: Layout[] } {
  const { hop, lag, length, tail, refractory, burst, ahead, phases, gate, groups } = options;
  const lengthHops = Math.ceil(length / hop);
  const slots = 2 * lengthHops + 1 + Math.ceil(lag / hop);
  const settings = {
    hop,
    lag,
    length,
    span: length + tail,
    lengthHops,
    refractory,
    burst,
    ahead,
    phaseStepQ3: TIME_STEPS / phases,
    gate,
    channels: ports(options).input.width,
    slots,
    kernels: parameter("I16", [TIME_STEPS, 2 * REACH]),
    dueSlot: state("I32", [], [0, slots - 1]),
    costsQ6: scratch("I32", [mostUnits(options)]),
    residual: scratch("I16", [Math.max(1, ...groups.map(({ channels }) => channels)), length]),
    isolated: scratch("I16", [3 * length + tail + 2 * MARGIN]),
    foreseen: scratch("I16", [padded(hop + length) + 2 * MARGIN]),
    coming: spikeScratch(1),

    unlearned: quietCounter(),
    numbers: options.numbered
      ? parameter("I16", [total(groups.map(cellsOf))], [0, options.numbered - 1])
      : null,
  };

  const [firstRows, firstUnits] = [ownRows, cellsOf].map((size) => startsOf(groups.map(size)));
  const mixers = mixersOf(groups, settings.channels);
  const labels = labelsOf(groups);
  const reviews = reviewsOf(options.review, groups);
  const groupLayout = ({ channels, units }: GroupOptions, index: number): Layout => ({
    settings,
    firstRow: firstRows[index],
    mixer: mixers[index],
    firstUnit: firstUnits[index],
    reported: reportedUnits(groups[index]),
    waveforms: state("I16", [units * channels, length]),
    tails: parameter("I16", [units * channels, tail]),
    overlaps: state("I16", [units * units, overlapRows(options)]),
    amplitudesQ8: state("I32", [units], [1 << 8, 32767 << 8]),
    freedomQ15: parameter("I16", [units], [0, 32767]),
    costsQ6: parameter("I16", [units], [0, 32767]),
    inverseLevelQ24: parameter("I32", []),
    faintestQ15: parameter("I16", [units], [0, 32767]),
    quietEnergy: parameter("I32", []),
    core: parameter("U8", [], [0, (length - burst) / 8]),
    burstSums: state("I32", [Math.max(burst / 8 - 1, 0)]),
    schedule: state("I64", []),
    stirredBlocks: state("U16", [], [0, matchRows / 8]),
    history: state("I16", [channels, padded(MARGIN + lengthHops * hop + lag + length - 1) + hop]),
    matches: state("I16", [units, matchRows]),
    ledger: state(
      "I16",
      [slots * units, SPIKE_WORDS],
      (index) => spikeRanges(units, hop)[index % SPIKE_WORDS],
    ),
    learned: state("U8", [units]),
    labels: labels[index],
    review: reviews[index],
  });
  return { settings, groups: pooled(groups.map(groupLayout)) };
}

/** `Mixer`, for each group that has one. */
function mixersOf(groups: readonly GroupOptions[], rows: number): (Layout | null)[] {
  const mixing = groups.filter(({ sources }) => sources);
  const mixers = pooled(
    mixing.map(({ channels, sources = 0 }) => {
      const even = sources + (sources % 2);
      return {
        sources,
        rows: parameter("I16", [even], [0, rows - 1]),
        weightsQ12: parameter("I16", [channels, even]),
      };
    }),
  );
  return groups.map((group) => mixers[mixing.indexOf(group)] ?? null);
}

/** For each group that has several waveforms for some cell. */
function labelsOf(groups: readonly GroupOptions[]): (Part | null)[] {
  const labelled = groups.filter(({ cells }) => cells);
  const records = pooled(
    labelled.map((group) => ({
      labels: parameter("U8", [reportedUnits(group)], [0, cellsOf(group) - 1]),
    })),
  );
  return groups.map((group) => (records[labelled.indexOf(group)]?.labels as Part) ?? null);
}

/** `Review`, for all groups or for none. */
export function reviewsOf(
  review: SorterOptions["review"],
  groups: readonly { readonly units: number }[],
): (Layout | null)[] {
  if (!review) return groups.map(() => null);
  const shared = {
    isLoud: scratch("U8", []),
    noiseQ8: scratch("I32", []),
    pending: spikeScratch(PENDING_MAX),
    misfits: scratch("I16", [mostUnits({ groups })]),
    rejected: quietCounter(),
    unexplained: quietCounter(),
  };
  return pooled(
    groups.map(({ units }) => ({
      start: review.start,
      length: review.length,
      limits: parameter("I16", [units], [0, 32767]),
      quartiles: state("I16", [units], [0, 32767]),
      spillsQ8: parameter("U8", [units]),
      surgeRatiosQ5: parameter("U8", [units], [1, 255]),
      centresQ6: parameter("I16", [units]),
      loud: parameter("I16", [], [0, 32767]),
      doubt: state("I32", [], [0, 2 ** 16]),
      isStale: state("U8", []),
      isSurging: state("U8", []),
      ...shared,
    })),
  );
}
