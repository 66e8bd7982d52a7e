// A band-pass on interleaved samples, in place: the mean of two samples, then a high-pass of second order.
//   high = mean − base;  base += slope + a · high;  slope += 2b · high, for every second sample
// `base` and `slope` are Q16, so the filter has no dead band. All of it wraps, which is harmless while `high` fits an i16.
import { Matrix, Place } from "./arena";
import { STEP } from "./interleaved";
import {
  addHighHigh,
  addHighLow,
  addLowLow,
  addPair,
  high,
  low,
  maxPair,
  meanPair,
  minPair,
  pairOfHighs,
  subtractPair,
} from "./pairs";
import { Extents } from "./ports";

// The state of eight channels is eight vectors. An i32 has one for the even channels, and then one for the odd.
const PREVIOUS = 0;
const BASES = 16;
const SLOPES = 48;
const FLOORS = 80;
const CEILINGS = 96;
const BLANKS = 112;
const ODD = 16;
const BLOCK_BYTES: usize = 128;
/** A channel whose hop spans less than this is flat. */
export const SPAN_LEAST = 2;

/** One channel's part of that state. */
@unmanaged
export class Lane {
  @inline
  static of(lanes: Matrix<i32>, channel: i32): Lane {
    return changetype<Lane>(
      lanes.data + usize(channel >> 3) * BLOCK_BYTES + (usize(channel & 7) << 1),
    );
  }

  /** A hop within these is quiet. */
  @inline
  setRange(floor: i32, ceiling: i32): void {
    store<i16>(changetype<usize>(this), floor, FLOORS);
    store<i16>(changetype<usize>(this), ceiling, CEILINGS);
  }

  /** The hops for which it is still blanked, negated. None of those is quiet. */
  @inline
  get blanks(): i32 {
    return load<i16>(changetype<usize>(this), BLANKS);
  }

  @inline
  set blanks(hops: i32) {
    store<i16>(changetype<usize>(this), hops, BLANKS);
  }

  @inline
  get previous(): i32 {
    return load<i16>(changetype<usize>(this), PREVIOUS);
  }

  /** Goes on as if a sample had always been there, so that neither an offset nor an artifact rings. */
  restart(sample: i32): void {
    const own = changetype<usize>(this);
    const word = own & 2 ? own + (ODD - 2) : own;
    store<i16>(own, sample, PREVIOUS);
    store<i32>(word, sample << 16, BASES);
    store<i32>(word, 0, SLOPES);
  }
}

/**
 * Filters a hop, with a in the low half of `gainsQ16` and 2b in the high. It lists each channel that was not
 * quiet, or was flat.
 */
export function filterBand(
  notable: Extents,
  samples: Place,
  hop: i32,
  channels: i32,
  lanes: Matrix<i32>,
  gainsQ16: i32,
): void {
  const span = usize(hop) * STEP;
  notable.count = 0;
  for (let first = 0, block = lanes.data; first < channels; first += 8, block += BLOCK_BYTES) {
    const at = samples + usize(first >> 3) * span;
    if (ASC_FEATURE_SIMD) {
      filterEight(notable, first, channels, at, at + span, block, gainsQ16);
    } else {
      for (let lane = 0; lane < 8 && first + lane < channels; lane += 2) {
        const offset = usize(lane) << 1;
        filterTwo(notable, first + lane, at + offset, at + offset + span, block + offset, gainsQ16);
      }
    }
  }
  // The last word may have had a channel of padding.
  if (notable.count > 0 && i32(notable[notable.count - 1].channel) == channels) notable.count--;
}

function meanOf(first: v128, second: v128): v128 {
  return i16x8.add(v128.and(first, second), i16x8.shr_s(v128.xor(first, second), 1));
}

function highsOf(even: v128, odd: v128): v128 {
  return i16x8.shuffle(i32x4.shr_u(even, 16), odd, 0, 9, 2, 11, 4, 13, 6, 15);
}

function laneOf(values: v128, lane: i32): i32 {
  const four = lane < 4 ? i64x2.extract_lane(values, 0) : i64x2.extract_lane(values, 1);
  return i32(four >> (16 * (lane & 3)));
}

function filterEight(
  notable: Extents,
  first: i32,
  channels: i32,
  at: usize,
  end: usize,
  lanes: usize,
  gainsQ16: i32,
): void {
  const evenA = i32x4.splat(gainsQ16 & 0xffff);
  const evenB = i32x4.splat(gainsQ16 >>> 16);
  const oddA = i32x4.shl(evenA, 16);
  const oddB = i32x4.shl(evenB, 16);
  let previous = v128.load(lanes, PREVIOUS);
  let evenBase = v128.load(lanes, BASES);
  let oddBase = v128.load(lanes, BASES + ODD);
  let evenSlope = v128.load(lanes, SLOPES);
  let oddSlope = v128.load(lanes, SLOPES + ODD);
  let least = i16x8.splat(i16.MAX_VALUE);
  let most = i16x8.splat(i16.MIN_VALUE);
  do {
    const sample = v128.load(at);
    const early = i16x8.sub(meanOf(sample, previous), highsOf(evenBase, oddBase));
    evenBase = i32x4.add(i32x4.add(evenBase, evenSlope), i32x4.dot_i16x8_s(early, evenA));
    oddBase = i32x4.add(i32x4.add(oddBase, oddSlope), i32x4.dot_i16x8_s(early, oddA));
    evenSlope = i32x4.add(evenSlope, i32x4.dot_i16x8_s(early, evenB));
    oddSlope = i32x4.add(oddSlope, i32x4.dot_i16x8_s(early, oddB));
    v128.store(at, early);

    previous = v128.load((at += STEP));
    const late = i16x8.sub(meanOf(sample, previous), highsOf(evenBase, oddBase));
    evenBase = i32x4.add(i32x4.add(evenBase, evenSlope), i32x4.dot_i16x8_s(late, evenA));
    oddBase = i32x4.add(i32x4.add(oddBase, oddSlope), i32x4.dot_i16x8_s(late, oddA));
    v128.store(at, late);
    least = i16x8.min_s(least, i16x8.min_s(early, late));
    most = i16x8.max_s(most, i16x8.max_s(early, late));
  } while ((at += STEP) < end);
  v128.store(lanes, previous, PREVIOUS);
  v128.store(lanes, evenBase, BASES);
  v128.store(lanes, oddBase, BASES + ODD);
  v128.store(lanes, evenSlope, SLOPES);
  v128.store(lanes, oddSlope, SLOPES + ODD);

  const isOutside = v128.or(
    i16x8.lt_s(least, v128.load(lanes, FLOORS)),
    i16x8.gt_s(most, v128.load(lanes, CEILINGS)),
  );
  const isFlat = i16x8.lt_u(i16x8.sub(most, least), i16x8.splat(i16(SPAN_LEAST)));
  let hits = i16x8.bitmask(v128.or(v128.or(isOutside, isFlat), v128.load(lanes, BLANKS)));
  if (channels - first < 8) hits &= (1 << (channels - first)) - 1;
  for (; hits != 0; hits &= hits - 1) {
    const lane = ctz(hits);
    notable.add().assign(first + lane, laneOf(least, lane), laneOf(most, lane));
  }
}

/** A C compiler writes the inner loop out, so that a turn of the outer one takes eight frames. */
function filterTwo(
  notable: Extents,
  first: i32,
  at: usize,
  end: usize,
  lanes: usize,
  gainsQ16: i32,
): void {
  let previous = load<i32>(lanes, PREVIOUS);
  let evenBase = load<i32>(lanes, BASES);
  let oddBase = load<i32>(lanes, BASES + ODD);
  let evenSlope = load<i32>(lanes, SLOPES);
  let oddSlope = load<i32>(lanes, SLOPES + ODD);
  let least = 0x7fff_7fff;
  let most = ~least;
  do {
    for (let turn = 0; turn < 4; turn++, at += STEP) {
      const sample = load<i32>(at);
      let passed = subtractPair(meanPair(sample, previous), pairOfHighs(evenBase, oddBase));
      store<i32>(at, passed);
      evenBase = addLowLow(evenBase + evenSlope, passed, gainsQ16);
      oddBase = addHighLow(oddBase + oddSlope, passed, gainsQ16);
      evenSlope = addHighLow(evenSlope, gainsQ16, passed);
      oddSlope = addHighHigh(oddSlope, gainsQ16, passed);
      least = minPair(least, passed);
      most = maxPair(most, passed);

      previous = load<i32>((at += STEP));
      passed = subtractPair(meanPair(sample, previous), pairOfHighs(evenBase, oddBase));
      store<i32>(at, passed);
      evenBase = addLowLow(evenBase + evenSlope, passed, gainsQ16);
      oddBase = addHighLow(oddBase + oddSlope, passed, gainsQ16);
      least = minPair(least, passed);
      most = maxPair(most, passed);
    }
  } while (at < end);
  // This adds nothing. A compiler cannot tell, and so holds no address of the state in a register through the loop.
  lanes += at - end;
  store<i32>(lanes, previous, PREVIOUS);
  store<i32>(lanes, evenBase, BASES);
  store<i32>(lanes, oddBase, BASES + ODD);
  store<i32>(lanes, evenSlope, SLOPES);
  store<i32>(lanes, oddSlope, SLOPES + ODD);

  // Each term is negative where its test fails. ~x is −x − 1.
  const signs =
    ~addPair(load<i32>(lanes, FLOORS), ~least) |
    ~addPair(most, ~load<i32>(lanes, CEILINGS)) |
    addPair(addPair(most, ~least), (1 - SPAN_LEAST) * 0x1_0001 + 0x1_0000) |
    load<i32>(lanes, BLANKS);
  if ((signs & 0x8000_8000) == 0) return;
  if (signs & 0x8000) notable.add().assign(first, low(least), low(most));
  if (signs < 0) notable.add().assign(first + 1, high(least), high(most));
}
