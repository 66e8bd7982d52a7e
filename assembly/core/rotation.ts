// Plane rotations: of a row's features in pairs, and of two rows.
import { Matrix, Place } from "./arena";
import { Run, lanes, minus, plus, real, times } from "./reals";

/**
 * Turns each head of a row in place. A head's first half pairs with its second, and the turn's two
 * columns hold each pair's cosine and sine. The pairs are a multiple of 4.
 */
export function rotate(row: Place, length: i32, turn: Matrix<f32>): void {
  if (ASC_FEATURE_SIMD) rotateAll<v128>(changetype<Run<v128>>(row), length, turn);
  else rotateAll<f32>(changetype<Run<f32>>(row), length, turn);
}

function rotateAll<V>(row: Run<V>, length: i32, turn: Matrix<f32>): void {
  const pairs = turn.rows;
  const cosines = changetype<Run<V>>(turn.address(0));
  const sines = changetype<Run<V>>(turn.address(1));
  for (let head = 0; head < length; head += 2 * pairs) {
    for (let pair = 0; pair < pairs; pair += lanes<V>()) {
      const first = row[head + pair];
      const second = row[head + pairs + pair];
      row[head + pair] = minus<V>(times<V>(first, cosines[pair]), times<V>(second, sines[pair]));
      row[head + pairs + pair] = plus<V>(
        times<V>(second, cosines[pair]),
        times<V>(first, sines[pair]),
      );
    }
  }
}

/** (first, second) ← (c · first − s · second, s · first + c · second). */
export function turnRows(first: Place, second: Place, length: i32, cosine: f32, sine: f32): void {
  if (ASC_FEATURE_SIMD) turnAll<v128>(first, second, length, cosine, sine);
  else turnAll<f32>(first, second, length, cosine, sine);
}

function turnAll<V>(first: Place, second: Place, length: i32, cosine: f32, sine: f32): void {
  const ones = changetype<Run<V>>(first);
  const others = changetype<Run<V>>(second);
  for (let at = 0; at < length; at += lanes<V>()) {
    const one = ones[at];
    const other = others[at];
    ones[at] = minus<V>(times<V>(one, real<V>(cosine)), times<V>(other, real<V>(sine)));
    others[at] = plus<V>(times<V>(one, real<V>(sine)), times<V>(other, real<V>(cosine)));
  }
}
