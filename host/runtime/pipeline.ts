import { columnsOf } from "../model/ends.ts";
import { InputError } from "../model/errors.ts";
import type { CountsModel, Model } from "../model/model.ts";
import { targetLearners } from "../model/sources.ts";
import type { Block, Decided } from "./block.ts";
import { checkCount, convertBins } from "./counts-port.ts";
import { MODE_LEARN } from "./machine.ts";
import { TAKES_OBSERVATIONS, observationIn } from "./posts.ts";
import { type PipelineOptions, Runner, type Started, start } from "./runner.ts";
import { fromScore, toScore } from "./values.ts";

/** A running model. It takes counts and gives outputs in the target's own units. */
export class Pipeline extends Runner<CountsModel> {
  /** The values in a bin. */
  private readonly width: number;
  private rounded = 0;

  private constructor(model: CountsModel, started: Started) {
    super(model, started);
    this.width = columnsOf(model.input).length;
  }

  static async load(model: Model, options: PipelineOptions = {}): Promise<Pipeline> {
    return new Pipeline(model as CountsModel, await start(model, options, "counts"));
  }

  /** How many fractional counts it has had to round, having been fitted on whole ones. */
  get roundedCounts(): number {
    return this.rounded;
  }

  /**
   * Decodes one bin. Given a target, it then learns from it; NaN marks a missing value. For a
   * model that takes LFP, that follows the counts or is left off, and NaN marks a missing count or sample too.
   */
  step(counts: ArrayLike<number>, target?: ArrayLike<number>): Float64Array {
    const channels = this.input.channelNames.length;
    if (counts.length === this.width) return this.process(counts, target);
    if (counts.length !== channels) {
      const lfp = this.input.lfp ? `, then ${this.width - channels} of LFP` : "";
      throw new InputError(
        `A bin has ${counts.length} counts, but the model takes ${channels} channels${lfp}.`,
      );
    }
    const bin = new Float64Array(this.width).fill(NaN);
    bin.set(counts);
    return this.process(bin, target);
  }

  /** `step` for any number of bins, one after another. Bad input is refused before any is run. */
  process(counts: ArrayLike<number>, targets?: ArrayLike<number>): Float64Array {
    const bins = this.checkBins(counts, targets);
    const results = new Float64Array(bins * this.output.names.length);
    for (let first = 0; first < bins; first += this.plan.block) {
      const frames = Math.min(this.plan.block, bins - first);
      this.pushCounts(counts, first, frames);
      if (targets) this.pushTargets(targets, first, frames);
      this.machine.process(frames, targets ? this.mode | MODE_LEARN : this.mode);
      this.pull(results, first, frames);
      this.pushed += frames;
      this.rows += frames;
      if (targets) this.noteLearning();
    }
    return results;
  }

  /** @internal */
  take({ values, targets, observations }: Block): Decided {
    if (!observations) return { spikes: [], values: this.process(values, targets) };
    const { width, output } = this;
    const results = new Float64Array(this.checkBins(values, undefined) * output.names.length);
    for (let bin = 0; bin * width < values.length; bin++) {
      const counts = Array.prototype.slice.call(values, bin * width, (bin + 1) * width);
      results.set(this.process(counts), bin * output.names.length);
      const observation = observationIn(observations, bin, output.workspace?.length ?? 0);
      if (observation) this.observe(observation);
    }
    return { spikes: [], values: results };
  }

  /** @internal */
  override warningsAbout(source: { name: string }): string[] {
    const rounding = `the model was fitted on whole counts, so ${this.rounded} fractional ones were rounded. Fit it on input of the same kind.`;
    return [...super.warningsAbout(source), ...(this.rounded > 0 ? [rounding] : [])];
  }

  private checkBins(counts: ArrayLike<number>, targets: ArrayLike<number> | undefined): number {
    const channels = this.width;
    const bins = counts.length / channels;
    if (!Number.isInteger(bins)) {
      throw new InputError(`${counts.length} counts are not whole bins of ${channels} channels.`);
    }
    if (targets && !this.learns) {
      throw new InputError(
        this.output.workspace
          ? TAKES_OBSERVATIONS
          : `${this.model.stages[0].method} does not learn. Give it no target, or fit ${targetLearners()}.`,
      );
    }
    const expected = bins * this.output.names.length;
    if (targets && targets.length !== expected) {
      throw new InputError(
        `The target has ${targets.length} values, but these bins need ${expected}.`,
      );
    }
    // One block is checked as it is converted, before it runs.
    for (let index = 0; bins > this.plan.block && index < counts.length; index++)
      checkCount(counts, index, this.input);
    return bins;
  }

  private pushCounts(counts: ArrayLike<number>, first: number, frames: number): void {
    const { width } = this;
    this.rounded += convertBins(this.machine.input, counts, first * width, frames, this.input);
  }

  private pushTargets(targets: ArrayLike<number>, first: number, frames: number): void {
    const outputs = this.output.names.length;
    for (let index = 0; index < frames * outputs; index++) {
      this.machine.targets[index] = toScore(this.output, index, targets[first * outputs + index]);
    }
  }

  private pull(results: Float64Array, first: number, frames: number): void {
    const outputs = this.output.names.length;
    for (let index = 0; index < frames * outputs; index++) {
      results[first * outputs + index] = fromScore(this.output, index, this.machine.output[index]);
    }
  }
}
