// What passes between stages. docs/abi.md gives the frames in bytes.
import { Slot } from "./layout.ts";
import { padded } from "../math/wasm.ts";
import { packed } from "../math/wasm.ts";

/** The 16-bit words of one spike: its unit, its time, and its fitted and measured amplitudes. */
export const SPIKE_WORDS = 4;
/** A frame of spikes starts with their count, as an i32. */
export const SPIKE_FRAME_HEADER_WORDS = 2;
/** A spike's time is in eighths of a sample. */
export const TIME_STEPS = 8;
/** A channel's noise level is the median of its absolute value, times this. */
export const LEVEL_ONE = 16;

/** The signals that a stage can give beside its spikes. `artifacts` is a chance, and the rest are voltage. */
export const TRACE_NAMES = ["lfp", "cleaned", "artifacts", "restored"] as const;
export type TraceName = (typeof TRACE_NAMES)[number];
/** A certainty, in a trace of chances. */
export const CHANCE_ONE = 32767;

/** The sides on which a channel of the lean front end can have a gate, as bits. */
export const SIDES = { negative: 1, positive: 2 } as const;

/** A count or a sample of LFP that is missing, in a port that takes gaps. */
export const GAP = -32768;

export interface Port {
  /** A frame is one sample of `voltage`, `eeg` or its float `samples`, a hop of `signal`, of interleaved `band` or of `spikes`, or a bin. */
  readonly kind: "eeg" | "samples" | "voltage" | "signal" | "band" | "spikes" | "counts" | "values";
  /** Its channels, units or outputs. */
  readonly width: number;
  /** The samples in a hop. */
  readonly hop?: number;
  /** The hops of other signals that end each frame. */
  readonly traces?: number;
  /** Of a port of counts: how many of its channels, at the end, are LFP. */
  readonly lfp?: number;
  /** Whether the stage that reads it knows `GAP`. */
  readonly takesGaps?: true;
}

/** A stage may ignore the traces that it is given. */
export function canFeed(output: Port, { kind, width, hop, traces, lfp = 0 }: Port): boolean {
  const hasTraces = traces === undefined || traces === output.traces;
  const isAlike = output.kind === kind && output.width === width && output.hop === hop;
  return isAlike && hasTraces && (output.lfp ?? 0) === lfp;
}

export function portSlot({ kind, width, hop = 0, traces = 0 }: Port, frames: number): Slot {
  if (kind === "samples") return new Slot("io", "F32", [frames, packed(width)]);
  const words = {
    eeg: width,
    voltage: width,
    signal: padded(width * (hop + 1)),
    band: padded(width) * (hop + 1) + padded(3 * padded(width) + 1),
    spikes: padded(SPIKE_FRAME_HEADER_WORDS + SPIKE_WORDS * width),
    counts: width,
    values: width,
  };
  return new Slot("io", kind === "values" ? "I32" : "I16", [frames, words[kind] + traces * hop]);
}
