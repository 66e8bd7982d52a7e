// The latent's space as a grid, and its prior there: on each axis an AR(1) process with a variance of 1.
import { addProduct } from "../../../math/doubles.ts";
import { proportionsOf, times } from "../../../math/statistics.ts";

/** The grid spans this many of the prior's deviations on each side. */
export const EXTENT = 3;
/** As on the device. */
export const BELIEF_MIN = 1e-12;
/** A step that is less likely than this is not taken. */
const CHANCE_MIN = 1e-7;
/** In the grid's spacing. A narrower Gaussian, once sampled, has too little variance. */
const SAMPLED_DEVIATION_MIN = 0.6;

export class Grid {
  readonly points: number;
  /** Along one axis. */
  readonly places: Float64Array;
  /** Each point's latents. The first changes fastest. */
  readonly coordinates: Float64Array;
  /** The prior's belief. */
  readonly resting: Float64Array;

  constructor(
    readonly latents: number,
    readonly side: number,
    extent = EXTENT,
  ) {
    this.points = side ** latents;
    this.places = new Float64Array(side).map((_, at) => extent * ((2 * at) / (side - 1) - 1));
    this.coordinates = new Float64Array(this.points * latents).map((_, at) => {
      const point = Math.floor(at / latents);
      return this.places[at % latents === 0 ? point % side : Math.floor(point / side)];
    });
    this.resting = proportionsOf(
      new Float64Array(this.points).map((_, point) =>
        Math.exp(-(Math.hypot(...this.at(point)) ** 2) / 2),
      ),
    );
  }

  /** Each latent, at each point. */
  get axes(): Float64Array[] {
    return times(this.latents, (axis) => this.resting.map((_, point) => this.at(point)[axis]));
  }

  at(point: number): Float64Array {
    return this.coordinates.subarray(point * this.latents, (point + 1) * this.latents);
  }
}

/** A row for each place: the chances of the next bin's. `memory` is the time constant in bins. */
export function transitionOf({ places, side }: Grid, memory: number): Float64Array {
  const spacing = places[1] - places[0];
  const kept = Math.exp(-1 / memory);
  const variance = (1 - kept ** 2) / spacing ** 2;
  const chances = new Float64Array(side * side);
  places.forEach((place, from) => {
    const drift = ((kept - 1) * place) / spacing;
    const moving = variance + drift ** 2;
    const chanceOf = (step: number): number => {
      if (variance >= SAMPLED_DEVIATION_MIN ** 2)
        return Math.exp(-((step - drift) ** 2) / (2 * variance));
      // Three steps with the same mean and variance.
      return step === 0 ? 1 - moving : Math.abs(step) === 1 ? (moving + step * drift) / 2 : 0;
    };
    const row = places.map((_, to) => chanceOf(to - from));
    chances.set(
      proportionsOf(row.map((chance) => (chance < CHANCE_MIN ? 0 : chance))),
      from * side,
    );
  });
  return chances;
}

/** Applies a transition along each axis, forwards to a belief or backwards to a likelihood. */
export class Diffusion {
  /** A row for each place that is written, which is not zero from `starts` up to `ends`. */
  private readonly factors: Float64Array;
  private readonly transposed: Float64Array;
  private readonly starts: Int32Array;
  private readonly ends: Int32Array;
  private readonly spare: Float64Array;

  constructor(
    private readonly grid: Grid,
    transition: Float64Array,
    direction: "forwards" | "backwards",
  ) {
    const { side } = grid;
    const turned = transition.map(
      (_, at) => transition[(at % side) * side + Math.floor(at / side)],
    );
    [this.factors, this.transposed] =
      direction === "backwards" ? [transition, turned] : [turned, transition];
    this.starts = new Int32Array(side).fill(side);
    this.ends = new Int32Array(side);
    this.factors.forEach((factor, at) => {
      const row = Math.floor(at / side);
      if (factor === 0) return;
      this.starts[row] = Math.min(this.starts[row], at % side);
      this.ends[row] = (at % side) + 1;
    });
    this.spare = new Float64Array(grid.points);
  }

  apply(values: Float64Array): void {
    if (this.grid.latents === 1) this.onLine(values);
    else this.onSquare(values);
  }

  /** F v, by F's band alone. */
  private onLine(values: Float64Array): void {
    const { factors, starts, ends, spare } = this;
    for (let place = 0; place < values.length; place++) {
      let sum = 0;
      for (let other = starts[place]; other < ends[place]; other++)
        sum += factors[place * values.length + other] * values[other];
      spare[place] = sum;
    }
    values.set(spare);
  }

  /** F V Fᵀ. */
  private onSquare(values: Float64Array): void {
    const { factors, transposed, spare, grid } = this;
    addProduct(spare.fill(0), values, transposed, grid.side);
    addProduct(values.fill(0), factors, spare, grid.side);
  }
}
