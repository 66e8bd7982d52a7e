import type { EegModel } from "../../model/model.ts";
import type { Block, Decided } from "../../runtime/block.ts";
import { EegPipeline, type Windows } from "../../runtime/eeg-pipeline.ts";
import { Controlled } from "./controlled.ts";

export class ControlledEeg extends Controlled<EegModel, EegPipeline> {
  /** The frames that went to earlier models. */
  private origin = 0;
  /** For the window to come. */
  private taughtMean: number | undefined;

  get delay(): number {
    return this.inner.delay;
  }

  get samples(): number {
    return this.origin + this.inner.samples;
  }

  /** As `EegPipeline.push`. A station's target stands in for the mean, and either counts only while it is learning. */
  push(samples: ArrayLike<number>, mean?: number): Windows {
    const { inner, input, origin } = this;
    this.taughtMean ??= this.targetFor(undefined)?.[0];
    const startedAt = performance.now();
    const { ends, values } = inner.push(
      samples,
      this.learning && inner.learns ? (this.taughtMean ?? mean) : undefined,
    );
    this.meter.addStep(startedAt, samples.length / input.channelNames.length / input.sampleRate);
    if (ends.length > 0) this.taughtMean = undefined;
    return { ends: ends.map((end) => origin + end), values };
  }

  /** @internal */
  take({ values, targets }: Block): Decided {
    return { spikes: [], ...this.push(values, targets?.[0]) };
  }

  /** @internal */
  override drain(): Decided {
    const decided = this.inner.drain();
    return { ...decided, ends: decided.ends?.map((end) => this.origin + end) };
  }

  /** A model that has not run gives its first output after a whole window. */
  override async swap(model: EegModel): Promise<void> {
    const next = await EegPipeline.load(model, this.options);
    this.origin = this.samples;
    this.replace(next);
  }
}
