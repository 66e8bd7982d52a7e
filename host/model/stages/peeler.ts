// The event-driven sorter. It mirrors assembly/sorters/peeler/records.ts.
import * as z from "zod/mini";
import { padded } from "../../math/wasm.ts";
import {
  type Layout,
  type Range,
  counter,
  events,
  parameter,
  pooled,
  quietCounter,
  scratch,
  state,
} from "../layout.ts";
import { SPIKE_WORDS, TIME_STEPS } from "../ports.ts";
import type { Observed, StageType, Work } from "../stage-type.ts";
import {
  GROUP_CHANNELS_MAX,
  VOLTAGE_CHANNELS_MAX,
  hop,
  integer,
  startsOf,
  total,
  vectors,
} from "./options.ts";
import { REACH, UNITS_MAX, reviewsOf, sorting } from "./sorter.ts";

/** The zeros at each end of a shape. */
export const SHAPE_MARGIN = 16;
export const WHITENER_TAPS = 8;
export const NO_ANCHOR = -32768;
/** The size of a trigger at its gate. */
export const GATE_ONE = 64;
/** A trigger this far outside a hop may belong to a spike in it, and a waveform is matched at up to so many times. */
const STRAY = 4;
const SHIFTS = 24;
const ATOM_WORDS = 8;
/** The fields of `Traits`, with the values that are safe. */
export const TRAITS = {
  number: [-32768, 32767],
  period: [0, 512],
  shift: [1, 30],
  freedomQ15: [0, 32767],
  costQ6: [0, 32767],
  scale: [0, 32767],
  scaleBits: [0, 30],
  whitenerShift: [1, 30],
  noise: [1, 32767],
} as const satisfies Record<string, Range>;
/** Unused work is saved for up to this many hops, so that cells can fire together. */
const SAVED_HOPS = 4;
export const WORK_LIMITS = [2000, 2 ** 26] as const;
/** For each spike, with those of noise. */
const TRIGGERS_EACH = 1.5;
/** A run that sheds more triggers than this for each hop ends with a warning. */
const SHED_USUAL = 0.001;

const member = integer(0, VOLTAGE_CHANNELS_MAX - 1);
const members = integer(1, GROUP_CHANNELS_MAX);
/** The first of some consecutive channels of a group, and their number. */
const run = z.tuple([member, members]);
const template = z.strictObject({
  /** The channels of its shape, of its filters and of its whiteners. Each lies within the one before. */
  shown: run,
  matched: run,
  reviewed: run,
  /** The samples of its shape before the peak, and in all. */
  lead: integer(0, 128),
  span: vectors(256),
});

const fields = z.strictObject({
  method: z.enum(["comp", "hmm"]),
  channels: integer(1, VOLTAGE_CHANNELS_MAX),
  units: integer(0, UNITS_MAX),
  hop,
  /** In samples: how long a decision waits after a peak's hop, and how much of that is searched. */
  lag: integer(8, 128),
  ahead: integer(STRAY, 64),
  /** Of a filter before its waveform's peak, and of all of it. */
  lead: integer(0, 64),
  length: vectors(128),
  review: z.strictObject({ start: integer(0, 127), length: vectors(64) }),
  /** The instructions of a Cortex-M4 that it may spend on events, on average, in a hop. */
  workLimit: z.optional(integer(...WORK_LIMITS)),
  groups: z
    .array(
      z.strictObject({
        channels: integer(1, VOLTAGE_CHANNELS_MAX),
        templates: z.array(template).check(z.minLength(1), z.maxLength(4096)),
      }),
    )
    .check(z.maxLength(VOLTAGE_CHANNELS_MAX)),
});
export type PeelerOptions = z.infer<typeof fields>;

const options = fields.check(
  z.refine(
    (own) =>
      own.review.start + own.review.length <= own.length &&
      Math.max(own.ahead, own.hop + STRAY) <= own.lag &&
      own.hop + own.ahead + STRAY <= 128 &&
      own.groups.every(({ channels, templates }) =>
        templates.every(
          ({ shown, matched, reviewed }) =>
            isWithin(shown, [0, channels]) &&
            isWithin(matched, shown) &&
            isWithin(reviewed, matched),
        ),
      ),
    { path: ["lag, review or groups"] },
  ),
);

export const peeler: StageType<PeelerOptions> = {
  kind: 28,
  isImplicit: true,
  standsFor: ({ method }) => method,
  followsDrift: true,
  shrinkHint: "use fewer channels",
  codeKiB: 10,
  options,
  ports: ({ channels, units, hop }) => ({
    input: { kind: "band", width: channels, hop },
    output: { kind: "spikes", width: units, hop },
  }),
  delay: ({ lag }) => lag,
  layout,
  cost,
  limitedTo(own, perSample) {
    const left = Math.floor(own.hop * (perSample - upkeepOf(own)));
    return {
      ...own,
      workLimit: own.workLimit ?? Math.min(Math.max(left, WORK_LIMITS[0]), WORK_LIMITS[1]),
    };
  },
  diagnose: (observed) => [...sorting.diagnose(observed), shedWarning(observed)],
};

function isWithin([first, count]: readonly number[], [start, length]: readonly number[]): boolean {
  return first >= start && first + count <= start + length;
}

/** The ring reaches back to where the earliest match of the due hop starts. */
function ringHops({ hop, lag, lead }: PeelerOptions): number {
  return 1 + Math.ceil((lag + lead + STRAY + SHIFTS / 2) / hop);
}

/** The spikes of earlier hops that a group remembers. */
function ledgerLength(templates: number): number {
  return 2 + Math.min(templates, 8 + (templates >> 2));
}

function layout(options: PeelerOptions): Layout {
  const { channels, units, hop, lag, ahead, lead, length, workLimit = 0, groups } = options;
  const [width, frames] = [padded(channels), hop * ringHops(options)];
  const origin = frames - hop - lag;
  const sizes = groups.map(({ templates }) => ({ units: templates.length }));
  const most = (counts: number[]): number => Math.max(1, ...counts);
  const widest = most(groups.map((group) => group.channels));
  const templates = pooled(
    groups.flatMap((group) =>
      group.templates.map(({ shown, matched, reviewed, lead, span }) => ({
        first: shown[0],
        firstMatched: matched[0],
        firstReviewed: reviewed[0],
        reviewed: reviewed[1],
        lead,
        shape: parameter("I16", [shown[1], span + 2 * SHAPE_MARGIN]),
        filters: parameter("I16", [matched[1], length]),
        whiteners: parameter("I16", [reviewed[1] ** 2, WHITENER_TAPS]),
        anchors: parameter("I16", [2 * shown[1]]),
      })),
    ),
  );
  const starts = startsOf(sizes.map((own) => own.units));
  const reviews = reviewsOf(options.review, sizes);
  const traits: Range[] = Object.values({ ...TRAITS, number: [-32768, units - 1] });
  const siteLayout = (group: PeelerOptions["groups"][number], at: number): Layout => {
    const count = group.templates.length;
    const spike: Range[] = [
      [0, count - 1],
      [-32768, hop * TIME_STEPS],
      [0, 32767],
    ];
    return {
      channels: parameter("I16", [group.channels], [0, channels - 1]),
      templates: templates.slice(starts[at], starts[at] + count),
      traits: parameter("I16", [count, traits.length], (index) => traits[index % traits.length]),
      amplitudesQ8: state("I32", [count], [1 << 8, 32767 << 8]),
      ledger: state(
        "I16",
        [ledgerLength(count), SPIKE_WORDS],
        (index) => spike[index % SPIKE_WORDS],
      ),
      seen: state("U32", []),
      review: reviews[at],
    };
  };
  return {
    hop,
    units,
    lag,
    origin,
    lead,
    length,
    horizon: hop + ahead,
    allowance: workLimit,
    creditMax: SAVED_HOPS * workLimit,
    kernels: parameter("I16", [TIME_STEPS, 2 * REACH]),
    siteOf: parameter("I16", [channels], [-1, groups.length - 1]),
    sides: parameter("U8", [channels], [0, 3]),
    usualGates: parameter("I16", [channels], [1, 32767]),
    groups: pooled(groups.map(siteLayout)),
    ring: state("I16", [width / 8, 8 * frames]),
    oldestHop: state("I32", [], [0, ringHops(options) - 1]),
    coming: state("U8", [ringHops(options), width]),
    clock: state("U32", []),
    credit: state("I32", [], [-(2 ** 30), SAVED_HOPS * workLimit]),
    candidates: events(groups.length),
    places: scratch("U16", [groups.length]),
    scene: {
      residual: scratch("I16", [
        widest,
        Math.max(padded(origin + hop + ahead + SHIFTS + length - lead), frames + 8),
      ]),
      readiness: scratch("U8", [widest]),
      atoms: scratch("I16", [3 * ledgerLength(most(sizes.map((own) => own.units))), ATOM_WORDS]),
      recalled: scratch("I32", []),
      count: scratch("I32", []),
      tried: scratch("I64", [widest]),
      gates: scratch("U32", []),
      matches: scratch("I16", [Math.max(SHIFTS, options.review.length)]),
      spare: scratch("I16", [2, ATOM_WORDS]),
    },
    shed: quietCounter(),
    crowded: counter(),
  };
}

/** For a sample of all channels, whatever the signal. */
function upkeepOf({ channels, hop }: PeelerOptions): number {
  return 0.55 * padded(channels) + (250 + 3 * channels) / hop;
}

function cost(options: PeelerOptions, spikes: number): Partial<Work> {
  const { hop, length, groups, workLimit } = options;
  const events = groups.flatMap(({ templates }) => {
    const matching = total(templates.map(({ matched }) => 600 + 10 * matched[1] * length));
    const rivals = Math.min(4 / templates.length, 1);
    return templates.map(
      ({ shown, span }) => 3000 + shown[1] * (900 + 12 * span) + 1.3 * rivals * matching,
    );
  });
  const wanted = TRIGGERS_EACH * spikes * total(events);
  const most = workLimit ? workLimit / hop : Math.max(wanted, total(events) / hop);
  const upkeep = upkeepOf(options);
  const perSample = upkeep + Math.min(wanted, most);
  return {
    perSample,
    mostPerSample: upkeep + most,
    worstSample: perSample + SAVED_HOPS * Math.min(hop * most, 4 * Math.max(0, ...events)),
  };
}

function shedWarning({
  counters: { shed },
  frames,
  options,
}: Observed<PeelerOptions>): string | false {
  return (
    shed > (SHED_USUAL * frames) / options.hop &&
    `the sorter reached its limit of work, and shed its ${shed} faintest candidate spikes. Look for noise, or use fewer channels.`
  );
}
