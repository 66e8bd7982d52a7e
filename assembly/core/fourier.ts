// The transform that turns negacyclic convolution into products: a run of N reals, read as a
// polynomial, is evaluated at the N/2 roots of z^(N/2) = i. That takes no pass to unpack a real
// signal, and no frequency is special. The first half of a run is the real parts, in time and in
// frequency alike. The frequencies are left in an order of the transform's own.
//
// The table has three twiddles s, s², s³ for each block of each pass, as host/methods/restorers/multilayer/
// twiddles.ts writes them. N is a power of two, from 64 up.
import { Complexes, Tiles, imagOf, imagOfConjugate, realOf, realOfConjugate } from "./complex";
import { PACK, Runs, bytesOf, lanes, minus, plus } from "./reals";

const TWIDDLES = 3;

/** Turns each run into its spectrum. */
export function toSpectra<V>(runs: Runs<V>, table: Tiles<V>): void {
  const bins = runs.length >> 1;
  let twiddles = table[0];
  let span = bins;
  if (ctz(bins) & 1) {
    splitInTwo<V>(runs, twiddles, false);
    twiddles = twiddles[TWIDDLES];
    span >>= 1;
  }
  for (; span > PACK; span >>= 2) {
    pass<V>(runs, span, twiddles);
    twiddles = twiddles[TWIDDLES * (bins >> ctz(span))];
  }
  // The last blocks are as short as a pack, so four of them are turned to lie across the lanes.
  transposeAll<V>(runs);
  pass<V>(runs, PACK * PACK, twiddles);
}

/** Turns each spectrum back into its run, times N/2. */
export function toRuns<V>(runs: Runs<V>, table: Tiles<V>): void {
  const bins = runs.length >> 1;
  let twiddles = table[0][(table.length >> 3) - TWIDDLES * (bins >> 4)];
  passBack<V>(runs, PACK * PACK, twiddles);
  transposeAll<V>(runs);
  for (let span = PACK * PACK; span <= bins; span <<= 2) {
    twiddles = twiddles[-TWIDDLES * (bins >> ctz(span))];
    passBack<V>(runs, span, twiddles);
  }
  if (ctz(bins) & 1) splitInTwo<V>(runs, table[0], true);
}

/** (a, b) → (a + s b, a − s b) on the halves of each run, or back. */
function splitInTwo<V>(runs: Runs<V>, twiddle: Complexes<V>, isBack: bool): void {
  const half = bytesOf<V>(runs.length >> 1);
  const quarter = half >> 1;
  const sRe = twiddle.re;
  const sIm = twiddle.im;
  for (let run = runs.data, last = runs[runs.count].at(0); run < last; run += 2 * half) {
    let re = run;
    do {
      const im = re + half;
      const aRe = load<V>(re);
      const aIm = load<V>(im);
      const bRe = load<V>(re + quarter);
      const bIm = load<V>(im + quarter);
      if (isBack) {
        const lessRe = minus<V>(aRe, bRe);
        const lessIm = minus<V>(aIm, bIm);
        put<V>(re, im, plus<V>(aRe, bRe), plus<V>(aIm, bIm));
        putTurnedBack<V>(re + quarter, im + quarter, sRe, sIm, lessRe, lessIm);
      } else {
        const turnedRe = realOf<V>(sRe, sIm, bRe, bIm);
        const turnedIm = imagOf<V>(sRe, sIm, bRe, bIm);
        put<V>(re, im, plus<V>(aRe, turnedRe), plus<V>(aIm, turnedIm));
        put<V>(re + quarter, im + quarter, minus<V>(aRe, turnedRe), minus<V>(aIm, turnedIm));
      }
    } while ((re += sizeof<V>()) < run + quarter);
  }
}

/** Quarter j of each block of `span` becomes a + iʲ s b + (−1)ʲ s² c + (−i)ʲ s³ d. */
function pass<V>(runs: Runs<V>, span: i32, twiddles: Complexes<V>): void {
  const half = bytesOf<V>(runs.length >> 1);
  const quarter = bytesOf<V>(span >> 2);
  const last = runs[runs.count].at(0);
  for (let block: usize = 0; block < half; block += 4 * quarter, twiddles = twiddles[TWIDDLES]) {
    for (let at: usize = 0; at < quarter; at += sizeof<V>()) {
      const s = laneOf<V>(twiddles, at);
      let re = runs.data + block + at;
      do {
        const im = re + half;
        const bRe = load<V>(re + quarter);
        const bIm = load<V>(im + quarter);
        const dRe = load<V>(re + 3 * quarter);
        const dIm = load<V>(im + 3 * quarter);
        const sbRe = realOf<V>(s.re, s.im, bRe, bIm);
        const sbIm = imagOf<V>(s.re, s.im, bRe, bIm);
        const sdRe = realOf<V>(s[2].re, s[2].im, dRe, dIm);
        const sdIm = imagOf<V>(s[2].re, s[2].im, dRe, dIm);
        const oddRe = plus<V>(sbRe, sdRe);
        const oddIm = plus<V>(sbIm, sdIm);
        const oddLessRe = minus<V>(sbRe, sdRe);
        const oddLessIm = minus<V>(sbIm, sdIm);

        const cRe = load<V>(re + 2 * quarter);
        const cIm = load<V>(im + 2 * quarter);
        const scRe = realOf<V>(s[1].re, s[1].im, cRe, cIm);
        const scIm = imagOf<V>(s[1].re, s[1].im, cRe, cIm);
        const aRe = load<V>(re);
        const aIm = load<V>(im);
        const evenRe = plus<V>(aRe, scRe);
        const evenIm = plus<V>(aIm, scIm);
        const lessRe = minus<V>(aRe, scRe);
        const lessIm = minus<V>(aIm, scIm);

        put<V>(re, im, plus<V>(evenRe, oddRe), plus<V>(evenIm, oddIm));
        put<V>(re + quarter, im + quarter, minus<V>(lessRe, oddLessIm), plus<V>(lessIm, oddLessRe));
        put<V>(
          re + 2 * quarter,
          im + 2 * quarter,
          minus<V>(evenRe, oddRe),
          minus<V>(evenIm, oddIm),
        );
        put<V>(
          re + 3 * quarter,
          im + 3 * quarter,
          plus<V>(lessRe, oddLessIm),
          minus<V>(lessIm, oddLessRe),
        );
      } while ((re += 2 * half) < last);
    }
  }
}

/** Undoes `pass`, but for a factor of 4. */
function passBack<V>(runs: Runs<V>, span: i32, twiddles: Complexes<V>): void {
  const half = bytesOf<V>(runs.length >> 1);
  const quarter = bytesOf<V>(span >> 2);
  const last = runs[runs.count].at(0);
  for (let block: usize = 0; block < half; block += 4 * quarter, twiddles = twiddles[TWIDDLES]) {
    for (let at: usize = 0; at < quarter; at += sizeof<V>()) {
      const s = laneOf<V>(twiddles, at);
      let re = runs.data + block + at;
      do {
        const im = re + half;
        const firstRe = load<V>(re);
        const firstIm = load<V>(im);
        const thirdRe = load<V>(re + 2 * quarter);
        const thirdIm = load<V>(im + 2 * quarter);
        const evenRe = plus<V>(firstRe, thirdRe);
        const evenIm = plus<V>(firstIm, thirdIm);
        const oddRe = minus<V>(firstRe, thirdRe);
        const oddIm = minus<V>(firstIm, thirdIm);

        const secondRe = load<V>(re + quarter);
        const secondIm = load<V>(im + quarter);
        const fourthRe = load<V>(re + 3 * quarter);
        const fourthIm = load<V>(im + 3 * quarter);
        const lessRe = plus<V>(secondRe, fourthRe);
        const lessIm = plus<V>(secondIm, fourthIm);
        const oddLessRe = minus<V>(secondIm, fourthIm);
        const oddLessIm = minus<V>(fourthRe, secondRe);

        put<V>(re, im, plus<V>(evenRe, lessRe), plus<V>(evenIm, lessIm));
        putTurnedBack<V>(
          re + 2 * quarter,
          im + 2 * quarter,
          s[1].re,
          s[1].im,
          minus<V>(evenRe, lessRe),
          minus<V>(evenIm, lessIm),
        );
        putTurnedBack<V>(
          re + quarter,
          im + quarter,
          s.re,
          s.im,
          plus<V>(oddRe, oddLessRe),
          plus<V>(oddIm, oddLessIm),
        );
        putTurnedBack<V>(
          re + 3 * quarter,
          im + 3 * quarter,
          s[2].re,
          s[2].im,
          minus<V>(oddRe, oddLessRe),
          minus<V>(oddIm, oddLessIm),
        );
      } while ((re += 2 * half) < last);
    }
  }
}

/** The twiddles of the lane that is some bytes into a block. */
function laneOf<V>(twiddles: Complexes<V>, at: usize): Complexes<V> {
  const lane: usize = lanes<V>() == PACK ? 0 : at & (bytesOf<V>(PACK) - 1);
  return changetype<Complexes<V>>(changetype<usize>(twiddles) + lane);
}

function put<V>(re: usize, im: usize, valueRe: V, valueIm: V): void {
  store<V>(re, valueRe);
  store<V>(im, valueIm);
}

/** Stores a value times the conjugate of a twiddle. */
function putTurnedBack<V>(re: usize, im: usize, sRe: V, sIm: V, valueRe: V, valueIm: V): void {
  store<V>(re, realOfConjugate<V>(sRe, sIm, valueRe, valueIm));
  store<V>(im, imagOfConjugate<V>(sRe, sIm, valueRe, valueIm));
}

/** Transposes every sixteen reals as a square. */
function transposeAll<V>(runs: Runs<V>): void {
  const last = runs[runs.count].at(0);
  let at = runs.data;
  do {
    if (isVector<V>()) {
      const first = v128.load(at);
      const second = v128.load(at, 16);
      const third = v128.load(at, 32);
      const fourth = v128.load(at, 48);
      const earlyTop = f32x4.shuffle(first, second, 0, 4, 1, 5);
      const lateTop = f32x4.shuffle(first, second, 2, 6, 3, 7);
      const earlyBottom = f32x4.shuffle(third, fourth, 0, 4, 1, 5);
      const lateBottom = f32x4.shuffle(third, fourth, 2, 6, 3, 7);
      v128.store(at, i64x2.shuffle(earlyTop, earlyBottom, 0, 2));
      v128.store(at, i64x2.shuffle(earlyTop, earlyBottom, 1, 3), 16);
      v128.store(at, i64x2.shuffle(lateTop, lateBottom, 0, 2), 32);
      v128.store(at, i64x2.shuffle(lateTop, lateBottom, 1, 3), 48);
    } else {
      swap<V>(at + bytesOf<V>(1), at + bytesOf<V>(4));
      swap<V>(at + bytesOf<V>(2), at + bytesOf<V>(8));
      swap<V>(at + bytesOf<V>(3), at + bytesOf<V>(12));
      swap<V>(at + bytesOf<V>(6), at + bytesOf<V>(9));
      swap<V>(at + bytesOf<V>(7), at + bytesOf<V>(13));
      swap<V>(at + bytesOf<V>(11), at + bytesOf<V>(14));
    }
  } while ((at += bytesOf<V>(PACK * PACK)) < last);
}

function swap<V>(one: usize, other: usize): void {
  const held = load<V>(one);
  store<V>(one, load<V>(other));
  store<V>(other, held);
}
