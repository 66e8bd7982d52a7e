// One layer of a convolutional dictionary, and the two halves of its step of ADMM. It minimises
//   μ/2 ‖input − E a‖² + λ ‖z‖₁,  with z = r a,
// where r holds the norms of the filters in E, so that a filter can change with no rescaling of the factors.
import { solve } from "../../core/cholesky";
import { Tiles, addAdjointProduct, addProduct, gather, scatter } from "../../core/complex";
import { toRuns, toSpectra } from "../../core/fourier";
import {
  Reals,
  Runs,
  between,
  lanes,
  minus,
  negated,
  over,
  plus,
  real,
  times,
} from "../../core/reals";

export const enum Weight {
  Rho,
  Lambda,
  Mu,
  /** α − 1. */
  Relaxation,
}

@unmanaged
export class Layer<V> {
  readonly taps: i32;
  readonly weights: Reals<V>;
  readonly twiddles: Tiles<V>;
  /** A, which is E or Eᴴ, whichever has no more rows than columns. */
  readonly spectra: Tiles<V>;
  /** Of ρI + A Aᴴ. */
  readonly factors: Tiles<V>;
  readonly norms: Reals<V>;
  /** A run for each channel: the input's spectrum before a solve, and the residual's after. */
  readonly signal: Runs<V>;
  /** A run for each filter: z/r + g before a solve, and a after. */
  readonly coefficients: Runs<V>;
  /** z. */
  readonly codes: Runs<V>;
  /** g. */
  readonly duals: Runs<V>;
  /** Room for one frequency: three vectors as long as a row of A. */
  readonly vectors: Tiles<V>;

  @inline
  get isWide(): bool {
    return this.signal.count <= this.codes.count;
  }

  @inline
  get rows(): i32 {
    return min(this.signal.count, this.codes.count);
  }

  @inline
  get columns(): i32 {
    return max(this.signal.count, this.codes.count);
  }

  @inline
  get bins(): i32 {
    return this.codes.length >> 1;
  }

  @inline
  weight(which: Weight): V {
    return this.weights.run.one(which);
  }
}

export function forget<V>(layer: Layer<V>): void {
  layer.coefficients.clear();
  layer.codes.clear();
  layer.duals.clear();
}

/** a = (ρI + EᴴE)⁻¹ (Eᴴ input + ρ t), with t = z/r + g. It leaves the residual's spectrum over N/2. */
export function solveLayer<V>(layer: Layer<V>): void {
  const rows = layer.rows;
  const columns = layer.columns;
  const bins = layer.bins;
  const signal = layer.signal;
  const coefficients = layer.coefficients;
  const short = layer.vectors[0];
  const long = short[columns];
  const rho = layer.weight(Weight.Rho);
  const unit = over<V>(real<V>(1), real<V>(f32(bins)));
  toSpectra<V>(coefficients, layer.twiddles);
  for (let bin = 0; bin < bins; bin += lanes<V>()) {
    // By Woodbury, y = Q⁻¹ (input − E t) gives a = t + Eᴴ y, and the residual is ρ y.
    // Directly, y = Q⁻¹ (−Eᴴ input − ρ t) is −a, and the residual is input + E y.
    const isWide = layer.isWide;
    const matrix = layer.spectra[bin];
    const shorts = isWide ? signal : coefficients;
    const longs = isWide ? coefficients : signal;
    gather<V>(short, shorts, bin, isWide ? unit : negated<V>(times<V>(rho, unit)));
    gather<V>(long, longs, bin, negated<V>(unit));
    addProduct<V>(short, matrix, rows, columns, long);
    solve<V>(short, layer.factors[bin], rows);
    gather<V>(long, longs, bin, unit);
    addAdjointProduct<V>(long, matrix, rows, columns, short);
    scatter<V>(longs, bin, long, real<V>(1));
    scatter<V>(shorts, bin, short, isWide ? rho : real<V>(-1));
  }
  toRuns<V>(coefficients, layer.twiddles);
}

/**
 * g += (α − 1)(z/r − a);  z = S(μ′ E′a′ + ρμ (a − g)/r) · r² / (ρμ + μ′r²);  g += z/r − a.
 * The primes are the next layer's, whose signal holds z − E′a′ in time. The last layer has μ′ = 0.
 */
export function shrinkLayer<V>(layer: Layer<V>, next: Layer<V> | null): void {
  const length = layer.codes.length;
  const relaxation = layer.weight(Weight.Relaxation);
  const lambda = layer.weight(Weight.Lambda);
  const rhoMu = times<V>(layer.weight(Weight.Rho), layer.weight(Weight.Mu));
  const nextMu = next ? next.weight(Weight.Mu) : real<V>(0);
  for (let filter = 0; filter < layer.codes.count; filter++) {
    const norm = layer.norms.run.one(filter);
    const inverse = over<V>(real<V>(1), norm);
    const square = times<V>(norm, norm);
    const scale = over<V>(square, plus<V>(rhoMu, times<V>(nextMu, square)));
    const ownShare = times<V>(scale, times<V>(rhoMu, inverse));
    const nextShare = times<V>(scale, nextMu);
    const threshold = times<V>(scale, lambda);
    const coefficients = layer.coefficients[filter];
    const codes = layer.codes[filter];
    const duals = layer.duals[filter];
    const residual = next ? next.signal[filter] : codes;
    let at = 0;
    do {
      const a = coefficients[at];
      const before = codes[at];
      const g = plus<V>(duals[at], times<V>(relaxation, minus<V>(times<V>(before, inverse), a)));
      let wanted = times<V>(ownShare, minus<V>(a, g));
      if (next) wanted = plus<V>(wanted, times<V>(nextShare, minus<V>(before, residual[at])));
      const z = minus<V>(wanted, between<V>(wanted, negated<V>(threshold), threshold));
      const scaled = times<V>(z, inverse);
      const dual = plus<V>(g, minus<V>(scaled, a));
      codes[at] = z;
      duals[at] = dual;
      coefficients[at] = plus<V>(scaled, dual);
    } while ((at += lanes<V>()) < length);
  }
}
