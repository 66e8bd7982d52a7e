// Loops that do one thing as fast as 128-bit lanes can, to measure the kernels against. No device carries them.
import { addPairs } from "./correlation";

/** 32 products of i16 a turn, on registers alone. One factor changes each turn, so that none is hoisted. */
export function peakDots(place: usize, turns: i32): void {
  const pair0 = v128.load(place);
  const pair1 = v128.load(place, 16);
  const pair2 = v128.load(place, 32);
  const pair3 = v128.load(place, 48);
  let sum0 = pair0;
  let sum1 = pair1;
  let sum2 = pair2;
  let sum3 = pair3;
  let at = place;
  do {
    const samples = v128.load(at);
    sum0 = addPairs(sum0, samples, pair0);
    sum1 = addPairs(sum1, samples, pair1);
    sum2 = addPairs(sum2, samples, pair2);
    sum3 = addPairs(sum3, samples, pair3);
    at += 16;
  } while (--turns > 0);
  v128.store(place, v128.xor(v128.xor(sum0, sum1), v128.xor(sum2, sum3)));
}

/** 24 products of float32 a turn. There are six sums, since each waits on its own last addition. */
export function peakFloats(place: usize, turns: i32): void {
  const factor0 = v128.load(place);
  const factor1 = v128.load(place, 16);
  const factor2 = v128.load(place, 32);
  let sum0 = factor0;
  let sum1 = factor0;
  let sum2 = factor0;
  let sum3 = factor0;
  let sum4 = factor0;
  let sum5 = factor0;
  let at = place;
  do {
    const early = v128.load(at);
    const late = v128.load(at, 16);
    sum0 = f32x4.add(sum0, f32x4.mul(early, factor0));
    sum1 = f32x4.add(sum1, f32x4.mul(early, factor1));
    sum2 = f32x4.add(sum2, f32x4.mul(early, factor2));
    sum3 = f32x4.add(sum3, f32x4.mul(late, factor0));
    sum4 = f32x4.add(sum4, f32x4.mul(late, factor1));
    sum5 = f32x4.add(sum5, f32x4.mul(late, factor2));
    at += 16;
  } while (--turns > 0);
  v128.store(
    place,
    v128.xor(v128.xor(v128.xor(sum0, sum1), v128.xor(sum2, sum3)), v128.xor(sum4, sum5)),
  );
}

/** Reads each byte once. */
export function peakRead(place: usize, bytes: usize): void {
  let bits = v128.load(place);
  let at = place;
  do {
    const early = v128.xor(v128.load(at), v128.load(at, 16));
    bits = v128.xor(bits, v128.xor(early, v128.xor(v128.load(at, 32), v128.load(at, 48))));
  } while ((at += 64) < place + bytes);
  v128.store(place, bits);
}

/** Reads each byte and writes it back. */
export function peakUpdate(place: usize, bytes: usize): void {
  const bits = v128.load(place);
  let at = place;
  do {
    v128.store(at, v128.xor(v128.load(at), bits));
    v128.store(at, v128.xor(v128.load(at, 16), bits), 16);
    v128.store(at, v128.xor(v128.load(at, 32), bits), 32);
    v128.store(at, v128.xor(v128.load(at, 48), bits), 48);
  } while ((at += 64) < place + bytes);
}
