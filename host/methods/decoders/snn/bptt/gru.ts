// A float32 GRU over a window of bins, in many lanes at once. Its squashing is x / √(1 + x²), which is
// shaped like tanh and far quicker.
//   r, z = σ(x Wᵢ + h Wₕ)     n = squash(x Wᵢ + r ⊙ h Wₕ)     h ← z ⊙ h + (1 − z) ⊙ n
import { FloatArena, type Floats, rowsOf } from "../../../../math/floats.ts";
import type { Random } from "../../../../math/random.ts";
import { Parameter, type Rule } from "./adam.ts";
import type { Extent } from "./cells.ts";

const RULE: Rule = { rateShare: 1, decay: 0.1, levels: 2 ** 16, limit: 16 };

/** What each matrix starts from, with a row for each source. The gates' columns are r, z and n in turn. */
export type GruWeights = readonly [
  input: Float32Array,
  recurrent: Float32Array,
  readout: Float32Array,
];

export function randomGru(
  sources: number,
  units: number,
  outputs: number,
  random: Random,
): GruWeights {
  const matrix = (size: number): Float32Array =>
    new Float32Array(size).map(() => (2 * random.uniform() - 1) / Math.sqrt(units));
  return [matrix(3 * sources * units), matrix(3 * units * units), matrix(units * outputs)];
}

function squash(value: number): number {
  return value / Math.sqrt(1 + value * value);
}

/** At the place where it gave this. */
function slopeOfSquash(squashed: number): number {
  const rest = 1 - squashed * squashed;
  return rest * Math.sqrt(rest);
}

export class Gru {
  /** The caller fills it: the channels' activity, then the bias. */
  readonly activity: Floats;
  private readonly arena: FloatArena;
  readonly parameters: readonly Parameter[];
  /** The two products with the gates' weights. Each becomes what the way back needs, and then its own gradient. */
  private readonly driven: Floats;
  private readonly carried: Floats;
  /** Bin 0 of these is the last of the window before. */
  private readonly states: Floats;
  private readonly gradients: Floats;
  private readonly outputs: Floats;

  constructor(
    start: GruWeights,
    private readonly extent: Extent,
  ) {
    const units = Math.sqrt(start[1].length / 3);
    const [sources, outputs] = [start[0].length / 3 / units, start[2].length / units];
    const rows = extent.bins * extent.lanes;
    const stored = start[0].length + start[1].length + start[2].length;
    const arena = new FloatArena(4 * stored + 2 * rows * (sources + 8 * units + outputs));
    this.arena = arena;
    this.parameters = start.map(
      (values, at) => new Parameter(arena, values, at < 2 ? 3 * units : outputs, RULE),
    );
    this.activity = arena.zeros(rows, sources);
    [this.driven, this.carried] = [arena.zeros(rows, 3 * units), arena.zeros(rows, 3 * units)];
    [this.states, this.gradients] = [0, 1].map(() => arena.zeros(rows + extent.lanes, units));
    this.outputs = arena.zeros(rows, outputs);
  }

  /** The average of its recent weights. */
  get average(): GruWeights {
    const [input, recurrent, readout] = this.parameters.map(({ average }) => average);
    return [input, recurrent, readout];
  }

  /** Runs the next window, and gives its outputs. */
  forward(): Float32Array {
    const { arena, driven, carried, states, outputs } = this;
    const [input, recurrent, readout] = this.parameters;
    const { bins } = this.extent;
    states.values.set(this.during(states, bins).values);
    for (const { values } of [driven, carried, outputs]) values.fill(0);
    arena.addProduct(driven, this.activity, input.rounded);
    for (let bin = 0; bin < bins; bin++) {
      arena.addProduct(this.during(carried, bin), this.during(states, bin), recurrent.rounded);
      this.advance(bin);
    }
    arena.addProduct(outputs, this.during(states, 1, bins), readout.rounded);
    return outputs.values;
  }

  /** Finds the gradient of half the squared error of the last window. NaN marks a missing target. */
  backward(targets: Float32Array): void {
    const { arena, driven, carried, states, gradients, outputs } = this;
    const [input, recurrent, readout] = this.parameters;
    const { bins } = this.extent;
    outputs.values.forEach((value, at) => (outputs.values[at] = value - targets[at] || 0));
    gradients.values.fill(0);
    arena.addTransposedProduct(readout.gradient, this.during(states, 1, bins), outputs);
    arena.addProduct(this.during(gradients, 1, bins), outputs, readout.transposed);
    for (let bin = bins - 1; bin >= 0; bin--) {
      this.differentiate(bin);
      arena.addProduct(
        this.during(gradients, bin),
        this.during(carried, bin),
        recurrent.transposed,
      );
    }
    arena.addTransposedProduct(recurrent.gradient, this.during(states, 0, bins), carried);
    arena.addTransposedProduct(input.gradient, this.activity, driven);
  }

  step(rate: number, averagedSteps: number): void {
    for (const parameter of this.parameters) parameter.step(rate, averagedSteps);
  }

  private during(matrix: Floats, first: number, bins = 1): Floats {
    return rowsOf(matrix, first * this.extent.lanes, (first + bins) * this.extent.lanes);
  }

  /** Leaves r, z and n in place of the input's product. */
  private advance(bin: number): void {
    const [driven, carried, states] = [this.driven.values, this.carried.values, this.states.values];
    const units = this.states.columns;
    const step = this.extent.lanes * units;
    for (let row = bin * step; row < (bin + 1) * step; row += units) {
      for (let unit = 0; unit < units; unit++) {
        const at = 3 * row + unit;
        const reset = (driven[at] = 0.5 + 0.5 * squash(0.5 * (driven[at] + carried[at])));
        const kept = (driven[at + units] =
          0.5 + 0.5 * squash(0.5 * (driven[at + units] + carried[at + units])));
        const fresh = (driven[at + 2 * units] = squash(
          driven[at + 2 * units] + reset * carried[at + 2 * units],
        ));
        states[row + unit + step] = fresh + kept * (states[row + unit] - fresh);
      }
    }
  }

  private differentiate(bin: number): void {
    const [driven, carried, states] = [this.driven.values, this.carried.values, this.states.values];
    const gradients = this.gradients.values;
    const units = this.states.columns;
    const step = this.extent.lanes * units;
    for (let row = bin * step; row < (bin + 1) * step; row += units) {
      for (let unit = 0; unit < units; unit++) {
        const at = 3 * row + unit;
        const reset = driven[at];
        const kept = driven[at + units];
        const fresh = driven[at + 2 * units];
        const byState = gradients[row + unit + step];
        const byFresh = byState * (1 - kept) * slopeOfSquash(fresh);
        driven[at] = carried[at] =
          0.25 * byFresh * carried[at + 2 * units] * slopeOfSquash(2 * reset - 1);
        driven[at + units] = carried[at + units] =
          0.25 * byState * (states[row + unit] - fresh) * slopeOfSquash(2 * kept - 1);
        driven[at + 2 * units] = byFresh;
        carried[at + 2 * units] = byFresh * reset;
        gradients[row + unit] += byState * kept;
      }
    }
  }
}
