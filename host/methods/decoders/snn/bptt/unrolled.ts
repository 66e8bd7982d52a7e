// The kernel's network, unrolled over a window in float32, with the kernel's rounded and bounded weights.
import { total } from "../../../../model/stages/options.ts";
import { FloatArena, type Floats } from "../../../../math/floats.ts";
import { ROW_LENGTH_MAX } from "../constants.ts";
import { WEIGHT_ONE } from "../../centred.ts";
import { SYNAPSES } from "../network.ts";
import { Parameter, type Rule } from "./adam.ts";
import { Cells, type Extent } from "./cells.ts";
import type { Draft } from "./draft.ts";
import { LEAK_RATE_SHARE, READOUT_RATE_SHARE, WEIGHT_DECAY } from "./recipe.ts";

const WEIGHTS: Rule = {
  rateShare: 1,
  decay: WEIGHT_DECAY,
  levels: WEIGHT_ONE,
  limit: 4 - 1 / WEIGHT_ONE,
};
const LOGITS: Rule = { rateShare: LEAK_RATE_SHARE, decay: 0, levels: 2 ** 13, limit: 8 };
/** The local rule halves a cell's weights once they pass their cap, so they stay this far within it. */
const CAP_SHARE = 0.85;
const STEPS_PER_CAP = 8;

export class Unrolled {
  /** The caller fills it: the channels' activity, then the bias. */
  readonly activity: Floats;
  private readonly arena: FloatArena;
  private readonly weights: Record<(typeof SYNAPSES)[number], Parameter>;
  private readonly layers: readonly Cells[];
  private steps = 0;

  /** `inputShare` is of the rate, for the weights from the channels. */
  constructor(
    draft: Draft,
    private readonly extent: Extent,
    { inputShare = 1, learnsOutputLeaks = true } = {},
  ) {
    const [first, second, outputs] = draft.logits.map(({ length }) => length);
    const sources = draft.input.length / first;
    const rows = (extent.bins + 2) * extent.lanes;
    const stored = total(SYNAPSES.map((name) => draft[name].length));
    const arena = new FloatArena(4 * stored + rows * (sources + 4 * (first + second + outputs)));
    this.arena = arena;
    this.activity = arena.zeros(extent.bins * extent.lanes, sources);
    this.weights = {
      input: new Parameter(arena, draft.input, first, { ...WEIGHTS, rateShare: inputShare }),
      recurrent: new Parameter(arena, draft.recurrent, first, WEIGHTS),
      hidden: new Parameter(arena, draft.hidden, second, WEIGHTS),
      readout: new Parameter(arena, draft.readout, outputs, {
        ...WEIGHTS,
        rateShare: READOUT_RATE_SHARE,
      }),
    };
    this.layers = draft.logits.map((logits, layer) => {
      const fires = layer < 2;
      const rule = fires || learnsOutputLeaks ? LOGITS : { ...LOGITS, rateShare: 0 };
      return new Cells(arena, extent, new Parameter(arena, logits, logits.length, rule), fires);
    });
  }

  /** The average of its recent weights. */
  get draft(): Draft {
    const { input, recurrent, hidden, readout } = this.weights;
    return {
      input: input.average,
      recurrent: recurrent.average,
      hidden: hidden.average,
      readout: readout.average,
      logits: this.layers.map(({ logits }) => logits.average),
    };
  }

  get parameters(): Parameter[] {
    return [...Object.values(this.weights), ...this.layers.map(({ logits }) => logits)];
  }

  /** The share of the last window's bins in which each hidden cell fired. */
  get rates(): Float32Array[] {
    return this.layers.slice(0, 2).map((layer) => {
      const { values, rows, columns } = layer.during("spikes");
      const rates = new Float32Array(columns);
      values.forEach((spike, at) => (rates[at % columns] += spike / rows));
      return rates;
    });
  }

  /** Runs the next window, and gives its outputs. */
  forward(): Float32Array {
    const { arena, weights } = this;
    const [first, second, output] = this.layers;
    const { bins } = this.extent;
    for (const layer of this.layers) layer.begin();

    arena.addProduct(first.during("potentials"), this.activity, weights.input.rounded);
    for (let bin = 1; bin <= bins; bin++) {
      arena.addProduct(
        first.during("potentials", bin, 1),
        first.during("spikes", bin - 1, 1),
        weights.recurrent.rounded,
      );
      first.integrate(bin);
    }
    for (const [below, synapses, layer] of [
      [first, weights.hidden, second],
      [second, weights.readout, output],
    ] as const) {
      arena.addProduct(layer.during("potentials"), below.during("spikes"), synapses.rounded);
      for (let bin = 1; bin <= bins; bin++) layer.integrate(bin);
    }
    return output.during("potentials").values;
  }

  /** Finds the gradient of half the squared error of the last window. NaN marks a missing target. */
  backward(targets: Float32Array): void {
    const { arena, weights } = this;
    const [first, second, output] = this.layers;
    const { bins } = this.extent;
    const errors = output.during("gradients").values;
    output
      .during("potentials")
      .values.forEach((value, at) => (errors[at] = value - targets[at] || 0));

    for (const [below, synapses, layer] of [
      [second, weights.readout, output],
      [first, weights.hidden, second],
    ] as const) {
      for (let bin = bins; bin > 0; bin--) layer.differentiate(bin);
      arena.addTransposedProduct(
        synapses.gradient,
        below.during("spikes"),
        layer.during("gradients"),
      );
      arena.addProduct(below.during("gradients"), layer.during("gradients"), synapses.transposed);
    }
    for (let bin = bins; bin > 0; bin--) {
      arena.addProduct(
        first.during("gradients", bin, 1),
        first.during("gradients", bin + 1, 1),
        weights.recurrent.transposed,
      );
      first.differentiate(bin);
    }
    arena.addTransposedProduct(
      weights.recurrent.gradient,
      first.during("spikes", 0),
      first.during("gradients"),
    );
    arena.addTransposedProduct(weights.input.gradient, this.activity, first.during("gradients"));
  }

  step(rate: number, averagedSteps: number): void {
    if (++this.steps % STEPS_PER_CAP === 0)
      for (const name of SYNAPSES) this.weights[name].capColumns(CAP_SHARE * ROW_LENGTH_MAX);
    for (const parameter of this.parameters) parameter.step(rate, averagedSteps);
  }
}
