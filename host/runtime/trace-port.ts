// Reads the signals that a stage gives beside its spikes, and brings them back to the recording's units.
import { CHANCE_ONE, type TraceName } from "../model/ports.ts";
import { isProbability } from "../model/sources.ts";
import type { Backend } from "./machine.ts";

/** The next stretch of each of a model's traces, frame after frame, on all the recording's channels. */
export type Traces = {
  /** The sample of its first frame. */
  readonly start: number;
  /** Its frames. */
  readonly length: number;
} & { readonly [Name in TraceName]?: Float32Array };

export interface TraceFormat {
  readonly names: readonly TraceName[];
  readonly channels: number;
  readonly hop: number;
}

export class TracePort {
  /** The end of each frame that has been kept: a hop of each channel of each trace. */
  private kept: Int16Array[] = [];

  /** `next` is the sample at which the stage's next frame starts. Any before `first` are left out. */
  constructor(
    private readonly port: ReturnType<Backend["outputOf"]>,
    private readonly format: TraceFormat,
    public next: number,
    private readonly first: number,
  ) {}

  /** Keeps the frames that the stage has just written. */
  keep(frames: number): void {
    const { words, frameWords } = this.port;
    const { names, channels, hop } = this.format;
    for (let end = frameWords; end <= frames * frameWords; end += frameWords)
      this.kept.push(words.slice(end - names.length * channels * hop, end));
    this.next += frames * hop;
  }

  /** What has been kept, short of the sample `end`. A level stands for `zero + level / scale`. */
  take(end: number, scale: number, zeros: readonly number[]): Traces {
    const { names, channels, hop } = this.format;
    const keptStart = this.next - this.kept.length * hop;
    const start = Math.max(keptStart, this.first);
    const length = Math.max(Math.min(this.next, end) - start, 0);
    const traces: { -readonly [Key in keyof Traces]: Traces[Key] } = { start, length };
    names.forEach((name, trace) => {
      const values = (traces[name] = new Float32Array(length * channels));
      const isShare = isProbability(name);
      const step = 1 / (isShare ? CHANCE_ONE : scale);
      this.kept.forEach((levels, index) => {
        const offset = keptStart + index * hop - start;
        const [from, until] = [Math.max(-offset, 0), Math.min(length - offset, hop)];
        for (let channel = 0; channel < channels; channel++) {
          const [row, zero] = [(trace * channels + channel) * hop, isShare ? 0 : zeros[channel]];
          for (let at = from; at < until; at++)
            values[(offset + at) * channels + channel] = zero + step * levels[row + at];
        }
      });
    });
    this.kept = [];
    return traces;
  }
}

/** Some runs of the frames of some traces, end to end. Each run's frames count from its own traces' start. */
export function joinTraces(
  start: number,
  channels: number,
  runs: readonly { readonly traces: Traces; readonly from: number; readonly until: number }[],
  names: readonly TraceName[],
): Traces {
  const length = runs.reduce((sum, { from, until }) => sum + until - from, 0);
  const joined = names.map((name) => {
    const values = new Float32Array(length * channels);
    let filled = 0;
    for (const { traces, from, until } of runs) {
      values.set(traces[name]?.subarray(from * channels, until * channels) ?? [], filled);
      filled += (until - from) * channels;
    }
    return [name, values];
  });
  return { start, length, ...Object.fromEntries(joined) };
}
