// Changes a layer's filters by a term of rank 1, and its factors with them, without factoring afresh.
import { addOuter, factorise, solve } from "../../core/cholesky";
import { Complexes, addMultiple, addProduct, energyOf, gather } from "../../core/complex";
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
  // Aᴴ t as the conjugate of a sum of rows, which reads a large matrix in order.
  const matrix = layer.spectra[bin];
  for (let row = 0; row < rows; row++) {
    addMultiple<V>(inner, matrix[row * columns], columns, probe[row].re, negated<V>(probe[row].im));
  }
  conjugate<V>(inner, columns);
  addProduct<V>(result, matrix, rows, columns, inner);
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

/** The filters' norms, by Parseval. Each filter's energy gathers in a pack of `duals`. */
export function measureNorms<V>(layer: Layer<V>): void {
  const rows = layer.rows;
  const columns = layer.columns;
  const isWide = layer.isWide;
  const sums = layer.duals[0];
  const rowStep = isWide ? 0 : PACK;
  const columnStep = isWide ? PACK : 0;
  layer.duals.clear();
  for (let bin = 0; bin < layer.bins; bin += lanes<V>()) {
    let entry = layer.spectra[bin];
    for (let row = 0; row < rows; row++) {
      let at = row * rowStep + (bin % PACK);
      for (const end = entry[columns]; entry != end; entry = entry[1], at += columnStep) {
        sums[at] = plus<V>(sums[at], entry.energy);
      }
    }
  }
  for (let filter = 0, at = 0; filter < layer.codes.count; filter++, at += PACK) {
    const early = plus<V>(sums.one(at), sums.one(at + 1));
    const sum = plus<V>(early, plus<V>(sums.one(at + 2), sums.one(at + 3)));
    const norm = root<V>(over<V>(sum, real<V>(f32(layer.bins))));
    layer.norms.run.setOne(filter, atLeast<V>(norm, real<V>(NORM_MIN)));
  }
}
