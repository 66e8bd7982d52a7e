// Changes a layer's filters by a term of rank 1, and its factors with them, without factoring afresh.
import { addOuter, factorise, solve } from "../../core/cholesky";
import {
  Complexes,
  addAdjointProduct,
  addMultiple,
  addProduct,
  energyOf,
  gather,
} from "../../core/complex";
import { toSpectra } from "../../core/fourier";
import {
  PACK,
  atLeast,
  isBelow,
  isDouble,
  lanes,
  minus,
  negated,
  over,
  plus,
  real,
  root,
  times,
} from "../../core/reals";
import { Layer, Weight } from "./layer";

const NORM_MIN: f32 = 1 / 64.0;
/** Keeps the ratio of two energies finite when either is 0. */
const ENERGY_MIN: f32 = 1e-20;

/**
 * E += u vᵀ, where each channel's u is the first of its run in `signal`, and each filter's v is its
 * run in `coefficients`. Gives the tiles whose factors failed and were made afresh.
 */
export function addTerm<V>(layer: Layer<V>): i32 {
  toSpectra<V>(layer.coefficients, layer.twiddles);
  let refactored = 0;
  for (let tile = 0; tile < layer.bins; tile += PACK) {
    let isSound = true;
    for (let bin = tile; bin < tile + PACK; bin += lanes<V>()) {
      if (!(addTermAt<V>(layer, bin) && passesProbe<V>(layer, bin))) isSound = false;
    }
    if (!isSound) refactorTile<V>(layer, tile);
    refactored += i32(!isSound);
  }
  return refactored;
}

/**
 * A += p qᴴ changes Q by p wᴴ + w pᴴ, where w = A q + ½‖q‖² p. That is ½(p + w)(p + w)ᴴ less
 * ½(p − w)(p − w)ᴴ, which cancel least once p and w are scaled to one norm.
 */
function addTermAt<V>(layer: Layer<V>, bin: i32): bool {
  const rows = layer.rows;
  const columns = layer.columns;
  const matrix = layer.spectra[bin];
  const p = layer.vectors[0];
  const q = p[columns];
  const w = q[columns];
  const zero = real<V>(0);
  const half = real<V>(0.5);
  const u = layer.isWide ? p : q;
  const v = layer.isWide ? q : p;
  for (let row = 0; row < layer.signal.count; row++) u[row].set(layer.signal[row].one(0), zero);
  gather<V>(v, layer.coefficients, bin, real<V>(1));
  conjugate<V>(v, layer.codes.count);

  const halfEnergy = times<V>(half, energyOf<V>(q, columns));
  for (let row = 0; row < rows; row++) {
    w[row].set(times<V>(halfEnergy, p[row].re), times<V>(halfEnergy, p[row].im));
  }
  addProduct<V>(w, matrix, rows, columns, q);
  conjugate<V>(q, columns);
  for (let row = 0; row < rows; row++) {
    addMultiple<V>(matrix[row * columns], q, columns, p[row].re, p[row].im);
  }

  const least = real<V>(ENERGY_MIN);
  const ratio = over<V>(plus<V>(energyOf<V>(w, rows), least), plus<V>(energyOf<V>(p, rows), least));
  const scale = root<V>(root<V>(ratio));
  const inverse = over<V>(real<V>(1), scale);
  for (let row = 0; row < rows; row++) {
    const pRe = times<V>(p[row].re, scale);
    const pIm = times<V>(p[row].im, scale);
    const wRe = times<V>(w[row].re, inverse);
    const wIm = times<V>(w[row].im, inverse);
    p[row].set(plus<V>(pRe, wRe), plus<V>(pIm, wIm));
    w[row].set(minus<V>(pRe, wRe), minus<V>(pIm, wIm));
  }
  // No true pivot is under ρ.
  const pivotMin = times<V>(half, layer.weight(Weight.Rho));
  const factors = layer.factors[bin];
  return (
    addOuter<V>(factors, p, rows, half, pivotMin) &&
    addOuter<V>(factors, w, rows, negated<V>(half), pivotMin)
  );
}

function conjugate<V>(vector: Complexes<V>, count: i32): void {
  for (let at = 0; at < count; at++) vector[at].set(vector[at].re, negated<V>(vector[at].im));
}

/** Whether Q⁻¹ (Q t) is still near t, with Q taken from the filters and its inverse from the factors. */
function passesProbe<V>(layer: Layer<V>, bin: i32): bool {
  const rows = layer.rows;
  const columns = layer.columns;
  const probe = layer.vectors[0];
  const inner = probe[columns];
  const result = inner[columns];
  const rho = layer.weight(Weight.Rho);
  for (let row = 0; row < rows; row++) {
    // Signs with no short period, so that no error hides by symmetry.
    const signs = (row + 1) * 0x9e3779b9;
    probe[row].set(real<V>(signs < 0 ? -1 : 1), real<V>(signs << 1 < 0 ? -1 : 1));
    result[row].set(times<V>(rho, probe[row].re), times<V>(rho, probe[row].im));
  }
  for (let column = 0; column < columns; column++) inner[column].set(real<V>(0), real<V>(0));
  addAdjointProduct<V>(inner, layer.spectra[bin], rows, columns, probe);
  addProduct<V>(result, layer.spectra[bin], rows, columns, inner);
  solve<V>(result, layer.factors[bin], rows);
  addMultiple<V>(result, probe, rows, real<V>(-1), real<V>(0));
  const tolerance: f32 = isDouble<V>() ? 1e-10 : 1e-4;
  return isBelow<V>(energyOf<V>(result, rows), real<V>(f32(rows << 1) * tolerance * tolerance));
}

function refactorTile<V>(layer: Layer<V>, tile: i32): void {
  const rho = layer.weight(Weight.Rho);
  for (let bin = tile; bin < tile + PACK; bin += lanes<V>()) {
    factorise<V>(layer.factors[bin], layer.spectra[bin], layer.rows, layer.columns, rho);
  }
}

export function refactor<V>(layer: Layer<V>): void {
  for (let tile = 0; tile < layer.bins; tile += PACK) refactorTile<V>(layer, tile);
}

/** The filters' norms, by Parseval. Each filter's energy gathers in the first pack of its run in `duals`. */
export function measureNorms<V>(layer: Layer<V>): void {
  const rows = layer.rows;
  const columns = layer.columns;
  const sums = layer.duals;
  const filterStep = layer.isWide ? 1 : columns;
  const channelStep = layer.isWide ? columns : 1;
  const channels = layer.isWide ? rows : columns;
  sums.clear();
  for (let bin = 0; bin < layer.bins; bin += lanes<V>()) {
    for (let filter = 0; filter < sums.count; filter++) {
      let sum = sums[filter][bin % PACK];
      let entry = layer.spectra[bin][filter * filterStep];
      for (let left = channels; left > 0; left--, entry = entry[channelStep]) {
        sum = plus<V>(sum, entry.energy);
      }
      sums[filter][bin % PACK] = sum;
    }
  }
  for (let filter = 0; filter < sums.count; filter++) {
    const pack = sums[filter];
    const sum = plus<V>(plus<V>(pack.one(0), pack.one(1)), plus<V>(pack.one(2), pack.one(3)));
    const norm = root<V>(over<V>(sum, real<V>(f32(layer.bins))));
    layer.norms.run.setOne(filter, atLeast<V>(norm, real<V>(NORM_MIN)));
  }
}
