// What the stages that sort by sparse coding share.
import * as z from "zod/mini";
import {
  type Field,
  type Layout,
  Part,
  parameter,
  pooled,
  quietCounter,
  scratch,
  state,
} from "../layout.ts";
import { padded } from "../../math/wasm.ts";
import type { Port } from "../ports.ts";
import { VOLTAGE_CHANNELS_MAX, integer, total } from "./options.ts";
import {
  type GroupOptions,
  MARGIN,
  REACH,
  mostUnits,
  ports,
  sorterFields,
  sorterLayout,
  spikeScratch,
} from "./sorter.ts";

export const ROUND_STEPS = 8;
export const STEPS_MAX = 256;
export const FINE_BITS_MAX = 4;
/** The most channels in a group that shares none. */
export const APART_CHANNELS_MAX = 8;
const CHUNK = 32;
/** The instructions for each product in a step of FISTA that skips nothing. */
const DENSE_COST = 3.4;
/** A mask has a bit for each 8 onsets. */
const ONSETS_MAX = 256;

export const coderFields = {
  ...sorterFields,
  /** Of FISTA, in each hop. */
  steps: integer(ROUND_STEPS, STEPS_MAX).check(z.multipleOf(ROUND_STEPS)),
  /** An event has the onsets this far to either side of its centre. */
  reach: integer(1, 24),
  /** Whether an event can be two spikes. */
  seeksPairs: z.boolean(),
};
export type CoderOptions = z.infer<z.ZodMiniObject<typeof coderFields>>;

/** For a stage that also gives traces of the recording's channels. */
export const tracingFields = { ...coderFields, channels: integer(1, VOLTAGE_CHANNELS_MAX) };
export type TracingOptions = z.infer<z.ZodMiniObject<typeof tracingFields>>;

export const fitsWindow = z.refine<CoderOptions>(
  (options) => {
    const { hop, lag, length, reach } = options;
    const isInView = eventRows(options) <= Math.min(lag + MARGIN, length);
    return lag % 8 === 0 && hop + lag <= ONSETS_MAX && 2 * reach <= lag && isInView;
  },
  { path: ["lag or reach"] },
);

export const hasGroupsApart = z.refine<CoderOptions>(
  ({ groups, shared }) => !shared && groups.every(({ channels }) => channels <= APART_CHANNELS_MAX),
  { path: ["groups"] },
);

export function tracingPorts(
  options: TracingOptions,
  names: number,
): { input: Port; output: Port } {
  const { input, output } = ports(options);
  const { channels } = options;
  return { input: { ...input, traces: channels }, output: { ...output, traces: names * channels } };
}

/** From a sample to the end of the first hop that gives it out. */
export function traceDelay({ lag, length }: CoderOptions): number {
  return lag + length - 1;
}

/** The steps that an onset has had by the time that it is due, at most. */
export function agesOf({ hop, lag, steps }: CoderOptions): number {
  return Math.ceil((hop + lag) / hop) * steps;
}

/** Of a signal, up to the end of the newest hop. */
export function arrivedRows({ hop, lag, length }: CoderOptions): number {
  return MARGIN + hop + lag + length;
}

function eventRows({ reach }: CoderOptions): number {
  return padded(MARGIN + 2 * reach + 1 + REACH);
}

/**
 * The instructions for a frame. Steps work only near spikes, so `activity` is the cost of a product
 * times the spikes that a unit fires in a sample. It is infinite for a coder that skips nothing.
 */
export function codingCost(
  { groups, length, hop, lag, steps }: CoderOptions,
  activity: number,
): number {
  const costs = groups.map(({ channels, units }) => {
    const products = (steps * (hop + lag) * units * channels * length) / hop;
    return products * Math.min(activity * units * length, DENSE_COST) + (500 * channels) / hop;
  });
  return total(costs);
}

/** A group's filters: `count` of them, each `width` channels wide. */
export interface Bank {
  readonly filters: Field;
  readonly count: number;
  readonly width: number;
}

export interface CoderPlan {
  /** The rows by which what is taken out of a signal can reach past the newest hop. */
  readonly overhang: number;
  readonly isConstant?: boolean;
  /** By default the units' waveforms. */
  readonly banks?: readonly Bank[];
}

/** The fields `settings`, `groups`, `coders` and `resolver`. */
export function coderLayout(options: CoderOptions, plan: CoderPlan): Layout {
  const { hop, lag, length, steps, reach, seeksPairs, groups } = options;
  const sorter = sorterLayout(options, eventRows(options));
  const banks =
    plan.banks ??
    groups.map(({ units, channels }, at) => ({
      filters: sorter.groups[at].waveforms,
      count: units,
      width: channels,
    }));
  const onsets = hop + lag;
  const coding = {
    steps,
    isConstant: Number(plan.isConstant ?? false),
    ages: parameter("I16", [onsets / 8], [0, agesOf(options) - steps]),
    momentaQ15: parameter("I16", [agesOf(options)], [0, 32767]),
    gradient: scratch("I16", [onsets]),
    chunk: scratch("I16", [CHUNK + 8]),
    energies: scratch("I32", [onsets]),
  };
  const spacedLength = ({ count, width }: Bank): number =>
    count * width * (CHUNK + length) + CHUNK + 8;
  const rows = arrivedRows(options);
  const residual = scratch("I16", [Math.max(1, ...groups.map(({ channels }) => channels)), rows]);
  const spaced = scratch("I16", [Math.max(0, ...banks.map(spacedLength))]);
  const coderOf = ({ channels }: GroupOptions, at: number): Layout => {
    const { filters, count, width } = banks[at];
    const codeRows = (count * channels) / width;
    return {
      coding,
      filters,
      width,
      fineBits: parameter("U8", [], [0, FINE_BITS_MAX]),
      stepQ15: parameter("I16", [], [0, 32767]),
      threshold: parameter("I16", [], [0, 32767]),
      signal: state("I16", [channels, rows + plan.overhang]),
      codes: state("I16", [codeRows, onsets]),
      points: state("I16", [codeRows, onsets]),
      live: state("U32", [codeRows]),
      awake: state("U32", []),
      residual: new Part(residual, 0, [channels, rows]),
      spaced: new Part(spaced, 0, [spacedLength(banks[at])]),
    };
  };
  return {
    ...sorter,
    coders: pooled(groups.map(coderOf)),
    resolver: {
      reach,
      seeksPairs: Number(seeksPairs),
      spikes: spikeScratch(5),
      left: scratch("I16", [mostUnits(options), eventRows(options)]),
      rested: scratch("I32", [mostUnits(options)]),
      unclaimed: quietCounter(),
    },
  };
}

/** `Line`. */
export function lineLayout(options: TracingOptions, overhang: number): Layout {
  return {
    samples: state("I16", [options.channels, arrivedRows(options) + overhang]),
    hasStarted: state("U8", []),
  };
}
