// Runs a whole recording through a pipeline, and gives all that came of it.
import type { Eeg } from "../io/eeg/eeg.ts";
import type { Output, Recording } from "../io/recording.ts";
import type { SpikeTrain } from "../io/spikes/spike-train.ts";
import { HeldSamples, voltageOf } from "../io/voltage/memory.ts";
import type { Voltage } from "../io/voltage/voltage.ts";
import { InputError } from "../model/errors.ts";
import type { TraceName } from "../model/ports.ts";
import { EXAMPLES } from "../model/stages/index.ts";
import type { EegPipeline } from "../runtime/eeg-pipeline.ts";
import type { Pipeline } from "../runtime/pipeline.ts";
import type { Progress } from "../runtime/progress.ts";
import type { VoltagePipeline } from "../runtime/voltage-pipeline.ts";
import { type Running, Session, reportProgress, warnAbout } from "./session.ts";
import { HeldRows, HeldSpikes } from "./sinks/memory.ts";
import { checkTrace, describeTrace } from "./sinks/trace.ts";
import type { Results, Sink, Source } from "./source.ts";
import { recordingSource } from "./sources/counts.ts";
import { eegSource } from "./sources/eeg.ts";
import { voltageSource } from "./sources/voltage.ts";

interface Reporting {
  readonly onProgress?: Progress | undefined;
  /** Is told what the result's `warnings` hold. */
  readonly onWarning?: ((message: string) => void) | undefined;
}

export interface DecodeOptions extends Reporting {
  /** Learns from each bin after predicting it. A bin whose target is missing is only predicted. */
  readonly learn?: boolean;
  /** The target to learn from, by default the one that the model was fitted on. */
  readonly target?: string;
  /** What a cursor learns from: by default the recording's `goal` where it has one, and else its `selected`. */
  readonly observe?: "selections" | "goals" | "nothing";
}

export interface DecodeEegOptions extends Reporting {
  /** The mean outcome that is expected, for a model that calibrates itself to it as it runs. */
  readonly mean?: number | undefined;
  /** The recording's units in one of the model's, 1 by default. */
  readonly scale?: number | undefined;
}

/** It waits for nothing, so it needs no session. */
export function decode(
  pipeline: Pipeline,
  recording: Recording,
  options: DecodeOptions = {},
): Output {
  const source = recordingSource(pipeline, recording, options);
  const rows = new HeldRows(pipeline.output.names);
  for (const block of source.blocks()) {
    rows.write(source.place(pipeline.take(block), block));
    reportProgress(block, options);
  }
  return { ...rows.outputFor(source.name), warnings: warnAbout(source, pipeline, options) };
}

/** Runs a whole recording, whatever its order of channels and its rate, and gives each window's outputs. */
export async function decodeEeg(
  pipeline: EegPipeline,
  eeg: Eeg,
  options: DecodeEegOptions = {},
): Promise<Output> {
  const rows = new HeldRows(pipeline.output.names);
  const warnings = await runInto(rows, pipeline, eegSource(pipeline, eeg, options), options);
  return { ...rows.outputFor(eeg.name), warnings };
}

/** Runs a whole recording, and gives its spikes. */
export async function sort(
  pipeline: VoltagePipeline,
  voltage: Voltage,
  options: DecodeOptions = {},
): Promise<SpikeTrain> {
  const spikes = new HeldSpikes(pipeline.output.units.length);
  const warnings = await runVoltage(spikes, pipeline, voltage, options);
  return { ...spikes.trainFor(voltage), warnings };
}

/** Runs a whole recording through a chain, and gives its decoder's outputs. */
export async function decodeVoltage(
  pipeline: VoltagePipeline,
  voltage: Voltage,
  options: DecodeOptions = {},
): Promise<Output> {
  if (pipeline.output.kind !== "values")
    throw new InputError(
      `The model has no decoder. Use sort, or fit a chain like ${EXAMPLES.sorter}+${EXAMPLES.learner}.`,
    );
  const rows = new HeldRows(pipeline.output.names);
  const warnings = await runVoltage(rows, pipeline, voltage, options);
  return { ...rows.outputFor(voltage.name), warnings };
}

/** Runs a whole recording, and holds one of its traces in memory, sample for sample. */
export async function trace(
  pipeline: VoltagePipeline,
  voltage: Voltage,
  name: TraceName,
  options: DecodeOptions = {},
): Promise<Voltage> {
  checkTrace(name, pipeline.traceNames);
  const own = { ...describeTrace(voltage, name), name: `the ${name} trace of ${voltage.name}` };
  const held = new HeldSamples(own.name);
  let start: number | undefined;
  const write = ({ traces }: Results): void => {
    if (!traces?.length) return;
    start ??= traces.start;
    held.add(traces[name] as Float32Array);
  };
  const warnings = await runVoltage({ write }, pipeline, voltage, options);
  return { ...own, ...voltageOf(held.join(), own), start: start ?? voltage.start, warnings };
}

/** Gives the run's warnings. */
export function runVoltage(
  sink: Sink,
  pipeline: VoltagePipeline,
  voltage: Voltage,
  options: DecodeOptions,
): Promise<readonly string[]> {
  pipeline.follows ||= options.learn ?? false;
  return runInto(sink, pipeline, voltageSource(pipeline, voltage, options), options);
}

async function runInto(
  sink: Sink,
  pipeline: Running,
  source: Source,
  { onProgress, onWarning }: Reporting,
): Promise<readonly string[]> {
  return (await new Session(pipeline, { onProgress, onWarning }).run(source, [sink])).warnings;
}
