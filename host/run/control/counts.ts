import type { CountsModel } from "../../model/model.ts";
import type { Block, Decided } from "../../runtime/block.ts";
import { Pipeline } from "../../runtime/pipeline.ts";
import { observationIn } from "../../runtime/posts.ts";
import { Controlled } from "./controlled.ts";

export class ControlledCounts extends Controlled<CountsModel, Pipeline> {
  get roundedCounts(): number {
    return this.inner.roundedCounts;
  }

  /** As `Pipeline.step`, but that a target may be given whether it learns or not. */
  step(counts: ArrayLike<number>, own?: ArrayLike<number>): Float64Array {
    const { inner, meter } = this;
    const target = this.targetFor(own);
    const startedAt = performance.now();
    const values = inner.step(counts, this.learning && inner.learns ? target : undefined);
    meter.addStep(startedAt, inner.input.binSeconds);
    if (target) meter.addErrors(values, target, inner.output.deviation);
    for (let channel = 0; channel < inner.input.channelNames.length; channel++)
      meter.addCount(channel, counts[channel] || 0);
    return values;
  }

  /** @internal A block under live control is one bin. */
  take({ values, targets, observations }: Block): Decided {
    const decided = { spikes: [], values: this.step(values, targets) };
    const observation =
      observations && observationIn(observations, 0, this.output.workspace?.length ?? 0);
    if (observation) this.observe(observation);
    return decided;
  }

  override async swap(model: CountsModel): Promise<void> {
    this.replace(await Pipeline.load(model, this.options));
  }
}
