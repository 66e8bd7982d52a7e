// One layer over a window of bins, in many lanes at once: u ← βu − s + I forwards, and its gradient backwards.
import { type FloatArena, type Floats, rowsOf } from "../../../../math/floats.ts";
import { gate } from "../constants.ts";
import type { Parameter } from "./adam.ts";

/** In thresholds, as in the kernel. */
const POTENTIAL_MAX = 8;

export interface Extent {
  readonly bins: number;
  readonly lanes: number;
}

export function leakOf(logit: number): number {
  return 1 / (1 + Math.exp(-logit));
}

/** Bin 0 is the last of the window before. Each matrix has a row for each lane of each bin. */
export class Cells {
  /** Each bin's current, until it is integrated. */
  readonly potentials: Floats;
  readonly spikes: Floats;
  /** Of the loss by each bin's spikes, until it is turned into that by its current. */
  readonly gradients: Floats;
  private readonly leaks: Float32Array;

  constructor(
    arena: FloatArena,
    private readonly extent: Extent,
    readonly logits: Parameter,
    private readonly fires: boolean,
  ) {
    const { columns } = logits.rounded;
    const matrix = (): Floats => arena.zeros((extent.bins + 2) * extent.lanes, columns);
    [this.potentials, this.spikes, this.gradients] = [matrix(), matrix(), matrix()];
    this.leaks = new Float32Array(columns);
  }

  /** Some bins of one of its matrices, by default the whole window. */
  during(
    matrix: "potentials" | "spikes" | "gradients",
    first = 1,
    bins = this.extent.bins,
  ): Floats {
    return rowsOf(this[matrix], first * this.extent.lanes, (first + bins) * this.extent.lanes);
  }

  /** Goes on from the end of the last window. No gradient passes back into that. */
  begin(): void {
    const { bins } = this.extent;
    for (const matrix of ["potentials", "spikes"] as const)
      this[matrix].values.set(this.during(matrix, bins, 1).values);
    this.during("potentials").values.fill(0);
    this.gradients.values.fill(0);
    this.leaks.set(this.logits.rounded.values.map(leakOf));
  }

  integrate(bin: number): void {
    const { leaks } = this;
    const [potentials, spikes] = [this.potentials.values, this.spikes.values];
    const step = this.extent.lanes * leaks.length;
    const threshold = this.fires ? 1 : Infinity;
    for (let at = bin * step, end = at + step; at < end;) {
      for (let cell = 0; cell < leaks.length; cell++, at++) {
        const sum = potentials[at] + leaks[cell] * potentials[at - step] - spikes[at - step];
        potentials[at] = Math.abs(sum) < POTENTIAL_MAX ? sum : Math.sign(sum) * POTENTIAL_MAX;
        spikes[at] = +(sum > threshold);
      }
    }
  }

  /** A spike has no slope, so it is given the local rule's gate for one. */
  differentiate(bin: number): void {
    const { leaks, fires } = this;
    const [potentials, gradients] = [this.potentials.values, this.gradients.values];
    const byLogit = this.logits.gradient.values;
    const step = this.extent.lanes * leaks.length;
    for (let at = bin * step, end = at + step; at < end;) {
      for (let cell = 0; cell < leaks.length; cell++, at++) {
        const later = gradients[at + step];
        const leak = leaks[cell];
        const own = fires
          ? (gradients[at] - later) * gate(Math.abs(potentials[at] - 1))
          : gradients[at];
        const whole = own + leak * later;
        gradients[at] = whole;
        byLogit[cell] += whole * potentials[at - step] * leak * (1 - leak);
      }
    }
  }
}
