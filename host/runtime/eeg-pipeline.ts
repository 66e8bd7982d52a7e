import { InputError } from "../model/errors.ts";
import { type EegModel, type Model, type Stage, methodOf } from "../model/model.ts";
import { delayOf, planMemory } from "../model/plan.ts";
import { meanLearners } from "../model/sources.ts";
import type { FramingOptions } from "../model/stages/eeg.ts";
import { type Block, type Decided, NOTHING } from "./block.ts";
import { MODE_LEARN } from "./machine.ts";
import { type PipelineOptions, Runner, type Started, start } from "./runner.ts";
import { fromScore, toScore } from "./values.ts";
import { framesIn, wrapSamples } from "./voltage-port.ts";

/** The windows that have ended since the last call. */
export interface Windows {
  /** For each, how many frames this pipeline had been given when it ended. */
  readonly ends: number[];
  /** Their outputs, one window after another. */
  readonly values: number[];
}

/** The frames that a model, as it stands, needs for its next window, and then for each further one. */
export function windowPaceOf({ stages }: Pick<EegModel, "stages">): {
  first: number;
  each: number;
} {
  const { options, tensors } = stages[stages.length - 1] as Stage;
  const { binSamples: each = 1, lags = 1 } = options as Partial<FramingOptions>;
  const [filled, bins] = ["filled", "bins"].map((name) =>
    Number((tensors[`framing.${name}`] ?? tensors[`patches.framing.${name}`])?.data[0] ?? 0),
  );
  return { first: each * Math.max(lags - bins, 1) - filled, each };
}

/** The frames by which an output's time is before the end of its input. A window's time is that end. */
export function outputLagOf(model: Model): number {
  const isSignal = "meaning" in model.output && model.output.meaning === "signal";
  return isSignal ? delayOf(planMemory(model)) + 1 : 0;
}

/** A running model that takes samples of EEG, in its own channels, rate and unit. */
export class EegPipeline extends Runner<EegModel> {
  /** The samples by which a window's signal is older than its end. */
  readonly delay: number;
  private readonly binSamples: number;
  private nextEnd: number;

  private constructor(model: EegModel, started: Started) {
    super(model, started);
    this.delay = delayOf(this.plan);
    ({ first: this.nextEnd, each: this.binSamples } = windowPaceOf(model));
  }

  static async load(model: Model, options: PipelineOptions = {}): Promise<EegPipeline> {
    return new EegPipeline(model as EegModel, await start(model, options, "eeg"));
  }

  /** The frames that it has been given. */
  get samples(): number {
    return this.pushed;
  }

  /**
   * Takes any number of whole frames, in which NaN marks a missing sample. Given the `mean` outcome
   * that is expected, a model that learns from it calibrates itself after it has predicted each window.
   */
  push(samples: ArrayLike<number>, mean?: number): Windows {
    const { machine, input, output } = this;
    const channels = input.channelNames.length;
    const frames = framesIn(samples, channels);
    if (mean !== undefined) this.expect(mean);
    const mode = mean === undefined ? this.mode : this.mode | MODE_LEARN;
    const windows: Windows = { ends: [], values: [] };
    for (let first = 0; first < frames; first += this.plan.block) {
      const count = Math.min(this.plan.block, frames - first);
      wrapSamples(machine.input, samples, first * channels, count * channels, input.scale);
      const written = machine.process(count, mode);
      for (let row = 0; row < written; row++, this.nextEnd += this.binSamples)
        windows.ends.push(this.nextEnd);
      for (let index = 0; index < written * output.names.length; index++)
        windows.values.push(fromScore(output, index, machine.output[index]));
    }
    this.pushed += frames;
    this.rows += windows.ends.length;
    return windows;
  }

  /** @internal */
  take({ values, targets }: Block): Decided {
    return { spikes: [], ...this.push(values, targets?.[0]) };
  }

  /** @internal A signal's last samples come out only as missing ones go in. */
  override drain(): Decided {
    if (this.output.meaning !== "signal") return NOTHING;
    const gap = new Float64Array(this.delay * this.input.channelNames.length).fill(NaN);
    return this.take({ values: gap });
  }

  private expect(mean: number): void {
    if (!this.learns)
      throw new InputError(
        `${methodOf(this.model)} takes no mean. Leave it out, or fit ${meanLearners()}.`,
      );
    this.machine.targets.fill(toScore(this.output, 0, mean));
  }
}
