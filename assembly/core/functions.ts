// The root, the logarithm and the exponential, in integers and without tables.

/** Logarithms are in nats, with this many fractional bits. */
const LOG_BITS = 12;

const LOG_OF_2_Q16 = 45426;
const INVERSE_LOG_OF_2_Q12 = 5909;

/** The whole part of the root of a value from 0 to 2⁶², a bit at a time. */
export function rootOf(value: i64): i32 {
  if (value <= i32.MAX_VALUE) return shortRootOf(i32(value));
  let root: i64 = 0;
  for (let bit = i64(1) << ((63 - clz(value | 1)) & ~1); bit != 0; bit >>= 2) {
    const trial = root + bit;
    const fits = (trial - value - 1) >> 63;
    value -= trial & fits;
    root = (root >> 1) + (bit & fits);
  }
  return i32(root);
}

function shortRootOf(value: i32): i32 {
  let root: u32 = 0;
  for (let bit = u32(1) << ((31 - clz(value | 1)) >> 1); bit != 0; bit >>= 1)
    if ((root | bit) * (root | bit) <= u32(value)) root |= bit;
  return root;
}

/** Of a positive value, to 0.001: its exponent, and a cubic in what follows its top bit. */
export function logQ12(value: i64): i32 {
  const zeros = clz(value | 1);
  const fractionQ15 = i32((u64(value) << zeros) >> 48) & 0x7fff;
  let sum = 3553;
  sum = -13128 + ((sum * fractionQ15) >> 15);
  sum = 32306 + ((sum * fractionQ15) >> 15);
  return (i32(63 - zeros) * LOG_OF_2_Q16 + ((sum * fractionQ15) >> 14)) >> (16 - LOG_BITS);
}

/** e⁻ˣ for an x that is not negative, to 0.1% of 1: a shift, and a cubic in the rest. */
export function decayQ15(natsQ12: i32): i32 {
  const halvingsQ12 = (min(natsQ12, 12 << LOG_BITS) * INVERSE_LOG_OF_2_Q12) >> LOG_BITS;
  const fractionQ12 = halvingsQ12 & 0xfff;
  let sum = -1295;
  sum = 7570 + ((sum * fractionQ12) >> 12);
  sum = -22659 + ((sum * fractionQ12) >> 12);
  return (32767 + ((sum * fractionQ12) >> 12)) >> (halvingsQ12 >> 12);
}
