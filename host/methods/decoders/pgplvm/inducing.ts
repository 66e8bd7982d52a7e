// The tuning curves' Gaussian process, held at inducing points on a lattice. A quadratic B-spline
// carries their values c to any place, f = B c, so K = B Kᶻ Bᵀ and a place touches 3 points an axis.
import { padded } from "../../../math/wasm.ts";
import { addProduct } from "../../../math/doubles.ts";
import { groupBy } from "../../../math/group-by.ts";
import { Cholesky } from "../../../math/cholesky.ts";
import { clamp, dot } from "../../../math/statistics.ts";
import { EXTENT, Grid } from "./grid.ts";

/** The variance of a curve's level about its channel's mean log rate. */
const LEVEL_VARIANCE = 1;
/** Of the kernel's variance. It keeps Kᶻ far from singular. */
const JITTER = 1e-3;

/** ρ exp (−‖x − x′‖² / 2δ²). */
export interface Kernel {
  readonly variance: number;
  readonly width: number;
}

export class Inducing {
  /** It has one point beyond each end of the latent's range. */
  readonly lattice: Grid;
  readonly size: number;
  /** (Kᶻ)⁻¹. */
  readonly precision: Float64Array;
  /** Of Kᶻ. */
  readonly logDeterminant: number;

  constructor(
    latents: number,
    side: number,
    readonly kernel: Kernel,
  ) {
    const lattice = new Grid(latents, side, (EXTENT * (side - 1)) / (side - 2));
    const size = lattice.points;
    const covariance = new Float64Array(size * size).map((_, at) => {
      const [one, other] = [Math.floor(at / size), at % size];
      let square = 0;
      for (let axis = 0; axis < latents; axis++)
        square += (lattice.at(one)[axis] - lattice.at(other)[axis]) ** 2;
      const share = Math.exp(-square / (2 * kernel.width ** 2)) + (one === other ? JITTER : 0);
      return LEVEL_VARIANCE + kernel.variance * share;
    });
    const factor = new Cholesky(covariance, size);
    this.lattice = lattice;
    this.size = size;
    this.precision = factor.inverse();
    this.logDeterminant = factor.logDeterminant;
  }

  /** (Kᶻ)⁻¹ c. */
  restoring(values: Float64Array): Float64Array {
    return values.map((_, row) => dot(values, this.precision, row * this.size));
  }
}

/** The places that touch the same points, and so add to the same block of Bᵀ W B. */
interface Patch {
  readonly places: readonly number[];
  /** Where in the lower triangle each pair of those points is. */
  readonly entries: readonly number[];
  /** For each place, the product of each pair's weights. */
  readonly products: Float64Array;
  /** Room for its places' part of W, and for its block. */
  readonly factors: Float64Array;
  readonly block: Float64Array;
}

/** B for some places, as the `taps` entries of each row that are not zero, in rising order. */
export class Stencil {
  readonly length: number;
  readonly taps: number;
  readonly points: Int32Array;
  readonly weights: Float64Array;
  /** Of the weights, along each latent. Beyond the range a curve is flat. */
  readonly slopes: Float64Array[];
  private readonly size: number;
  private patches?: Patch[];

  constructor({ lattice }: Inducing, coordinates: Float64Array) {
    const { latents, side, places } = lattice;
    const spacing = places[1] - places[0];
    const taps = 3 ** latents;
    this.size = lattice.points;
    this.length = coordinates.length / latents;
    this.taps = taps;
    this.points = new Int32Array(this.length * taps);
    this.weights = new Float64Array(this.length * taps).fill(1);
    this.slopes = Array.from({ length: latents }, () => this.weights.slice());
    coordinates.forEach((coordinate, at) => {
      const axis = at % latents;
      const position = (clamp(coordinate, -EXTENT, EXTENT) - places[0]) / spacing;
      const nearest = clamp(Math.round(position), 1, side - 2);
      const past = position - nearest;
      const gain = Math.abs(coordinate) > EXTENT ? 0 : 1 / spacing;
      const weights = [(0.5 - past) ** 2 / 2, 0.75 - past ** 2, (0.5 + past) ** 2 / 2];
      const slopes = [gain * (past - 0.5), -2 * gain * past, gain * (past + 0.5)];
      for (let tap = 0, index = Math.floor(at / latents) * taps; tap < taps; tap++, index++) {
        const own = axis === 0 ? tap % 3 : Math.floor(tap / 3);
        this.points[index] += (nearest - 1 + own) * (axis === 0 ? 1 : side);
        this.weights[index] *= weights[own];
        for (let along = 0; along < latents; along++)
          this.slopes[along][index] *= along === axis ? slopes[own] : weights[own];
      }
    });
  }

  /** B c. */
  read(values: Float64Array): Float64Array {
    const { length, taps, points, weights } = this;
    const result = new Float64Array(length);
    for (let place = 0, index = 0; place < length; place++) {
      let sum = 0;
      for (let tap = 0; tap < taps; tap++, index++) sum += weights[index] * values[points[index]];
      result[place] = sum;
    }
    return result;
  }

  /** Bᵀ r. */
  gather(amounts: Float64Array): Float64Array {
    const { length, taps, points, weights } = this;
    const result = new Float64Array(this.size);
    for (let place = 0, index = 0; place < length; place++) {
      for (let tap = 0; tap < taps; tap++, index++)
        result[points[index]] += weights[index] * amounts[place];
    }
    return result;
  }

  /** Factors H = (Kᶻ)⁻¹ + Bᵀ W B, for a diagonal W. */
  curvature({ precision }: Inducing, diagonal: Float64Array): Cholesky {
    const matrix = precision.slice();
    this.patches ??= this.findPatches();
    for (const { places, entries, products, factors, block } of this.patches) {
      for (let at = 0; at < places.length; at++) factors[at] = diagonal[places[at]];
      addProduct(block.fill(0), factors, products, block.length);
      for (let pair = 0; pair < entries.length; pair++) matrix[entries[pair]] += block[pair];
    }
    return new Cholesky(matrix, this.size);
  }

  private findPatches(): Patch[] {
    const { length, taps, points, weights, size } = this;
    const groups = groupBy([...Array(length).keys()], (place) => points[place * taps]);
    const pairs = Array.from({ length: taps }).flatMap((_, one) =>
      Array.from({ length: one + 1 }, (__, other) => [one, other]),
    );
    const width = padded(pairs.length);
    return groups.map((places) => {
      const products = new Float64Array(places.length * width);
      places.forEach((place, row) =>
        pairs.forEach(([one, other], pair) => {
          products[row * width + pair] =
            weights[place * taps + one] * weights[place * taps + other];
        }),
      );
      const own = points.subarray(places[0] * taps);
      return {
        places,
        entries: pairs.map(([one, other]) => own[one] * size + own[other]),
        products,
        factors: new Float64Array(places.length),
        block: new Float64Array(width),
      };
    });
  }
}
