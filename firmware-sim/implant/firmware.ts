// The implant's main loop: blocks from a DMA ring, through the pipeline, to the radio.
// The pipeline is real. The time that it takes is modelled, in seconds on the simulated clock.
import { heldSeconds, paceOf } from "../../host/deploy/devices/estimate.ts";
import { outputFrameBits } from "../../host/deploy/devices/radio.ts";
import { workOf } from "../../host/model/cost.ts";
import { type Device, instructionsPerSecond } from "../../host/model/device.ts";
import type { Model } from "../../host/model/model.ts";
import type { Work } from "../../host/model/stage-type.ts";
import { type ControlledPipeline, swapModel } from "../../host/run/kinds.ts";
import type { Session } from "../../host/run/session.ts";
import type { Results, TimedBlock } from "../../host/run/source.ts";
import type { Decided } from "../../host/runtime/block.ts";
import { SAMPLE_RATE } from "./electrodes.ts";
import type { Flash } from "./flash.ts";
import type { Radio } from "./radio.ts";
import { STEP_SECONDS, type Vector } from "./task.ts";

/** The signal that the ring can hold. */
const RING_SECONDS = 0.02;

/** What the DMA has filled. */
export interface Filled {
  readonly values: Int16Array;
  readonly target: Vector;
  /** Of voltage. A bin of counts has none. */
  readonly frames: number;
  readonly seconds: number;
  readonly filledAt: number;
}

/** A block that the processor has started on. */
export interface Started extends TimedBlock {
  readonly filled: Filled;
}

export class Firmware {
  /** Blocks that found the ring full, and were lost. */
  overruns = 0;
  isOn = true;
  private readonly pipeline: ControlledPipeline;
  private work: Work & { readonly plan: object; readonly heldSeconds: number };
  private ring: Filled[] = [];
  private busyUntil = 0;
  /** Where the first bin of voltage starts that has no target yet. */
  private untaught = 0;
  /** Of voltage, that the pipeline has been given. */
  private samples = 0;

  constructor(
    private readonly session: Session<ControlledPipeline>,
    private readonly device: Device,
    private readonly flash: Flash,
    private readonly radio: Radio,
  ) {
    this.pipeline = session.pipeline;
    this.work = this.workOfModel();
  }

  async boot(): Promise<void> {
    this.session.queue(() => swapModel(this.pipeline, this.flash.load()));
    await this.session.between();
    this.isOn = true;
  }

  losePower(): void {
    this.isOn = false;
    this.ring = [];
  }

  /** What it would come back with is in flash, so that stands in while it is off. */
  state(): Model {
    return this.isOn ? this.pipeline.save() : this.flash.load();
  }

  /** Keeps the processor from the pipeline, as another task might. */
  stall(now: number, seconds: number): void {
    this.busyUntil = Math.max(this.busyUntil, now) + seconds;
  }

  /** The DMA has filled a block. Gives those that the processor can start on by then, each to be finished in turn. */
  *accept(filled: Filled): Generator<Started> {
    if (!this.isOn) return;
    yield* this.startUntil(filled.filledAt);
    if (this.ring.length < Math.round(RING_SECONDS / filled.seconds)) {
      this.ring.push(filled);
    } else {
      this.overruns++;
      this.pipeline.meter.overruns++;
    }
    yield* this.startUntil(filled.filledAt);
  }

  /** Spends the time that a block took, and sends its output. */
  finish({ values, spikes }: Decided, { frames, filledAt }: Filled): Results {
    // A station may have replaced the model.
    if (this.work.plan !== this.pipeline.plan) this.work = this.workOfModel();
    const hasBin = values.length > 0;
    const instructions = frames * this.work.perSample + (hasBin ? this.work.perBin : 0);
    this.stall(filledAt, instructions / instructionsPerSecond(this.device));
    const bornAt = filledAt - this.work.heldSeconds;
    if (hasBin) this.radio.send({ values, bornAt }, outputFrameBits(values.length), this.busyUntil);
    // Spikes are placed by the clock, which goes on through the blocks that are lost.
    const lost = Math.round(filledAt * SAMPLE_RATE) - this.samples;
    return {
      times: hasBin ? [(Math.round(bornAt / STEP_SECONDS) - 1) * STEP_SECONDS] : [],
      values,
      spikes: spikes.map((spike) => ({ ...spike, sample: spike.sample + lost })),
    };
  }

  private *startUntil(now: number): Generator<Started> {
    while (this.ring.length > 0 && this.busyUntil <= now) {
      const filled = this.ring.shift() as Filled;
      const startsBin = filled.frames === 0 || this.samples >= this.untaught;
      if (startsBin) this.untaught += STEP_SECONDS * SAMPLE_RATE;
      this.samples += filled.frames;
      yield {
        values: filled.values,
        targets: startsBin ? filled.target : undefined,
        seconds: now,
        filled,
      };
    }
  }

  private workOfModel(): Firmware["work"] {
    const model = this.pipeline.save();
    return {
      ...workOf(model.stages, paceOf(model)),
      plan: this.pipeline.plan,
      heldSeconds: heldSeconds(model),
    };
  }
}
