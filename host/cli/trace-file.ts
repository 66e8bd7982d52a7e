// Writes one of a run's traces as it arrives: as a table, or as bare float32.
import { describeTrace } from "../run/trace.ts";
import type { Model } from "../model/model.ts";
import { TRACE_NAMES, type TraceName } from "../model/ports.ts";
import { traceNamesOf } from "../model/sources.ts";
import { formatHeader, formatRow } from "../io/csv/format.ts";
import { type Channel, type Signal, UNBROKEN } from "../io/formats/holdings.ts";
import { clockOfSegments } from "../io/formats/segments.ts";
import { signalOfVoltage } from "../io/holdings/voltage.ts";
import type { Voltage } from "../io/voltage/voltage.ts";
import type { Traces } from "../runtime/trace-port.ts";
import type { Sink } from "./streams.ts";

const BARE = /\.(raw|bin|dat|f32)$/i;

/** What a trace's file holds, once it is whole. */
export type Written = Omit<Signal, "blocks">;

export interface TraceFlags {
  readonly output: string;
  readonly lfp?: string;
  readonly cleaned?: string;
  readonly artifacts?: string;
  readonly onWritten?: (name: TraceName, written: Written) => void;
}

export type TraceFlag = Exclude<keyof TraceFlags, "onWritten">;

/** A restored signal is all that its model gives, so it is the output. */
export function flagOf(name: TraceName): TraceFlag {
  return name === "restored" ? "output" : name;
}

/** The traces that a run is to write. */
export function tracesAskedBy(flags: TraceFlags, model: Model): TraceName[] {
  return TRACE_NAMES.filter((name) =>
    name === "restored" ? traceNamesOf(model).includes(name) : flags[name] !== undefined,
  );
}

/** Voltage is written in physical units, if the recording states them. */
export class TraceFile {
  private readonly signal: Signal;
  private readonly secondsAt: (sample: number) => number;
  private readonly isBare: boolean;
  private header: string;
  private start: number | undefined;
  private length = 0;

  constructor(
    readonly name: TraceName,
    path: string,
    readonly sink: Sink,
    voltage: Voltage,
  ) {
    this.signal = signalOfVoltage(describeTrace(voltage, name));
    this.secondsAt = clockOfSegments(voltage.segments ?? UNBROKEN, voltage.sampleRate);
    this.isBare = BARE.test(path);
    this.header = this.isBare ? "" : formatHeader(this.signal.channels.map(({ name }) => name));
  }

  async write(traces: Traces): Promise<void> {
    const { channels } = this.signal;
    const values = inUnits(traces[this.name] as Float32Array, channels);
    if (traces.length > 0) this.start ??= traces.start;
    this.length += traces.length;
    if (this.isBare) return this.sink.write(new Uint8Array(values.buffer));
    let text = this.header;
    for (let row = 0; row < traces.length; row++) {
      const frame = values.subarray(row * channels.length, (row + 1) * channels.length);
      text += formatRow(this.secondsAt(traces.start + row), frame);
    }
    this.header = "";
    await this.sink.write(text);
  }

  /** Even a file with no samples is made. */
  async end(): Promise<Written> {
    await this.sink.write(this.header);
    const { name, signal, length, start = 0 } = this;
    const later = signal.segments.filter(({ sample }) => sample > start && sample < start + length);
    return {
      ...signal,
      name,
      role: name === "artifacts" ? "auxiliary" : "voltage",
      length,
      channels: signal.channels.map((channel) => ({ ...channel, gain: 1, offset: 0 })),
      segments: [
        { sample: 0, seconds: this.secondsAt(start) },
        ...later.map(({ sample, seconds }) => ({ sample: sample - start, seconds })),
      ],
    };
  }
}

function inUnits(values: Float32Array, channels: readonly Channel[]): Float32Array {
  return values.map((value, at) => {
    const { gain, offset } = channels[at % channels.length];
    return value * gain + offset;
  });
}
