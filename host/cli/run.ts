import type { Command } from "commander";
import { decode } from "../decoding/decode.ts";
import { decodeLive } from "../decoding/live.ts";
import { loadModel } from "../files/models.ts";
import { checkDistinct } from "../files/output-file.ts";
import { InputError } from "../model/errors.ts";
import { encodeModel } from "../model/file.ts";
import { type Model, countersOf } from "../model/model.ts";
import { formatHeader, formatRow } from "../recordings/csv-writer.ts";
import { rowOf } from "../recordings/recording.ts";
import { Pipeline, type PipelineOptions } from "../runtime/pipeline.ts";
import { describeCounters } from "./describe-model.ts";
import {
  type RecordingFlags,
  budgetFlag,
  engineFlag,
  openOptionsOf,
  openPartFor,
  parseNumber,
  withRecordingFlags,
} from "./flags.ts";
import { Sink, Stopped, modelFile, readUntilStopped } from "./streams.ts";
import { printJson, showProgress, tell } from "./terminal.ts";

const ROWS_PER_WRITE = 4096;
/** A bound that bites in fewer of the bins than this is routine. */
const FREQUENT_SHARE = 0.01;

interface Flags extends RecordingFlags, PipelineOptions {
  readonly output: string;
  readonly learn?: boolean;
  readonly save?: string;
}

export function addRun(program: Command): void {
  const command = program
    .command("run")
    .description("stream a recording through a model")
    .argument("<model>")
    .argument("<recording>", "a file, or - to answer each line of standard input as it arrives")
    .option("-o, --output <file.csv>", "where the outputs go; - is standard output", "-")
    .option("--learn", "learn from each bin's target, after predicting that bin")
    .option("--frozen", "do not let the input means follow the signal")
    .option("--save <model>", "write the model as it ends, to resume from")
    .option(
      "--block <bins>",
      "bins in one call of the kernels; it never changes the result",
      parseNumber,
    )
    .addOption(engineFlag)
    .addOption(budgetFlag);
  withRecordingFlags(command).action(runCommand);
}

async function runCommand(modelPath: string, path: string, flags: Flags): Promise<void> {
  checkFlags(modelPath, path, flags);
  const model = await loadModel(modelPath);
  const pipeline = await Pipeline.load(model, flags);
  if (flags.learn && !pipeline.learns) {
    throw new InputError(
      `${modelPath}: ${model.stages[0].method} does not learn. Leave out --learn, or fit snn.`,
    );
  }
  const saved = flags.save === undefined ? undefined : modelFile(flags.save);
  const sink = new Sink(flags.output);
  let bins: number;
  try {
    bins = await (path === "-"
      ? runLive(pipeline, sink, flags)
      : runFile(pipeline, model, path, sink, flags));
    saved?.save(encodeModel(pipeline.save()));
    sink.commit();
  } finally {
    sink.discard();
  }

  const before = countersOf(model);
  const counters = Object.fromEntries(
    Object.entries(pipeline.counters()).map(([name, count]) => [name, count - before[name]]),
  );
  const { roundedCounts } = pipeline;
  if (flags.json)
    printJson({ bins, engine: pipeline.engine, ram_bytes: pipeline.plan.ramBytes, counters });
  const frequent = describeCounters(counters, bins * FREQUENT_SHARE);
  if (frequent) tell(`warning: bounds were hit often: ${frequent}. See docs/commands.md.`);
  if (roundedCounts > 0) {
    tell(
      `warning: the model was fitted on whole counts, so ${roundedCounts} fractional ones were rounded. Fit it on input of the same kind.`,
    );
  }
}

function checkFlags(
  modelPath: string,
  path: string,
  { output, save, json, from, until }: Flags,
): void {
  const source = path === "-" ? "/dev/stdin" : path;
  if (output !== "-") checkDistinct(output, [modelPath, source, save]);
  if (save !== undefined) checkDistinct(save, [source]);
  if (json && output === "-")
    throw new InputError("--json and the outputs cannot share standard output. Add -o FILE.");
  if (path === "-" && (from ?? until) !== undefined) {
    throw new InputError(
      "--from and --until select part of a file, not of standard input. Send only the lines to run.",
    );
  }
}

async function runFile(
  pipeline: Pipeline,
  model: Model,
  path: string,
  sink: Sink,
  flags: Flags,
): Promise<number> {
  const target = flags.target ?? (flags.learn ? model.output.target : undefined);
  const recording = await openPartFor(model, path, { ...flags, target });
  const { times, values } = decode(pipeline, recording, {
    ...flags,
    onProgress: showProgress("run"),
  });
  await sink.write(formatHeader(values.names));
  for (let start = 0; start < times.length; start += ROWS_PER_WRITE) {
    const rows = Array.from(times.subarray(start, start + ROWS_PER_WRITE), (time, row) =>
      formatRow(time, rowOf(values, start + row)),
    );
    await sink.write(rows.join(""));
  }
  return times.length;
}

async function runLive(pipeline: Pipeline, sink: Sink, flags: Flags): Promise<number> {
  const options = { ...openOptionsOf(flags), learn: flags.learn };
  const answers = decodeLive(pipeline, readUntilStopped(), "standard input", options);
  let bins = 0;
  try {
    for await (const { timeSeconds, values } of answers) {
      const header = bins++ === 0 ? formatHeader(pipeline.output.names) : "";
      await sink.write(header + formatRow(timeSeconds, values));
      if (sink.isClosed) break;
    }
  } catch (error) {
    // Ctrl-C is how a live stream ends, so its outputs and what was learned are kept.
    if (!(error instanceof Stopped)) throw error;
    if (bins === 0) await sink.write(formatHeader(pipeline.output.names));
  }
  return bins;
}
