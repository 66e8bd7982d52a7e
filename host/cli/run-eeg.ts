// `run` for a model that takes EEG.
import { runEeg } from "../run/eeg.ts";
import { strangeSizeOf } from "../methods/eeg/input.ts";
import { sitesOf, valuesAt } from "../methods/eeg/psdnorm/normaliser.ts";
import { InputError } from "../model/errors.ts";
import { type EegModel, canLearn } from "../model/model.ts";
import { formatHeader, formatRows } from "../io/csv/format.ts";
import { placesOf } from "../io/eeg/channels.ts";
import { EegPipeline } from "../runtime/eeg-pipeline.ts";
import type { SteeredEeg } from "../run/control/eeg.ts";
import { describeCounters } from "./describe-model.ts";
import type { Escort } from "./escort.ts";
import { FREQUENT_SHARE, type Job, type RunFlags, countersSince } from "./job.ts";
import { openEegPart } from "./open-eeg.ts";
import { Stopped } from "./streams.ts";
import { showProgress } from "./terminal.ts";

/** Without --block or --budget, a call of the kernels takes up to this many frames. */
const BLOCK = 64;
const PACED_SECONDS = 0.1;

export async function eegJob(
  model: EegModel,
  path: string,
  flags: RunFlags,
  escort: Escort | undefined,
): Promise<Job> {
  const { input, output } = model;
  const { mean, scale } = flags;
  if (flags.learn && canLearn(model) && mean === undefined && flags.mqtt === undefined)
    throw new InputError(
      `gopsa learns from the mean of ${output.target} that is expected. Give --mean in place of --learn.`,
    );
  const eeg = await openEegPart(path, flags, model);
  placesOf(eeg, input.channelNames);
  const ratio = scale === undefined && path !== "-" ? await strangeSizeOf(eeg, input) : undefined;
  const block = flags.block ?? (flags.budget === undefined ? BLOCK : 1);
  const agent = await escort?.connect(model, {
    ...flags,
    block,
    learn: flags.learn || mean !== undefined,
  });
  const pipeline =
    (agent?.pipeline as SteeredEeg | undefined) ??
    (await EegPipeline.load(model, { ...flags, block }));

  const run: Job["run"] = async (sink) => {
    const totals = { samples: 0, bins: 0 };
    const pace = escort && {
      frames: Math.ceil(PACED_SECONDS * input.sampleRate),
      until: escort.until.bind(escort),
    };
    const resumable = (flags.save ?? flags.checkpoint) !== undefined;
    const onProgress = flags.realtime ? undefined : showProgress("run");
    await sink.write(formatHeader(output.names));
    try {
      for await (const { times, values, samples } of runEeg(pipeline, eeg, {
        mean,
        scale,
        pace,
        resumable,
        onProgress,
      })) {
        agent?.publish({ times, values, spikes: [] });
        [totals.samples, totals.bins] = [samples, totals.bins + times.length];
        if (times.length > 0) await sink.write(formatRows(times, values));
        if (sink.isClosed) break;
      }
    } catch (error) {
      // Ctrl-C is how a live stream ends, so its outputs and its calibration are kept.
      if (!(error instanceof Stopped)) throw error;
    }
    const counters = countersSince(model, pipeline);
    const { "gopsa.unreached": unreached = 0, ...others } = counters;
    const frequent = describeCounters(
      others,
      FREQUENT_SHARE * totals.samples * input.channelNames.length,
    );
    const follows =
      !flags.frozen &&
      sitesOf(model.stages).some((site) => valuesAt(model.stages, site, "span")[0] > 0);
    const warnings = [
      totals.bins === 0 &&
        `${eeg.name} ended before a window of ${output.windowSeconds} s did, so there is no output.`,
      ratio &&
        `${eeg.name} is ${ratio.toPrecision(2)} times the size of the model's signal. If it is in other units, give --scale.`,
      frequent && `bounds were hit often: ${frequent}. See docs/commands.md.`,
      unreached > totals.bins / 2 &&
        "no transport reaches that --mean, so the outputs stop short of it.",
      follows &&
        output.meaning !== "signal" &&
        new Set(eeg.marks.map(({ label }) => label)).size === 1 &&
        `the model follows the signal, and ${eeg.name} stays in one state, which that erases. First adapt it on all of this person's files.`,
    ];
    return { totals, warnings: warnings.filter((own): own is string => Boolean(own)) };
  };
  return { pipeline, run };
}
