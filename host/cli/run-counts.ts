// `run` for a model that takes binned counts.
import { decode, targetsToLearn, timesOf } from "../run/decode.ts";
import { type Answer, type LiveOptions, decodeLive } from "../run/live.ts";
import type { CountsModel } from "../model/model.ts";
import { formatHeader, formatRow } from "../io/csv/format.ts";
import { matchInput, matchTarget } from "../io/match.ts";
import { type Recording, rowOf } from "../io/recording.ts";
import { targetOf } from "../io/select.ts";
import { InputError } from "../model/errors.ts";
import { Pipeline } from "../runtime/pipeline.ts";
import type { SteeredCounts } from "../run/control/counts.ts";
import type { Agent } from "../telemetry/agent.ts";
import { describeCounters } from "./describe-model.ts";
import type { Escort } from "./escort.ts";
import { checkCountsFlags, openOptionsOf, openPartFor } from "./flags.ts";
import { FREQUENT_SHARE, type Job, type RunFlags, countersSince, troublesOf } from "./job.ts";
import { type Sink, Stopped, readUntilStopped } from "./streams.ts";
import { showProgress } from "./terminal.ts";

const ROWS_PER_WRITE = 4096;

type Stepping = Pipeline | SteeredCounts;

export async function countsJob(
  model: CountsModel,
  path: string,
  flags: RunFlags,
  escort: Escort | undefined,
): Promise<Job> {
  checkCountsFlags(path, flags);
  if (path === "-" && (flags.from ?? flags.until) !== undefined) {
    throw new InputError(
      "--from and --until select part of a file, not of standard input. Send only the lines to run.",
    );
  }
  // With a station, targets may come from there.
  const learn = flags.learn && flags.mqtt === undefined;
  const target = flags.target ?? (learn ? model.output.target : undefined);
  const recording = path === "-" ? undefined : await openPartFor(model, path, { ...flags, target });
  if (recording) matchInput(recording, model.input);
  const agent = await escort?.connect(model, flags);
  const pipeline =
    (agent?.pipeline as SteeredCounts | undefined) ?? (await Pipeline.load(model, flags));

  const run: Job["run"] = async (sink) => {
    const options = {
      ...openOptionsOf(flags),
      learn,
      offersTargets: agent !== undefined,
      before: escort?.until.bind(escort),
    };
    const bins = await (!recording
      ? writeEach(
          decodeLive(pipeline, readUntilStopped(), "standard input", options),
          pipeline,
          sink,
          agent,
        )
      : escort
        ? writeEach(stepThrough(pipeline, recording, options, escort), pipeline, sink, agent)
        : runFile(pipeline as Pipeline, recording, sink, flags));
    const frequent = describeCounters(
      troublesOf(model, countersSince(model, pipeline)),
      bins * FREQUENT_SHARE,
    );
    const warnings = frequent ? [`bounds were hit often: ${frequent}. See docs/commands.md.`] : [];
    const { lfp, channelNames } = model.input;
    if (lfp && recording && !recording.lfp)
      warnings.push(`${path} has no LFP, so the model decoded from spikes alone.`);
    if (channelNames.length > 0 && recording?.counts.names.length === 0)
      warnings.push(`${path} has no counts, so the model decoded from LFP alone.`);
    if (pipeline.roundedCounts > 0) {
      warnings.push(
        `the model was fitted on whole counts, so ${pipeline.roundedCounts} fractional ones were rounded. Fit it on input of the same kind.`,
      );
    }
    return { totals: { bins }, warnings };
  };
  return { pipeline, run };
}

async function runFile(
  pipeline: Pipeline,
  recording: Recording,
  sink: Sink,
  flags: RunFlags,
): Promise<number> {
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

async function* stepThrough(
  pipeline: Stepping,
  recording: Recording,
  options: LiveOptions,
  escort: Escort,
): AsyncIterable<Answer> {
  const { input, output } = pipeline;
  const counts = matchInput(recording, input);
  const isOffered =
    options.offersTargets && (options.target !== undefined || recording.targets.has(output.target));
  const targets = options.learn
    ? targetsToLearn(pipeline, recording, options.target)
    : isOffered &&
      matchTarget(recording, targetOf(recording, options.target ?? output.target), output.names);
  const times = timesOf(recording, input.binSeconds);
  for (let bin = 0; bin < times.length && (await escort.until(times[bin])); bin++)
    yield {
      timeSeconds: times[bin],
      values: pipeline.step(rowOf(counts, bin), targets ? rowOf(targets, bin) : undefined),
    };
}

async function writeEach(
  answers: AsyncIterable<Answer>,
  pipeline: Stepping,
  sink: Sink,
  agent: Agent | undefined,
): Promise<number> {
  let bins = 0;
  try {
    for await (const { timeSeconds, values } of answers) {
      agent?.publish({ times: [timeSeconds], values, spikes: [] });
      const header = bins++ === 0 ? formatHeader(pipeline.output.names) : "";
      await sink.write(header + formatRow(timeSeconds, values));
      if (sink.isClosed) break;
    }
  } catch (error) {
    // Ctrl-C is how a live stream ends, so its outputs and what was learned are kept.
    if (!(error instanceof Stopped)) throw error;
  }
  if (bins === 0) await sink.write(formatHeader(pipeline.output.names));
  return bins;
}
