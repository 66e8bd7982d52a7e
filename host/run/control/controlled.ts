// A pipeline under live control: learning switched, targets given, its model replaced.
import type { Model } from "../../model/model.ts";
import type { DecoderStatus } from "../../model/status.ts";
import { type Block, type Decided, NOTHING } from "../../runtime/block.ts";
import { type Observation, canMask } from "../../runtime/posts.ts";
import type { Runner } from "../../runtime/runner.ts";
import type { VoltagePipelineOptions } from "../../runtime/voltage-pipeline.ts";
import { Meter } from "./meter.ts";

export abstract class Controlled<Kind extends Model, Inner extends Runner<Kind>> {
  /** Whether it learns from the targets that it has, and follows drift. */
  learning: boolean;
  /** @internal Whether a cursor is given its observations. It needs no targets, so it is by default. */
  isCalibrating = true;
  readonly meter = new Meter();
  private taught: { readonly values: readonly number[]; bins: number } | undefined;
  private masked: readonly (number | string)[] | undefined;

  constructor(
    protected inner: Inner,
    protected readonly options: VoltagePipelineOptions,
  ) {
    this.learning = options.learn ?? false;
  }

  get input(): Kind["input"] {
    return this.inner.input;
  }

  get output(): Kind["output"] {
    return this.inner.output;
  }

  get plan(): Inner["plan"] {
    return this.inner.plan;
  }

  get engine(): Inner["engine"] {
    return this.inner.engine;
  }

  save(): Kind {
    return this.inner.save();
  }

  counters(): Record<string, number> {
    return this.inner.counters();
  }

  close(): void {
    this.inner.close();
  }

  observe(observation: Observation): void {
    if (this.isCalibrating) this.inner.observe(observation);
  }

  /** It holds for the models that replace this one too, if they can mask channels. */
  mask(channels: Iterable<number | string>): void {
    const masked = [...channels];
    this.inner.mask(masked);
    this.masked = masked;
  }

  status(): DecoderStatus {
    return this.inner.status();
  }

  lastGood(): Kind | undefined {
    return this.inner.lastGood();
  }

  /** A target for the next bins, in place of their own. */
  teach(values: readonly number[], bins: number): void {
    this.taught = { values, bins };
  }

  /** Goes on with another model of the same input and output. Give it no input until that is done. */
  abstract swap(model: Kind): Promise<void>;

  /** @internal */
  abstract take(block: Block): Decided;

  /** @internal */
  drain(): Decided {
    return NOTHING;
  }

  /** @internal */
  countersSinceLoad(): Record<string, number> {
    return this.inner.countersSinceLoad();
  }

  /** What has gone wrong with the model that runs now, as far as its counters and its state can tell. */
  warnings(): string[] {
    return this.inner.warnings();
  }

  /** @internal */
  hasLearnedBadly(): boolean {
    return this.inner.hasLearnedBadly();
  }

  /** @internal */
  warningsAbout(source: { name: string; hasOneLabel?: boolean }): string[] {
    return this.inner.warningsAbout(source);
  }

  /** Goes on with the pipeline that `swap` has loaded. */
  protected replace(next: Inner): void {
    if (this.masked && canMask(next.save())) next.mask(this.masked);
    this.inner.close();
    this.inner = next;
  }

  /** Of the next bin. */
  protected targetFor(own: ArrayLike<number> | undefined): ArrayLike<number> | undefined {
    return this.taught && this.taught.bins-- > 0 ? this.taught.values : own;
  }
}
