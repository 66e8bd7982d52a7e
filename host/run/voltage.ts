// Runs raw voltage through a pipeline, a block at a time.
import { InputError } from "../model/errors.ts";
import type { VoltageModel } from "../model/model.ts";
import { firstSampleAt, isSameWidth } from "../io/clock.ts";
import { matchTarget } from "../io/match.ts";
import { type Output, type Series, sliceSeries } from "../io/recording.ts";
import { targetOf } from "../io/select.ts";
import type { SpikeTrain } from "../io/spikes/spike-train.ts";
import { behaviourOf } from "../io/voltage/behaviour.ts";
import { sliceSamples } from "../io/voltage/select.ts";
import type { Voltage } from "../io/voltage/voltage.ts";
import { plural } from "../io/wording.ts";
import { type Traces, joinTraces } from "../runtime/trace-port.ts";
import type { Decisions, Spike, VoltagePipeline } from "../runtime/voltage-pipeline.ts";
import { type Bridge, bridge } from "./bridge.ts";
import { type DecodeOptions, noTarget } from "./decode.ts";

/** Clocks of one nominal rate differ by less than this share. */
const RATE_TOLERANCE = 0.002;

export interface RunOptions extends DecodeOptions {
  /** Leaves the last few milliseconds undecided, for a saved model to go on from. */
  readonly resumable?: boolean;
  /** Awaited before each piece of so many frames, with the time of its end. False ends the run. */
  readonly pace?: { readonly frames: number; until(seconds: number): Promise<boolean> };
}

/** What one block has decided, by the whole recording's clock. */
export interface Progressed {
  readonly spikes: readonly Spike[];
  /** With a decoder: the start of each bin in seconds, and its outputs. */
  readonly times: readonly number[];
  readonly values: readonly number[];
  /** From a model that has any. They leave out the pauses, as the file does. */
  readonly traces?: Traces;
  /** On each channel, so far. */
  readonly samples: number;
}

export function matchVoltage(
  { name, channels, sampleRate }: Voltage,
  { input }: Pick<VoltageModel, "input">,
): void {
  if (channels !== input.offsets.length) {
    throw new InputError(
      `${name}: it has ${plural(channels, "channel")}, but the model has ${input.offsets.length}. Give the same channels, or fit this recording by itself.`,
    );
  }
  if (Math.abs(sampleRate / input.sampleRate - 1) > RATE_TOLERANCE) {
    throw new InputError(
      `${name}: its rate is ${sampleRate} Hz, but the model's is ${input.sampleRate} Hz. Correct the rate, or fit this recording by itself.`,
    );
  }
}

/** The voltage from the first edge of a bin on, and that bin's index. */
export function fromBinEdge(
  voltage: Voltage,
  binSeconds: number,
): { voltage: Voltage; firstBin: number } {
  const firstBin = Math.max(
    Math.floor((voltage.start - 1) / (binSeconds * voltage.sampleRate) + 1e-9) + 1,
    0,
  );
  const skipped = firstSampleAt(firstBin * binSeconds, voltage.sampleRate) - voltage.start;
  return { voltage: sliceSamples(voltage, skipped), firstBin };
}

export type Pushable = Pick<
  VoltagePipeline,
  "input" | "output" | "learns" | "traceNames" | "binStart" | "samples" | "push" | "end"
>;

/** Spikes have their samples in the file, and bins their true times, whatever pauses lie between. */
export async function* runVoltage(
  pipeline: Pushable,
  whole: Voltage,
  options: RunOptions = {},
): AsyncGenerator<Progressed> {
  matchVoltage(whole, pipeline);
  if (!whole.segments) return yield* runUnbroken(pipeline, whole, options);
  const { output } = pipeline;
  const binSeconds = output.kind === "values" ? output.binSeconds : 0;
  const bridged = bridge(whole, binSeconds);
  const { voltage, storedAt, binAt } = bridged;
  for await (const block of runUnbroken(pipeline, voltage, options)) {
    const { spikes, times, values, traces, samples } = block;
    const bins = times.map((seconds) => binAt(Math.round(seconds / binSeconds)));
    yield {
      spikes: spikes.map((spike) => ({ ...spike, sample: storedAt(spike.sample) })),
      times: bins.flatMap((bin) => (bin === undefined ? [] : bin * binSeconds)),
      values: values.filter(
        (_, at) => bins[Math.floor((at * bins.length) / values.length)] !== undefined,
      ),
      traces: traces && withoutPauses(traces, bridged, pipeline),
      samples: storedAt(voltage.start + samples - 1) + 1 - whole.start,
    };
  }
}

function withoutPauses(traces: Traces, bridged: Bridge, { traceNames }: Pushable): Traces {
  const { start, length } = traces;
  const runs = bridged.runsIn(start, start + length);
  return joinTraces(
    bridged.storedAt(runs[0]?.[0] ?? start),
    bridged.voltage.channels,
    runs.map(([from, until]) => ({ traces, from: from - start, until: until - start })),
    traceNames,
  );
}

async function* runUnbroken(
  pipeline: Pushable,
  whole: Voltage,
  options: RunOptions,
): AsyncGenerator<Progressed> {
  const { output } = pipeline;
  const [binSeconds, outputs] =
    output.kind === "values" ? [output.binSeconds, output.names.length] : [0, 1];
  // A resumed model is part of the way through a bin, and must miss no sample.
  const isFresh = binSeconds > 0 && pipeline.binStart === 0 && pipeline.samples === 0;
  const voltage = isFresh ? fromBinEdge(whole, binSeconds).voltage : whole;
  const origin = voltage.start - pipeline.samples;
  const startBin = Math.round((origin + pipeline.binStart) / voltage.sampleRate / binSeconds) || 0;
  const targets =
    options.learn && pipeline.learns ? targetsOf(pipeline, voltage, options.target) : undefined;

  let [samples, bin, queued] = [0, startBin, startBin];
  const placed = ({ spikes, values, traces }: Decisions): Progressed => ({
    spikes: spikes.map((spike) => ({ ...spike, sample: origin + spike.sample })),
    times: Array.from({ length: values.length / outputs }, () => bin++ * binSeconds),
    values,
    traces: traces && { ...traces, start: origin + traces.start },
    samples,
  });
  const { pace } = options;
  for await (const block of pace ? inPieces(voltage, pace.frames) : voltage.blocks()) {
    const frames = block.length / voltage.channels;
    const seconds = (voltage.start + samples + frames) / voltage.sampleRate;
    if (pace && !(await pace.until(seconds))) break;
    samples += frames;
    const due =
      targets &&
      rowsOf(targets, queued, (queued = Math.max(Math.ceil(seconds / binSeconds), queued)));
    yield placed(pipeline.push(block, due));
    if (Number.isFinite(voltage.length))
      options.onProgress?.(samples / voltage.length, `at ${Math.floor(seconds)} s`);
  }
  await pace?.until(-Infinity);
  if (!options.resumable) yield placed(pipeline.end());
}

async function* inPieces(voltage: Voltage, frames: number): ReturnType<Voltage["blocks"]> {
  const size = frames * voltage.channels;
  for await (const block of voltage.blocks())
    for (let at = 0; at < block.length; at += size) yield block.subarray(at, at + size);
}

/** Rows beyond the series are missing. */
function rowsOf(series: Series, start: number, end: number): Float64Array {
  const rows = new Float64Array((end - start) * series.names.length).fill(NaN);
  const [from, to] = [Math.max(start, 0), Math.min(end, series.length)];
  if (from < to)
    rows.set(sliceSeries(series, from, to).values, (from - start) * series.names.length);
  return rows;
}

function targetsOf(
  { output }: Pushable,
  voltage: Voltage,
  name: string | undefined,
): Series | undefined {
  if (output.kind !== "values") return undefined;
  const behaviour = behaviourOf(voltage);
  if (!isSameWidth(behaviour.binSeconds ?? output.binSeconds, output.binSeconds)) {
    throw new InputError(
      `${behaviour.name}: its targets are in bins of ${behaviour.binSeconds} s, but the model's are ${output.binSeconds} s. Give targets of the same width.`,
    );
  }
  const target = targetOf(behaviour, name ?? output.target);
  const targets = matchTarget({ name: behaviour.name, counts: target }, target, output.names);
  if (!targets.values.some(Number.isFinite)) throw noTarget(behaviour.name, name ?? output.target);
  return targets;
}

/** Runs a whole recording, and gives its spikes. */
export async function sort(
  pipeline: VoltagePipeline,
  voltage: Voltage,
  options: DecodeOptions = {},
): Promise<SpikeTrain> {
  pipeline.follows ||= options.learn ?? false;
  const [samples, units, amplitudes]: number[][] = [[], [], []];
  for await (const { spikes } of runVoltage(pipeline, voltage, options)) {
    for (const spike of spikes) {
      samples.push(spike.sample);
      units.push(spike.unit);
      amplitudes.push(spike.amplitude);
    }
  }
  return {
    name: `the spikes of ${voltage.name}`,
    sampleRate: voltage.sampleRate,
    samples: Float64Array.from(samples),
    units: Int32Array.from(units),
    unitNames: pipeline.output.units.map((_, unit) => String(unit)),
    amplitudes: Float32Array.from(amplitudes),
  };
}

/** Runs a whole recording through a chain, and gives its decoder's outputs. */
export async function decodeVoltage(
  pipeline: VoltagePipeline,
  voltage: Voltage,
  options: DecodeOptions = {},
): Promise<Output> {
  if (pipeline.output.kind !== "values")
    throw new InputError("The model has no decoder. Use sort, or fit a chain like hmm+snn.");
  pipeline.follows ||= options.learn ?? false;
  const blocks: Progressed[] = [];
  for await (const block of runVoltage(pipeline, voltage, options))
    blocks.push({ ...block, spikes: [], traces: undefined });
  const times = Float64Array.from(blocks.flatMap((block) => block.times));
  const values = Float64Array.from(blocks.flatMap((block) => block.values));
  return {
    name: `the output for ${voltage.name}`,
    times,
    values: { names: pipeline.output.names, length: times.length, values },
  };
}
