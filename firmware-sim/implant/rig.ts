// One subject, one implant and one screen, on one simulated clock.
import { Random } from "../../host/math/random.ts";
import type { Device } from "../../host/model/device.ts";
import { leastBlock } from "../../host/model/plan.ts";
import type { ControlledPipeline } from "../../host/run/kinds.ts";
import type { Session } from "../../host/run/session.ts";
import { STEP_SAMPLES } from "./electrodes.ts";
import { Firmware, type Started } from "./firmware.ts";
import { Flash } from "./flash.ts";
import { Radio } from "./radio.ts";
import { Subject, seedOf } from "./subject.ts";
import { STEP_SECONDS, type Vector } from "./task.ts";

const OFF_SECONDS = 0.3;
/** The screen stops a cursor whose newest velocity is older than this. */
const STALE_SECONDS = 0.25;

export class Rig {
  readonly subject: Subject;
  readonly firmware: Firmware;
  readonly radio: Radio;
  readonly faults: Random;
  /** Of the checkpoints, during which the power fails. */
  cutShare = 0;
  powerCuts = 0;
  checkpoints = { written: 0, cut: 0 };
  private readonly flash: Flash;
  /** Of voltage, in one block of the DMA. */
  private readonly frames: number;
  private steps = 0;
  private onAt = 0;

  constructor(session: Session<ControlledPipeline>, device: Device, seed: number) {
    const model = session.pipeline.save();
    const hasElectrodes = "units" in model.output;
    this.frames = hasElectrodes ? leastBlock(model.stages) : 0;
    this.subject = new Subject(seed, "task", hasElectrodes);
    this.faults = new Random(seedOf(seed, "faults"));
    this.flash = new Flash(model, new Random(seed));
    const link = { bitsPerSecond: device.radioBitsPerSecond, delaySeconds: 0, lostShare: 0 };
    this.radio = new Radio(link, new Random(seedOf(seed, "link")));
    this.firmware = new Firmware(session, device, this.flash, this.radio);
  }

  get now(): number {
    return this.steps * STEP_SECONDS;
  }

  /** Lives through one step, with a target to learn from. It returns the velocity that the screen has at its end. */
  async *step(intent: Vector, target: Vector): AsyncGenerator<Started, ArrayLike<number>> {
    if (!this.firmware.isOn && this.now >= this.onAt) await this.firmware.boot();
    const input = this.subject.step(intent);
    const blocks = this.frames > 0 ? STEP_SAMPLES / this.frames : 1;
    const [size, seconds] = [input.length / blocks, STEP_SECONDS / blocks];
    for (let block = 1; block <= blocks; block++) {
      const values = input.subarray((block - 1) * size, block * size);
      const filledAt = this.now + block * seconds;
      const filled = { values, target, frames: this.frames, seconds, filledAt };
      yield* this.firmware.accept(filled);
    }
    this.steps++;
    const { values, bornAt } = this.radio.receive(this.now);
    return this.now - bornAt > STALE_SECONDS ? [0, 0] : values;
  }

  /** Between reaches, when the converter rests, so it takes no time on the task's clock. */
  checkpoint(): void {
    if (!this.firmware.isOn) return;
    const isCut = this.faults.uniform() < this.cutShare;
    const cutAt = isCut ? this.faults.below(this.flash.operations) : Infinity;
    this.flash.save(this.firmware.state(), cutAt);
    this.checkpoints[isCut ? "cut" : "written"]++;
    if (isCut) this.cutPower();
  }

  cutPower(): void {
    this.firmware.losePower();
    this.onAt = this.now + OFF_SECONDS;
    this.powerCuts++;
  }
}
