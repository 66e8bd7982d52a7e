import { InputError } from "../model/errors.ts";
import { type Model, type Stage, type VoltageModel, methodOf } from "../model/model.ts";
import { mailboxOf } from "../model/patch.ts";
import { delayOf, leastBlock } from "../model/plan.ts";
import type { TraceName } from "../model/ports.ts";
import { spikeSourceOf, targetLearners, traceSourceOf } from "../model/sources.ts";
import { POSITION_ONE } from "../model/stages/binner.ts";
import type { Block, Decided, Spike } from "./block.ts";
import { type Backend, MISSING, MODE_FOLLOW, MODE_LEARN } from "./machine.ts";
import { TAKES_OBSERVATIONS, observationIn, workspaceOf } from "./posts.ts";
import { type PipelineOptions, Runner, type Started, start } from "./runner.ts";
import { visitSpikes } from "./spike-port.ts";
import { TracePort, type Traces } from "./trace-port.ts";
import { fromScore, toScore } from "./values.ts";
import { convertSamples, framesIn, zerosOf } from "./voltage-port.ts";

export interface VoltagePipelineOptions extends PipelineOptions {
  /** Lets a sorter's waveforms follow drift. */
  readonly learn?: boolean;
}

/** What has been decided since the last call. */
export interface Decisions {
  /** In order of time. */
  readonly spikes: Spike[];
  /** With a decoder, its outputs for each bin that has ended, one bin after another. */
  readonly values: number[];
  /** From a model that has any. Each stretch goes on from the last, and `end` gives the rest. */
  readonly traces?: Traces;
}

/** A running model that takes raw samples, and gives spikes and, with a decoder, its outputs. */
export class VoltagePipeline extends Runner<VoltageModel> {
  /** The most samples that can follow a spike's peak, or a bin's end, before it is reported. */
  readonly delay: number;
  /** Whether a sorter's waveforms follow drift. It may be changed at any time. */
  follows: boolean;
  /** The signals that it gives beside its spikes. */
  readonly traceNames: readonly TraceName[];
  /** @internal The samples that the front end takes at a time. */
  readonly hop: number;

  private readonly spikePort: ReturnType<Backend["outputOf"]>;
  private readonly tracePort: TracePort | undefined;
  /** Of the first samples that it was given, whose type decides them. */
  private zeros: readonly number[] | undefined;
  /** The sample at which the sorter's next frame starts, and that at which the input stands. */
  private reported: number;
  /** The front end's progress into its hop. */
  private filled: number;
  /** Standard scores for the bins that have not yet ended. */
  private targets: number[] = [];
  /** The rows of observations that are to follow those bins. */
  private observations: number[] = [];
  /** The stages as they were at the end of the stream. */
  private ended: readonly Stage[] | undefined;

  private constructor(model: VoltageModel, started: Started, learn: boolean) {
    super(model, started);
    this.follows = learn;
    this.hop = leastBlock(model.stages);
    this.delay = delayOf(this.plan);
    const { filled, tapped } = model.stages[0].tensors;
    const [sorter, tracer] = [spikeSourceOf(model), traceSourceOf(model)];
    this.spikePort = this.machine.outputOf(sorter.stage);
    this.filled = Number(filled.data[0]);
    this.reported = -this.filled - sorter.delay;
    this.traceNames = tracer?.names ?? [];
    this.tracePort =
      tracer &&
      new TracePort(
        this.machine.outputOf(tracer.stage),
        { names: tracer.names, channels: this.input.offsets.length, hop: this.hop },
        -this.filled - tracer.delay,
        // A model that was saved in a run still owes the last of that run.
        0 - this.filled - this.hop * Number(tapped.data[0]),
      );
  }

  static async load(model: Model, options: VoltagePipelineOptions = {}): Promise<VoltagePipeline> {
    return new VoltagePipeline(
      model as VoltageModel,
      await start(model, options, "voltage"),
      options.learn ?? false,
    );
  }

  /** The frames that it has been given. */
  get samples(): number {
    return this.pushed;
  }

  /** @internal With a decoder: where the next bin to be reported starts. That is below 0 when a saved run is resumed. */
  get binStart(): number {
    return Math.round(this.binEnd() - this.binSamples);
  }

  /**
   * Takes any number of whole frames. `targets` are for the next bins that have none yet, in order,
   * and a decoder learns from each after it has predicted that bin. NaN marks a missing value.
   */
  push(samples: ArrayLike<number>, targets?: ArrayLike<number>): Decisions {
    const channels = this.input.offsets.length;
    this.checkRunning();
    const frames = framesIn(samples, channels);
    if (targets) this.queueTargets(targets);
    if (frames > 0) this.zeros ??= zerosOf(samples, this.input);
    const decisions: Decisions = { spikes: [], values: [] };
    // An observation comes between two bins, so a call may then end only one.
    const block =
      this.observations.length > 0
        ? Math.min(this.plan.block, Math.floor(this.binSamples / this.hop) * this.hop)
        : this.plan.block;
    for (let first = 0; first < frames; first += block) {
      const count = Math.min(block, frames - first);
      convertSamples(this.machine.input, samples, first * channels, count * channels, this.input);
      this.run(count, decisions);
    }
    this.pushed += frames;
    decisions.spikes.sort(byTime);
    return this.withTraces(decisions);
  }

  /** Ends the stream, and gives what was still undecided. To resume later, `save` instead. */
  end(): Decisions {
    const decisions: Decisions = { spikes: [], values: [] };
    if (this.ended) return decisions;
    const values = this.valuesOwed();
    this.ended = this.stages();
    // The last sample is held, with a flicker in its lowest bit so that it is not blanked.
    const held = Array.from(this.ended[0].tensors.held.data as Int32Array);
    const isOwing = (): boolean =>
      Math.min(this.reported, this.tracePort?.next ?? Infinity) < this.pushed;
    for (let frame = 0; isOwing(); frame++) {
      this.machine.input.set(held.map((level) => level ^ (frame & 1)));
      this.run(1, decisions);
    }
    return this.withTraces({
      spikes: decisions.spikes.filter(({ sample }) => sample < this.pushed).sort(byTime),
      values: decisions.values.slice(0, values),
    });
  }

  /** Gives the running model a patch from `adapt`. One that is refused changes nothing. `name` is for messages. */
  patch(bytes: Uint8Array, name?: string): void {
    this.checkRunning();
    const mailbox = mailboxOf(this.model);
    this.machine.patch?.(mailbox, bytes, name);
  }

  /** @internal Queues rows of observations, for the next bins that have none yet. */
  expect(observations: ArrayLike<number>): void {
    this.observations = this.observations.concat(Array.from(observations));
  }

  /** @internal */
  take({ values, targets, observations }: Block): Decided {
    if (observations) this.expect(observations);
    return this.push(values, targets);
  }

  /** @internal */
  override drain(): Decided {
    return this.end();
  }

  protected override stages(): readonly Stage[] {
    return this.ended ?? super.stages();
  }

  private checkRunning(): void {
    if (this.ended) throw new InputError("The stream has ended. Load the model again.");
  }

  private withTraces(decisions: Decisions): Decisions {
    const { scale, offsets } = this.input;
    const traces = this.tracePort?.take(this.pushed, scale, this.zeros ?? offsets);
    return traces ? { ...decisions, traces } : decisions;
  }

  /** How many values are still to come for bins that lie wholly in the input. */
  private valuesOwed(): number {
    if (this.output.kind !== "values") return 0;
    const bins = Math.floor((this.pushed - this.binEnd()) / this.binSamples + 1e-9) + 1;
    return Math.max(bins, 0) * this.output.names.length;
  }

  private get binSamples(): number {
    return this.output.kind === "values" ? this.output.binSeconds * this.input.sampleRate : 0;
  }

  /** Of the bin that is being counted. */
  private binEnd(): number {
    if (this.output.kind !== "values") return 0;
    const { remaining } = this.machine.tensors(spikeSourceOf(this.model).stage + 1);
    return this.reported + Number(remaining.data[0]) / POSITION_ONE;
  }

  private run(frames: number, { spikes, values }: Decisions): void {
    const { machine, output } = this;
    const learns = this.targets.length > 0;
    for (let index = 0; learns && index < machine.targets.length; index++) {
      machine.targets[index] = this.targets[index] ?? MISSING;
    }
    const outputs = machine.process(
      frames,
      this.mode | (learns ? MODE_LEARN : 0) | (this.follows ? MODE_FOLLOW : 0),
    );

    const hops = Math.floor((this.filled + frames) / this.hop);
    visitSpikes(this.spikePort, hops, this.hop, (unit, time, _, measured) => {
      const amplitude = Math.max(measured, 1) * output.units[unit].amplitudeScale;
      spikes.push({ sample: this.reported + Math.round(time), unit, amplitude });
    });
    this.tracePort?.keep(hops);
    this.filled += frames - hops * this.hop;
    this.reported += hops * this.hop;

    if (output.kind !== "values") return;
    this.rows += outputs;
    const count = outputs * output.names.length;
    for (let index = 0; index < count; index++)
      values.push(fromScore(output, index, machine.output[index]));
    if (count === 0) return;
    if (learns) {
      this.targets.splice(0, count);
      this.noteLearning();
    }
    const axes = output.workspace?.length ?? 0;
    const observation =
      axes > 0 && observationIn(this.observations.splice(0, 2 * axes + 1), 0, axes);
    if (observation) this.observe(observation);
  }

  private queueTargets(targets: ArrayLike<number>): void {
    const { output } = this;
    if (output.kind !== "values" || !this.learns) {
      throw new InputError(
        workspaceOf(this)
          ? TAKES_OBSERVATIONS
          : `${methodOf(this.model)} does not learn from targets. Give it none, or fit ${targetLearners()} after it.`,
      );
    }
    if (targets.length % output.names.length !== 0) {
      throw new InputError(
        `${targets.length} values are not whole targets of ${output.names.length}.`,
      );
    }
    for (let index = 0; index < targets.length; index++)
      this.targets.push(toScore(output, index, targets[index]));
  }
}

function byTime(one: Spike, other: Spike): number {
  return one.sample - other.sample || one.unit - other.unit;
}
