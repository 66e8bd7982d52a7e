// The linear cursor in float64, from docs/cursor.md. It leaves out the monitor, rest, the intercept and the states.
import type { CountsModel, Observation } from "../../host/index.ts";
import type { WienerOptions } from "../../host/model/stages/wiener.ts";

interface Slot {
  input: number[];
  position: number[];
  label?: number[];
}

export class ReferenceCursor {
  /** For each axis, a weight for each channel and then the bias's. */
  readonly weights: number[][];
  private readonly options: WienerOptions["cursor"];
  private readonly gains: number[];
  private readonly means: number[];
  private readonly smoothed = [0, 0];
  private bins: { input: number[]; position: number[] }[] = [];
  private trial: Slot[] = [];
  private readonly labelled: Slot[] = [];
  private position: number[] | undefined;

  /** The model's means must be fixed. */
  constructor({ stages: [{ options, tensors }] }: CountsModel) {
    const read = (name: string, bits: number) =>
      Array.from(tensors[name].data, (value) => Number(value) / 2 ** bits);
    this.options = (options as WienerOptions).cursor;
    [this.gains, this.means] = [
      read("cursor.centring.gainQ16", 16),
      read("cursor.centring.meanQ15", 15),
    ];
    this.weights = [0, 1].map((axis) =>
      read("weights", 13)
        .filter((_, at) => at % 8 === axis)
        .slice(0, -1),
    );
  }

  step(counts: ArrayLike<number>): number[] {
    const { slotBins, smoothingQ16, deadZoneQ12, boostQ12, gainQ12 } = this.options;
    const input = this.gains.map((gain, at) => gain * (counts[at] - this.means[at]));
    this.decode(input).forEach(
      (raw, axis) =>
        (this.smoothed[axis] += (smoothingQ16 / 2 ** 16) * (raw - this.smoothed[axis])),
    );
    if (this.bins.push({ input, position: this.position }) === slotBins) {
      const pooled = input.map(
        (_, at) => this.bins.reduce((sum, bin) => sum + bin.input[at], 0) / slotBins,
      );
      this.trial.push({ input: pooled, position: this.bins[slotBins >> 1].position });
      this.bins = [];
    }
    if (this.labelled.length > 0) this.learn(this.labelled.shift());
    const speed = Math.hypot(...this.smoothed);
    const shaped =
      (gainQ12 / 4096) * Math.min((boostQ12 / 4096) * Math.max(speed - deadZoneQ12 / 4096, 0), 1);
    return this.smoothed.map((part) => (part * shaped) / speed);
  }

  observe({ position, selected }: Observation): void {
    this.position = Array.from(position);
    if (!selected) return;
    for (const slot of this.trial.slice(2).slice(1 - this.options.slots)) {
      const offset = slot.position.map((from, axis) => position[axis] - from);
      const label = offset.map((part) => part / Math.max(Math.hypot(...offset), 0.15));
      if (offset.some((part) => Math.abs(part) >= 3 / 64)) this.labelled.push({ ...slot, label });
    }
    [this.trial, this.bins] = [[], []];
  }

  private decode(input: number[]): number[] {
    return this.weights.map((row) =>
      input.reduce((sum, value, at) => sum + row[at] * value, row.at(-1)),
    );
  }

  private learn({ input, label }: Slot): void {
    const { learningRateQ16, usualEnergyQ16 } = this.options;
    const rate = learningRateQ16 / 2 ** 16 / (Math.hypot(...input) ** 2 + usualEnergyQ16 / 2 ** 16);
    this.decode(input).forEach((output, axis) =>
      input.forEach(
        (value, at) => (this.weights[axis][at] += rate * (label[axis] - output) * value),
      ),
    );
  }
}
