// Smooth functions of floats, from the four operations alone, so that every engine gives the same bits.
import {
  Run,
  atLeast,
  atMost,
  between,
  lanes,
  minus,
  negated,
  over,
  plus,
  real,
  times,
} from "./reals";
import { Place } from "./arena";

export const enum Curve {
  Exp,
  Log,
  Sigmoid,
  Tanh,
  /** In its usual form by tanh. */
  Gelu,
  Relu,
  Softplus,
}

const LOG2_E: f32 = 1.442695;
/** ln 2 in two parts, of which the first times a small whole number is exact. */
const LN2_HIGH: f32 = 0.693359375;
const LN2_LOW: f32 = -0.00021219444;
/** Adding this rounds to a whole number, which the sum's low bits then hold. */
const ROUNDER: f32 = 12582912;
const FRACTION_BITS = 23;
const ROOT_HALF_BITS = 0x3f3504f3;

/** Replaces each of `length` floats, a multiple of 4, by the curve's value there. */
export function bend(values: Place, length: i32, curve: Curve): void {
  if (ASC_FEATURE_SIMD) bendAll<v128>(changetype<Run<v128>>(values), length, curve);
  else bendAll<f32>(changetype<Run<f32>>(values), length, curve);
}

function bendAll<V>(values: Run<V>, length: i32, curve: Curve): void {
  for (let at = 0; at < length; at += lanes<V>()) values[at] = valueOf<V>(curve, values[at]);
}

function valueOf<V>(curve: Curve, value: V): V {
  if (curve == Curve.Relu) return atLeast<V>(value, real<V>(0));
  if (curve == Curve.Exp) return inline.always(exponential<V>(value));
  if (curve == Curve.Log) return logarithm<V>(value);
  if (curve == Curve.Softplus) return softplus<V>(value);
  // The rest are each a factor times the sigmoid of something, less a constant.
  let factor = real<V>(1);
  let inner = value;
  if (curve == Curve.Tanh) {
    factor = real<V>(2);
    inner = plus<V>(value, value);
  } else if (curve == Curve.Gelu) {
    factor = value;
    inner = times<V>(value, step<V>(times<V>(value, value), real<V>(0.071354814), 1.5957692));
  }
  const bent = over<V>(
    factor,
    plus<V>(real<V>(1), inline.always(exponential<V>(negated<V>(inner)))),
  );
  return curve == Curve.Tanh ? minus<V>(bent, real<V>(1)) : bent;
}

/** One of Horner's rule. */
function step<V>(point: V, sum: V, term: f32): V {
  return plus<V>(times<V>(sum, point), real<V>(term));
}

/** eˣ = 2ⁿ eʳ with |r| ≤ ln 2 / 2, to 3 parts in 10⁷. x is held to ±80, so no result is 0 or infinite. */
export function exponential<V>(value: V): V {
  const held = between<V>(value, real<V>(-80), real<V>(80));
  const shifted = step<V>(held, real<V>(LOG2_E), ROUNDER);
  const whole = minus<V>(shifted, real<V>(ROUNDER));
  const coarse = minus<V>(held, times<V>(whole, real<V>(LN2_HIGH)));
  const rest = minus<V>(coarse, times<V>(whole, real<V>(LN2_LOW)));
  let sum = step<V>(rest, real<V>(1.0 / 720), 1.0 / 120);
  sum = step<V>(rest, step<V>(rest, sum, 1.0 / 24), 1.0 / 6);
  sum = step<V>(rest, step<V>(rest, step<V>(rest, sum, 0.5), 1), 1);
  if (isVector<V>()) return <V>i32x4.add(<v128>sum, i32x4.shl(<v128>shifted, FRACTION_BITS));
  else {
    const power = reinterpret<i32>(<f32>shifted) << FRACTION_BITS;
    return <V>reinterpret<f32>(reinterpret<i32>(<f32>sum) + power);
  }
}

/** ln x = n ln 2 + 2 artanh ((m − 1) / (m + 1)) with m in √½…√2. x is held to 10⁻³⁵…10³⁵. */
export function logarithm<V>(value: V): V {
  const held = between<V>(value, real<V>(1e-35), real<V>(1e35));
  let whole: V;
  let mantissa: V;
  if (isVector<V>()) {
    const power = i32x4.shr_s(i32x4.sub(<v128>held, i32x4.splat(ROOT_HALF_BITS)), FRACTION_BITS);
    whole = <V>f32x4.convert_i32x4_s(power);
    mantissa = <V>i32x4.sub(<v128>held, i32x4.shl(power, FRACTION_BITS));
  } else {
    const power = (reinterpret<i32>(<f32>held) - ROOT_HALF_BITS) >> FRACTION_BITS;
    whole = <V>power;
    mantissa = <V>reinterpret<f32>(reinterpret<i32>(<f32>held) - (power << FRACTION_BITS));
  }
  const ratio = over<V>(minus<V>(mantissa, real<V>(1)), plus<V>(mantissa, real<V>(1)));
  return plus<V>(times<V>(whole, real<V>(LN2_HIGH + LN2_LOW)), twiceArtanh<V>(ratio));
}

/** For |x| ≤ 1/3, to 2 parts in 10⁷. */
function twiceArtanh<V>(value: V): V {
  const square = times<V>(value, value);
  let sum = step<V>(square, step<V>(square, real<V>(2.0 / 11), 2.0 / 9), 2.0 / 7);
  sum = step<V>(square, step<V>(square, step<V>(square, sum, 2.0 / 5), 2.0 / 3), 2);
  return times<V>(value, sum);
}

/** ln (1 + eˣ) = max (x, 0) + 2 artanh (t / (2 + t)) with t = e^−|x|, which keeps its digits far below 0. */
export function softplus<V>(value: V): V {
  const tail = exponential<V>(atMost<V>(value, negated<V>(value)));
  const ratio = over<V>(tail, plus<V>(tail, real<V>(2)));
  return plus<V>(atLeast<V>(value, real<V>(0)), twiceArtanh<V>(ratio));
}
