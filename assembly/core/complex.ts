// Complex vectors and matrices, one for each frequency. Four frequencies lie side by side in a tile,
// so a tile's matrix is contiguous and each lane works on a frequency of its own.
import { PACK, Runs, bytesOf, minus, plus, real, times } from "./reals";

/** The real part of (a + ib)(c + id). */
export function realOf<V>(a: V, b: V, c: V, d: V): V {
  return minus<V>(times<V>(a, c), times<V>(b, d));
}

export function imagOf<V>(a: V, b: V, c: V, d: V): V {
  return plus<V>(times<V>(a, d), times<V>(b, c));
}

/** The real part of (a − ib)(c + id). */
export function realOfConjugate<V>(a: V, b: V, c: V, d: V): V {
  return plus<V>(times<V>(a, c), times<V>(b, d));
}

export function imagOfConjugate<V>(a: V, b: V, c: V, d: V): V {
  return minus<V>(times<V>(a, d), times<V>(b, c));
}

/** Complex numbers, each a pack of real parts and then a pack of imaginary parts. */
@unmanaged
export class Complexes<V> {
  @inline
  get re(): V {
    return load<V>(changetype<usize>(this));
  }

  @inline
  get im(): V {
    return load<V>(changetype<usize>(this), sizeof<V>() == 8 ? 32 : 16);
  }

  @inline
  get energy(): V {
    return realOfConjugate<V>(this.re, this.im, this.re, this.im);
  }

  @inline
  set(re: V, im: V): void {
    store<V>(changetype<usize>(this), re);
    store<V>(changetype<usize>(this), im, sizeof<V>() == 8 ? 32 : 16);
  }

  /** Those from an index on. */
  @inline
  @operator("[]")
  from(index: i32): Complexes<V> {
    return changetype<Complexes<V>>(changetype<usize>(this) + bytesOf<V>(2 * PACK * index));
  }

  /**
   * Adds or subtracts Σ first[k · step] second[k], over at least one term, in order. `conjugates`
   * takes the conjugate of each of the first. Both flags are constants where it is called.
   */
  @inline
  addDot(
    first: Complexes<V>,
    step: i32,
    second: Complexes<V>,
    count: i32,
    conjugates: bool,
    subtracts: bool,
  ): void {
    let re = this.re;
    let im = this.im;
    let left = first;
    let right = second;
    const end = second[count];
    do {
      const a = left.re;
      const b = left.im;
      const c = right.re;
      const d = right.im;
      const termRe = conjugates ? realOfConjugate<V>(a, b, c, d) : realOf<V>(a, b, c, d);
      const termIm = conjugates ? imagOfConjugate<V>(a, b, c, d) : imagOf<V>(a, b, c, d);
      re = subtracts ? minus<V>(re, termRe) : plus<V>(re, termRe);
      im = subtracts ? minus<V>(im, termIm) : plus<V>(im, termIm);
      left = left[step];
    } while ((right = right[1]) != end);
    this.set(re, im);
  }
}

/** The record of complex numbers for each frequency, or of scratch for one. */
@unmanaged
export class Tiles<V> {
  readonly data: usize;
  /** The reals in a tile. */
  readonly length: i32;

  /** Those of `lanes` frequencies, from one on. */
  @inline
  @operator("[]")
  get(bin: i32): Complexes<V> {
    return changetype<Complexes<V>>(this.data + bytesOf<V>((bin >> 2) * this.length + (bin & 3)));
  }
}

/** target += (re + i·im) · source, over any number of terms. */
export function addMultiple<V>(
  target: Complexes<V>,
  source: Complexes<V>,
  count: i32,
  re: V,
  im: V,
): void {
  for (const end = target[count]; target != end; target = target[1], source = source[1]) {
    const c = source.re;
    const d = source.im;
    target.set(
      plus<V>(target.re, realOf<V>(re, im, c, d)),
      plus<V>(target.im, imagOf<V>(re, im, c, d)),
    );
  }
}

/** target += A · source, where A has `rows` rows of `columns` each. */
export function addProduct<V>(
  target: Complexes<V>,
  matrix: Complexes<V>,
  rows: i32,
  columns: i32,
  source: Complexes<V>,
): void {
  for (let row = 0; row < rows; row++) {
    target[row].addDot(matrix[row * columns], 1, source, columns, false, false);
  }
}

/** target += Aᴴ · source. */
export function addAdjointProduct<V>(
  target: Complexes<V>,
  matrix: Complexes<V>,
  rows: i32,
  columns: i32,
  source: Complexes<V>,
): void {
  for (let column = 0; column < columns; column++) {
    target[column].addDot(matrix[column], columns, source, rows, true, false);
  }
}

export function energyOf<V>(source: Complexes<V>, count: i32): V {
  let sum = real<V>(0);
  for (let index = 0; index < count; index++) sum = plus<V>(sum, source[index].energy);
  return sum;
}

/** Takes a frequency of each spectrum, times a factor. */
export function gather<V>(target: Complexes<V>, spectra: Runs<V>, bin: i32, factor: V): void {
  const step = bytesOf<V>(spectra.length);
  const half = bytesOf<V>(spectra.length >> 1);
  const end = target[spectra.count];
  let place = spectra[0].at(bin);
  do {
    target.set(times<V>(factor, load<V>(place)), times<V>(factor, load<V>(place + half)));
    place += step;
  } while ((target = target[1]) != end);
}

/** Puts a frequency of each spectrum back, times a factor. */
export function scatter<V>(spectra: Runs<V>, bin: i32, source: Complexes<V>, factor: V): void {
  const step = bytesOf<V>(spectra.length);
  const half = bytesOf<V>(spectra.length >> 1);
  const end = source[spectra.count];
  let place = spectra[0].at(bin);
  do {
    store<V>(place, times<V>(factor, source.re));
    store<V>(place + half, times<V>(factor, source.im));
    place += step;
  } while ((source = source[1]) != end);
}
