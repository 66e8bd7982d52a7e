// The implant's main loop: blocks from a DMA ring, through the pipeline, to the radio.
// The pipeline is real. The time that it takes is modelled, in seconds on the simulated clock.
import { heldSeconds, paceOf } from "../../host/deploy/devices/estimate.ts";
import { workOf } from "../../host/model/cost.ts";
import { type Work } from "../../host/model/stage-type.ts";
import { type Device, instructionsPerSecond } from "../../host/model/device.ts";
import { outputFrameBits } from "../../host/deploy/devices/radio.ts";
import type { Model } from "../../host/model/model.ts";
import type { Decisions } from "../../host/runtime/voltage-pipeline.ts";
import { type SpikePipeline, swapModel } from "../../host/run/control/index.ts";
import type { Results } from "../../host/telemetry/results.ts";
import { SAMPLE_RATE } from "./electrodes.ts";
import type { Flash } from "./flash.ts";
import type { Radio } from "./radio.ts";
import { STEP_SECONDS, type Vector } from "./task.ts";

/** The signal that the ring can hold. */
const RING_SECONDS = 0.02;

export interface Block {
  readonly values: Int16Array;
  readonly target: Vector;
  /** Of voltage. A bin of counts has none. */
  readonly frames: number;
  readonly seconds: number;
  readonly filledAt: number;
}

export class Firmware {
  /** Blocks that found the ring full, and were lost. */
  overruns = 0;
  isOn = true;
  private work: Work & { readonly plan: object; readonly heldSeconds: number };
  private ring: Block[] = [];
  private busyUntil = 0;
  /** Where the first bin of voltage starts that has no target yet. */
  private untaught = 0;

  constructor(
    private readonly pipeline: SpikePipeline,
    private readonly device: Device,
    private readonly flash: Flash,
    private readonly radio: Radio,
  ) {
    this.work = this.workOfModel();
  }

  async boot(): Promise<void> {
    await swapModel(this.pipeline, this.flash.load());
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

  /** The DMA has filled a block. Gives what the pipeline decided from the blocks that it could start on by then. */
  accept(block: Block): Results[] {
    if (!this.isOn) return [];
    const decided = this.runUntil(block.filledAt);
    if (this.ring.length < Math.round(RING_SECONDS / block.seconds)) {
      this.ring.push(block);
    } else {
      this.overruns++;
      this.pipeline.meter.overruns++;
    }
    return [...decided, ...this.runUntil(block.filledAt)];
  }

  private runUntil(now: number): Results[] {
    // A station may have replaced the model.
    if (this.work.plan !== this.pipeline.plan) this.work = this.workOfModel();
    const decided: Results[] = [];
    while (this.ring.length > 0 && this.busyUntil <= now) {
      const block = this.ring.shift() as Block;
      const { values, spikes } = this.run(block);
      const hasBin = values.length > 0;
      const instructions = block.frames * this.work.perSample + (hasBin ? this.work.perBin : 0);
      this.stall(block.filledAt, instructions / instructionsPerSecond(this.device));
      const bornAt = block.filledAt - this.work.heldSeconds;
      if (hasBin)
        this.radio.send({ values, bornAt }, outputFrameBits(values.length), this.busyUntil);
      const times = hasBin ? [(Math.round(bornAt / STEP_SECONDS) - 1) * STEP_SECONDS] : [];
      decided.push({ times, values, spikes });
    }
    return decided;
  }

  /** Spikes are placed by the clock, which goes on through the blocks that are lost. */
  private run({ values, target, filledAt }: Block): Decisions {
    const { pipeline } = this;
    if ("step" in pipeline) return { spikes: [], values: [...pipeline.step(values, target)] };
    const startsBin = pipeline.samples >= this.untaught;
    if (startsBin) this.untaught += STEP_SECONDS * SAMPLE_RATE;
    const decisions = pipeline.push(values, startsBin ? target : []);
    const lost = Math.round(filledAt * SAMPLE_RATE) - pipeline.samples;
    const spikes = decisions.spikes.map((spike) => ({ ...spike, sample: spike.sample + lost }));
    return { values: decisions.values, spikes };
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
