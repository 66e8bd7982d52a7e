// What a rig's file holds, whatever its format. Samples stay on disk until they are asked for.
import type { Samples } from "../../model/samples.ts";

export interface Channel {
  readonly name: string;
  /** Of `stored × gain + offset`. It is "unknown" where the file does not say. */
  readonly unit: string;
  readonly gain: number;
  readonly offset: number;
  /** In micrometres. */
  readonly position?: readonly number[];
  /** Such as a sync line beside the electrodes. A sorter leaves it out. */
  readonly isAuxiliary?: boolean;
}

/** A stretch with no pause: its first stored sample, and that sample's time. */
export interface Segment {
  readonly sample: number;
  readonly seconds: number;
}

/** Stored values, frame after frame. Each block is valid until the next is asked for. */
export type Blocks = (from: number, until: number) => AsyncIterable<Samples> | Iterable<Samples>;

export interface Signal {
  readonly name: string;
  /** A bare array's is "unknown". Nothing "auxiliary" is chosen while there is anything else. */
  readonly role: "voltage" | "counts" | "behaviour" | "auxiliary" | "unknown";
  readonly sampleRate: number | undefined;
  readonly length: number;
  readonly channels: readonly Channel[];
  readonly segments: readonly Segment[];
  /** Each sample's own time, where the file has that. */
  readonly times?: Blocks;
  readonly blocks: Blocks;
}

export type Span = readonly [startSeconds: number, endSeconds: number];

export interface SpikeTimes {
  readonly name: string;
  /** Its units or electrodes. */
  readonly sources: readonly string[];
  readonly count: number;
  /** 1 for times in seconds, and undefined for samples at a rate that the file does not state. */
  readonly ticksPerSecond: number | undefined;
  /** Its ticks are time, as seconds are, and not stored samples. */
  readonly isOnClock?: boolean;
  /** Of the recording that times in seconds were found in, if the file says. */
  readonly sampleRate?: number | undefined;
  /** The same spikes as another set, split in another way. */
  readonly isAlternative?: boolean;
  /** When they were observed, if the file says: one list for all sources, or one for each. */
  readonly spans?: readonly (readonly Span[])[] | undefined;
  /** In any order. Beside times in seconds, a file may give the stored samples too. */
  read(): Promise<{
    ticks: Float64Array;
    sources: Int32Array;
    samples?: Float64Array | undefined;
    amplitudes?: Float32Array | undefined;
  }>;
}

export interface RecordedEvent {
  readonly seconds: number;
  readonly duration?: number;
  readonly label: string;
}

export interface Holdings {
  readonly path: string;
  readonly format: string;
  readonly signals: readonly Signal[];
  readonly spikes: readonly SpikeTimes[];
  readonly warnings: readonly string[];
  /** This may read the whole file. */
  events(): Promise<RecordedEvent[]>;
}

/** What a reader gives. */
export type Found = Pick<Holdings, "format"> & Partial<Holdings>;

export const UNBROKEN: readonly Segment[] = [{ sample: 0, seconds: 0 }];
export const UNKNOWN = "unknown";

export function channelOf(name: string, unit = UNKNOWN, gain = 1, offset = 0): Channel {
  const spelled = unit.trim().replace(/^[µμ]/, "u").replace(/^uv$/i, "uV");
  return { name, unit: spelled || UNKNOWN, gain, offset };
}

export function numberedChannels(count: number, unit?: string): Channel[] {
  return Array.from({ length: count }, (_, index) => channelOf(`ch${index}`, unit));
}

/** The warning for a recording that a crash has cut off. */
export function cutShort(bytes: number): string[] {
  return bytes > 0
    ? [`it is cut short. Its whole blocks were read, and the last ${bytes} bytes left out.`]
    : [];
}

/** NaN for a unit that is not of voltage. */
export function voltsIn(unit: string): number {
  const [, prefix] = /^(|m|milli|u|micro|n|nano)(?:V|volts?)$/i.exec(unit) ?? [];
  return (
    1e-3 ** ["", "m", "u", "n"].indexOf(prefix?.toLowerCase().replace("micro", "u").slice(0, 1)) *
    (prefix === undefined ? NaN : 1)
  );
}
