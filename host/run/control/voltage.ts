import type { VoltageModel } from "../../model/model.ts";
import type { TraceName } from "../../model/ports.ts";
import { spikeSourceOf } from "../../model/sources.ts";
import { POSITION_ONE } from "../../model/stages/binner.ts";
import type { Block, Decided } from "../../runtime/block.ts";
import { type Traces, joinTraces } from "../../runtime/trace-port.ts";
import { type Decisions, VoltagePipeline } from "../../runtime/voltage-pipeline.ts";
import { Controlled } from "./controlled.ts";

export class ControlledVoltage extends Controlled<VoltageModel, VoltagePipeline> {
  /** The frames that went to earlier models. */
  private origin = 0;
  /** Where the first bin starts that has been given no target. */
  private untaught = this.inner.binStart;
  /** Targets for the bins that have yet to start, and for those that have yet to be reported. */
  private offered: number[] = [];
  private open: number[] = [];
  /** How much of `open` the pipeline has. */
  private passed = 0;
  /** The last of the traces of earlier models, which has yet to be given. */
  private owed: Traces[] = [];

  /** Whether it takes targets, which it does whether its model learns or not. */
  get learns(): boolean {
    return this.output.kind === "values";
  }

  get traceNames(): readonly TraceName[] {
    return this.inner.traceNames;
  }

  get samples(): number {
    return this.origin + this.inner.samples;
  }

  /** @internal */
  get hop(): number {
    return this.inner.hop;
  }

  get binStart(): number {
    return this.origin + this.inner.binStart;
  }

  /** As `VoltagePipeline.push`. */
  push(samples: ArrayLike<number>, targets: ArrayLike<number> = []): Decisions {
    const { inner, input } = this;
    const frames = samples.length / input.offsets.length;
    this.offered = this.offered.concat(Array.from(targets));
    this.openBins(this.samples + frames);
    const due = this.open.slice(this.passed).map((value) => (this.learning ? value : NaN));
    this.passed = this.open.length;
    inner.follows = this.learning;

    const startedAt = performance.now();
    const decisions = inner.push(samples, inner.learns && due.length > 0 ? due : undefined);
    this.meter.addStep(startedAt, frames / input.sampleRate);
    return this.place(decisions);
  }

  end(): Decisions {
    return this.place(this.inner.end());
  }

  /** @internal */
  take({ values, targets, observations }: Block): Decided {
    if (observations)
      this.inner.expect(Array.from(observations, (value) => (this.isCalibrating ? value : NaN)));
    return this.push(values, targets);
  }

  /** @internal */
  override drain(): Decided {
    return this.end();
  }

  /** As `VoltagePipeline.patch`. */
  patch(bytes: Uint8Array, name?: string): void {
    this.inner.patch(bytes, name);
  }

  /** The bins and the traces go on as they were. The last few milliseconds' spikes, which are undecided, are lost. */
  override async swap(model: VoltageModel): Promise<void> {
    const { output, input } = this;
    const binEnd =
      output.kind === "values" && this.inner.binStart + output.binSeconds * input.sampleRate;
    const aligned = binEnd === false ? model : withBinEnd(model, binEnd - this.inner.samples);
    const next = await VoltagePipeline.load(aligned, this.options);
    if (this.traceNames.length > 0) this.owe(this.inner.end().traces);
    [this.origin, this.passed] = [this.samples, 0];
    this.replace(next);
  }

  private openBins(end: number): void {
    const { output, input } = this;
    if (output.kind !== "values") return;
    for (; this.untaught < end; this.untaught += output.binSeconds * input.sampleRate) {
      const target = this.targetFor(this.offered.splice(0, output.names.length));
      this.open.push(...output.names.map((_, column) => target?.[column] ?? NaN));
    }
  }

  /** A model that was saved in a run still holds the last of that run, which is left out. */
  private owe(traces: Traces | undefined): void {
    if (!traces) return;
    const { origin, input, traceNames } = this;
    const from = origin === 0 ? 0 : Math.min(Math.max(-traces.start, 0), traces.length);
    const start = origin === 0 ? traces.start : origin + Math.max(traces.start, 0);
    const run = { traces, from, until: traces.length };
    this.owed.push(joinTraces(start, input.offsets.length, [run], traceNames));
  }

  private takeOwed(): Traces | undefined {
    const owed = this.owed.splice(0);
    if (owed.length <= 1) return owed[0];
    const runs = owed.map((traces) => ({ traces, from: 0, until: traces.length }));
    return joinTraces(owed[0].start, this.input.offsets.length, runs, this.traceNames);
  }

  private place({ spikes, values, traces }: Decisions): Decisions {
    const { output, origin, meter } = this;
    this.owe(traces);
    if (output.kind === "values")
      meter.addErrors(values, this.open.splice(0, values.length), output.deviation);
    this.passed = Math.min(this.passed, this.open.length);
    // A model that was saved in a run still holds the last spikes of that run.
    const own = spikes.filter(({ sample }) => origin === 0 || sample >= 0);
    for (const { unit } of own) meter.addCount(unit, 1);
    const placed = own.map((spike) => ({ ...spike, sample: origin + spike.sample }));
    return { spikes: placed, values, ...(traces && { traces: this.takeOwed() }) };
  }
}

/** A chain whose first bin ends at this sample, or as soon after as its delay allows. */
function withBinEnd(model: VoltageModel, sample: number): VoltageModel {
  const { stages } = model;
  const { stage, delay } = spikeSourceOf(model);
  const behind = Number(stages[0].tensors.filled.data[0]) + delay;
  const position = Math.max(Math.round((sample + behind) * POSITION_ONE), 1);
  const binner = stages[stage + 1];
  const remaining = { ...binner.tensors.remaining, data: BigInt64Array.of(BigInt(position)) };
  const moved = { ...binner, tensors: { ...binner.tensors, remaining } };
  return { ...model, stages: stages.map((own) => (own === binner ? moved : own)) };
}
