// `run` for a model that takes raw voltage.
import { type Pushable, type RunOptions, matchVoltage, runVoltage } from "../run/voltage.ts";
import { inUnitsOf } from "../methods/frontend/rescale.ts";
import { fingerprintOf } from "../model/checkpoint.ts";
import type { VoltageModel } from "../model/model.ts";
import { leastBlock } from "../model/plan.ts";
import { followsDrift, traceNamesOf } from "../model/sources.ts";
import { formatHeader, formatRows } from "../io/csv/format.ts";
import { clockOfSegments } from "../io/formats/segments.ts";
import { formatSpike, formatSpikeHeader } from "../io/spikes/open.ts";
import { type Voltage, selectVoltage, streamVoltage, withBehaviour } from "../io/voltage/open.ts";
import { listOf } from "../io/wording.ts";
import { VoltagePipeline } from "../runtime/voltage-pipeline.ts";
import type { SteeredVoltage } from "../run/control/voltage.ts";
import type { Agent } from "../telemetry/agent.ts";
import { describeCounters } from "./describe-model.ts";
import type { Escort } from "./escort.ts";
import { openVoltagePart, voltageOptionsOf } from "./flags.ts";
import {
  FREQUENT_SHARE,
  type Job,
  type Outcome,
  type RunFlags,
  countersSince,
  troublesOf,
} from "./job.ts";
import { Sink, Stopped, readUntilStopped } from "./streams.ts";
import { showProgress } from "./terminal.ts";
import { TraceFile, flagOf, tracesAskedBy } from "./trace-file.ts";

/** Without --block or --budget, a call of the kernels takes up to this many hops. */
const BLOCK_HOPS = 16;
const PACED_HOPS = 4;
const NOISE_RATIO_MAX = 1.5;
/** The search's other bounds only trim paths that are already behind. */
const TELLING_COUNTERS = /reader.clipped|crowded|capped|saturated|lost/;

export async function voltageJob(
  fitted: VoltageModel,
  path: string,
  flags: RunFlags,
  escort: Escort | undefined,
): Promise<Job> {
  const voltage = await (path === "-"
    ? openInput(fitted, flags)
    : openVoltagePart(path, flags, fitted));
  matchVoltage(voltage, fitted);
  const { model, factor, isJudged } = await inUnitsOf(voltage, fitted, flags.scale);
  const block =
    flags.block ?? (flags.budget === undefined ? BLOCK_HOPS : 1) * leastBlock(model.stages);
  const agent = await escort?.connect(
    model,
    { ...flags, block },
    async (pushed) => (await inUnitsOf(voltage, pushed as VoltageModel, flags.scale)).model,
  );
  const pipeline =
    (agent?.pipeline as SteeredVoltage | undefined) ??
    (await VoltagePipeline.load(model, { ...flags, block }));
  const onlyFollows =
    flags.learn &&
    !agent &&
    pipeline.learns &&
    followsDrift(model) &&
    !voltage.behaviour &&
    flags.target === undefined;
  const run: Job["run"] = async (sink) => {
    const files = tracesAskedBy(flags, model).map((name) => {
      const path = flags[flagOf(name)] as string;
      return new TraceFile(name, path, flagOf(name) === "output" ? sink : new Sink(path), voltage);
    });
    const others = files.map((file) => file.sink).filter((own) => own !== sink);
    try {
      const outcome = await runInto(others.length === files.length ? sink : undefined, files);
      for (const file of files) {
        const written = await file.end();
        flags.onWritten?.(file.name, written);
      }
      others.forEach((own) => own.commit());
      return outcome;
    } finally {
      others.forEach((own) => own.discard());
    }
  };
  const runInto = async (sink: Sink | undefined, files: TraceFile[]): Promise<Outcome> => {
    const totals = await stream(pipeline, voltage, sink, files, agent, {
      target: flags.target,
      // A station may switch learning on, so its device is offered what targets there are.
      learn: agent ? hasTarget(voltage, model, flags.target) : flags.learn && !onlyFollows,
      resumable: (flags.save ?? flags.checkpoint) !== undefined,
      pace: escort && {
        frames: PACED_HOPS * leastBlock(model.stages),
        until: escort.until.bind(escort),
      },
      onProgress: flags.realtime ? undefined : showProgress("run"),
    });
    const warnings = warningsOf(
      model,
      troublesOf(model, countersSince(model, pipeline)),
      totals.samples,
    );
    const ended = pipeline.save();
    if (fingerprintOf(ended) === fingerprintOf(model))
      warnings.push(...noiseWarnings(model, ended));
    if (onlyFollows) {
      warnings.push(
        `${voltage.name} has no target, so the sorter followed drift but the decoder learned nothing. Add --behaviour FILE to teach it.`,
      );
    }
    if (factor !== 1 && isJudged) {
      warnings.unshift(
        `the noise in ${voltage.name} is ${factor.toPrecision(3)} times the model's, so it was taken to be in other units and rescaled. If it is not, add --scale 1.`,
      );
    }
    if (model !== fitted && flags.checkpoint !== undefined) {
      warnings.push(
        "a checkpoint does not hold the change of units. Resume it with the same --scale, or use --save.",
      );
    }
    return { totals, warnings };
  };
  return { pipeline, run };
}

function hasTarget(
  { behaviour }: Voltage,
  { output }: VoltageModel,
  name: string | undefined,
): boolean {
  return (
    output.kind === "values" &&
    (name !== undefined || behaviour?.targets.has(output.target) === true)
  );
}

async function openInput(model: VoltageModel, flags: RunFlags): Promise<Voltage> {
  const options = voltageOptionsOf(flags, model);
  const stream = streamVoltage(readUntilStopped(), "standard input", options);
  const voltage = selectVoltage(await withBehaviour(stream, options), flags);
  // Ctrl-C is how a live stream ends, so its last spikes and what was learned are kept.
  async function* blocks(from?: number, until?: number): ReturnType<Voltage["blocks"]> {
    try {
      yield* voltage.blocks(from, until);
    } catch (error) {
      if (!(error instanceof Stopped)) throw error;
    }
  }
  return { ...voltage, blocks };
}

async function stream(
  pipeline: Pushable,
  voltage: Voltage,
  sink: Sink | undefined,
  files: readonly TraceFile[],
  agent: Agent | undefined,
  options: RunOptions,
): Promise<{ samples: number; spikes: number; bins: number }> {
  const { output } = pipeline;
  const secondsAt = voltage.segments && clockOfSegments(voltage.segments, voltage.sampleRate);

  const totals = { samples: 0, spikes: 0, bins: 0 };
  let header =
    output.kind === "values"
      ? formatHeader(output.names)
      : formatSpikeHeader(secondsAt !== undefined);
  for await (const block of runVoltage(pipeline, voltage, options)) {
    agent?.publish(block);
    const text =
      header +
      (output.kind === "values"
        ? formatRows(block.times, block.values)
        : block.spikes
            .map((spike) =>
              formatSpike(secondsAt ? { ...spike, seconds: secondsAt(spike.sample) } : spike),
            )
            .join(""));
    header = "";
    totals.samples = block.samples;
    totals.spikes += block.spikes.length;
    totals.bins += block.times.length;
    if (text !== "") await sink?.write(text);
    for (const file of files) if (block.traces) await file.write(block.traces);
    if (sink?.isClosed || files.some((file) => file.sink.isClosed)) break;
  }
  await sink?.write(header);
  return totals;
}

function warningsOf(
  { output, stages }: VoltageModel,
  counters: Record<string, number>,
  samples: number,
): string[] {
  if (traceNamesOf({ stages }).includes("restored")) return [];
  if (output.units.length === 0) return ["the model has no units, so there are no spikes."];
  const rows = new Set(output.units.flatMap(({ channels }) => channels)).size;
  const blanked = counters["frontend.whitening.blanked"] / (samples * rows);
  const telling = Object.entries(counters).filter(([name]) => TELLING_COUNTERS.test(name));
  const hops = (samples * rows) / leastBlock(stages);
  const frequent = describeCounters(Object.fromEntries(telling), hops * FREQUENT_SHARE);
  return [
    ...(blanked > 0
      ? [
          `${Math.min(100 * blanked, 100).toPrecision(3)}% of the signal was blanked, being flat, missing, out of range or an artifact.${blanked > 0.5 ? " If it is in other units than the model's, give --scale." : ""}`,
        ]
      : []),
    ...(frequent ? [`bounds were hit often: ${frequent}. See docs/commands.md.`] : []),
  ];
}

/** A sorter misses spikes as the noise rises, and as it falls with the gain. */
function noiseWarnings(before: VoltageModel, after: VoltageModel): string[] {
  if (!followsDrift(before) || before.output.units.length === 0) return [];
  const [old, now] = [before, after].map(
    ({ stages }) => stages[0].tensors["groups.levelsQ16"].data as Int32Array,
  );
  const channels = before.stages[0].tensors["groups.channels"].data;
  const changed = [...old.keys()].filter(
    (row) => Math.max(now[row] / old[row], old[row] / now[row]) > NOISE_RATIO_MAX,
  );
  if (changed.length === 0) return [];
  const ratio = (now[changed[0]] / old[changed[0]]).toPrecision(2);
  return [
    `the noise on channel ${listOf(changed.map((row) => String(channels[row])))} ended at about ${ratio} times the model's, so spikes were missed. Look for hum or a change of gain, and fit this recording by itself.`,
  ];
}
