// Tells from the values of raw voltage that its type was stated wrongly. Each sign below is one
// that an amplifier does not produce, however dirty its signal: in doubt, the stated type stands.
import { InputError } from "../../model/errors.ts";
import { nameOf, type NumberType, numberTypeOf, parseNumberType } from "../number-type.ts";
import type { RawFormat } from "./options.ts";
import {
  type Excerpt,
  levelsOf,
  meanStep,
  shareOf,
  shareOfLive,
  stepAt,
  type Trace,
  tracesOf,
} from "./traces.ts";

const JUDGED_FRAMES = 4096;
const JUDGED_BYTES_MAX = 2 ** 21;

/** Voltage lies within these magnitudes in any unit, and within the narrower pair in a usual one. */
const POSSIBLE = [1e-20, 1e15] as const;
const USUAL = [1e-10, 1e9] as const;
/** Fewer different values, or events, than these can form any pattern by chance. */
const LEVELS_MIN = 8;
const EVENTS_MIN = 16;
/** Every other channel being flat is taken for padding from this many channels on. */
const PADDED_CHANNELS_MIN = 16;

/** In the order in which they are suggested. */
const CANDIDATES = ["", "be"]
  .flatMap((order) => ["f4", "f8", "i2", "u2", "i4", "u4"].map((code) => code + order))
  .concat("int8", "uint8")
  .map(parseNumberType);

type Sign = (excerpt: Excerpt, type: NumberType) => boolean;

const SIGNS: readonly (readonly [Sign, string])[] = [
  [hasImpossibleSizes, "are far too large or too small for voltage"],
  [holdsFloats, "have the bit patterns of floating-point numbers"],
  [isHalfOfWider, "pair up as the halves of wider numbers"],
  [isPairOfNarrower, "each hold two narrower numbers"],
  [isSmootherOtherwise, "jump across the range, as with the wrong sign or byte order"],
];

/** How much of a recording `checkType` should be given. */
export function judgedBytesOf({ type, channels }: RawFormat): number {
  return Math.min(JUDGED_FRAMES * channels * type.bytes, JUDGED_BYTES_MAX);
}

export function checkType(name: string, bytes: Uint8Array, { type, channels }: RawFormat): void {
  const excerpt = { bytes, channels };
  const fault = SIGNS.find(([shows]) => shows(excerpt, type))?.[1];
  if (fault === undefined) return;
  const likely = CANDIDATES.find((other) => isConvincing(excerpt, other));
  const remedy = likely
    ? `They look like ${nameOf(likely)}: try --dtype ${nameOf(likely)}.`
    : "Check --dtype and --channels, and that it has no header.";
  throw new InputError(
    `${name}: the type seems wrong. Read as ${nameOf(type)}, its values ${fault}. ${remedy}`,
  );
}

/** A suggestion must do more than escape suspicion. */
function isConvincing(excerpt: Excerpt, type: NumberType): boolean {
  const traces = tracesOf(excerpt, type);
  const isSignal = isFloat(type)
    ? areUsualFloats(traces)
    : shareOfLive(traces, (moves, trace) => meanStep(trace, moves) < rangeOf(type) / 8) > 0.75;
  return isSignal && !isPadded(excerpt, type) && !SIGNS.some(([shows]) => shows(excerpt, type));
}

/** Integers, or floats of another width or byte order, read as floats. */
function hasImpossibleSizes(excerpt: Excerpt, type: NumberType): boolean {
  return isFloat(type) && shareOfLive(tracesOf(excerpt, type), isImpossible) > 0.75;
}

/** Floats read as integers: the fraction or the sign makes words jump, unless the floats are whole. */
function holdsFloats(excerpt: Excerpt, type: NumberType): boolean {
  if (isFloat(type)) return false;
  const range = rangeOf(type);
  const jumps = (moves: number[], trace: Trace): boolean =>
    meanStep(trace, moves, range) > range / 16;
  const isRough = shareOfLive(tracesOf(excerpt, type), jumps) >= 0.25;
  return CANDIDATES.filter(isFloat).some((float) => {
    const floats = tracesOf(excerpt, float);
    const flips = shareOfLive(floats, hasBothSigns) >= 0.5;
    return areUsualFloats(floats) && (isRough || flips || areWhole(floats));
  });
}

/** Such as int32 read as int16, or float64 as float32. */
function isHalfOfWider(excerpt: Excerpt, type: NumberType): boolean {
  if (type.bytes === 8) return false;
  const { channels } = excerpt;
  if (isPadded(excerpt, type)) {
    // With an even count, padding reads as dead channels, and the others take turns.
    const isEvident = channels % 2 === 1 || channels >= PADDED_CHANNELS_MIN;
    if (isEvident || shareOfLive(tracesOf(excerpt, type), alternates) >= 0.5) return true;
  }
  if (isFloat(type)) {
    const wide = tracesOf(excerpt, variantOf(type, "f", 2 * type.bytes));
    const [lows, highs] = halvesOf(excerpt, type);
    const areHalves =
      shareOfLive(lows, isImpossible) > 0.75 || shareOfLive(highs, skipsZero) > 0.75;
    return areUsualFloats(wide) && (areHalves || areWhole(wide));
  }
  const [lows, highs] = halvesOf(excerpt, variantOf(type, "u"));
  const range = rangeOf(type);
  // Single bytes state no order.
  return carryInto(lows, highs, range) || (type.bytes === 1 && carryInto(highs, lows, range));
}

/** A low half either wraps round just as its high half moves by one, or is all noise. */
function carryInto(lows: readonly Trace[], highs: readonly Trace[], range: number): boolean {
  const isLowHalf = (moves: number[], low: Trace, index: number): boolean => {
    const high = highs[index];
    const isCarry = (frame: number): boolean => {
      const carry = (high[frame] - high[frame - 1] + range) % range;
      const rise = low[frame] - low[frame - 1];
      return carry === 1 ? rise < -range / 2 : carry === range - 1 && rise > range / 2;
    };
    const events = moves.filter(
      (frame) => stepAt(high, frame) > 0 || stepAt(low, frame) > range / 2,
    );
    const carried = shareOf(events, isCarry);
    if (events.length < EVENTS_MIN) return events.length > 2 && carried === 1;
    const [noise, drift] = [low, high].map((half) => meanStep(half, moves, range));
    const isNoise = noise > range / 5 && noise > 4 * drift && drift > 0;
    return isNoise || carried > (noise > range / 8 ? 0.4 : 0.75);
  };
  const share = shareOfLive(lows, isLowHalf);
  // Channels that never carry leave their high halves flat.
  const areFlat = shareOfLive(lows, (_, __, index) => levelsOf(highs[index]) <= 3) === 1;
  return share > 0.75 || (share >= 0.5 && areFlat);
}

/** Such as int16 read as int32, or float32 as float64. A true low half is noise once the high one moves. */
function isPairOfNarrower(excerpt: Excerpt, type: NumberType): boolean {
  if (type.bytes < 4) return false;
  if (type.code === "f8") return halvesOf(excerpt, variantOf(type, "f", 4)).every(areUsualFloats);
  const half = variantOf(type, "u", type.bytes / 2);
  const range = rangeOf(half);
  const [lows, highs] = halvesOf(excerpt, half);
  const isPair = (moves: number[], _: Trace, index: number): boolean => {
    const [low, high] = [lows[index], highs[index]];
    const movesApart = (frame: number): boolean => {
      const step = stepAt(low, frame, range);
      return step > 0 && step < range / 16 && stepAt(high, frame, range) > 1;
    };
    // A coarse signal times a gain can do the same, but then its high half settles its low one.
    const lowOf = new Map(moves.map((frame) => [high[frame], low[frame]]));
    const differs = (frame: number): boolean => lowOf.get(high[frame]) !== low[frame];
    return shareOf(moves, movesApart) > 0.5 && shareOf(moves, differs) > 0.1;
  };
  return shareOfLive(tracesOf(excerpt, variantOf(type, "u")), isPair) >= 0.5;
}

/** Integers of the right width, with the wrong sign or byte order. */
function isSmootherOtherwise(excerpt: Excerpt, type: NumberType): boolean {
  if (isFloat(type)) return false;
  const traces = tracesOf(excerpt, type);
  const rivals = CANDIDATES.filter((other) => !isFloat(other) && other.bytes === type.bytes);
  return rivals.some((rival) => {
    if (nameOf(rival) === nameOf(type)) return false;
    const others = tracesOf(excerpt, rival);
    const isRougher = (moves: number[], trace: Trace, index: number): boolean => {
      // Unused low bits make steps larger, but no rougher.
      const grain = grainOf(trace, moves);
      const otherGrain = rival.isBigEndian === type.isBigEndian ? grain : 1;
      return meanStep(trace, moves) / grain > (4 * meanStep(others[index], moves)) / otherGrain;
    };
    return shareOfLive(traces, isRougher) >= 0.5;
  });
}

/** Whether every other value is the same, while the rest move. */
function isPadded(excerpt: Excerpt, type: NumberType): boolean {
  if (type.bytes === 8) return false;
  const [lows, highs] = halvesOf(excerpt, type);
  const isFlat = (traces: Trace[]): boolean =>
    traces.every((trace) => trace.every((value) => value === traces[0][0]));
  const isLive = (traces: Trace[]): boolean => shareOfLive(traces, () => true) > 0;
  return (isFlat(lows) && isLive(highs)) || (isFlat(highs) && isLive(lows));
}

/** Whether values are nearer to those two frames back than to their neighbours. */
function alternates(moves: number[], trace: Trace): boolean {
  let [near, far] = [0, 0];
  for (let frame = 2; frame < trace.length; frame++) {
    near += stepAt(trace, frame) || 0;
    far += Math.abs(trace[frame] - trace[frame - 2]) || 0;
  }
  // In white noise the two are equal, give or take about 1/√n.
  return far < (1 - 5 / Math.sqrt(moves.length)) * near;
}

function hasBothSigns(moves: number[], trace: Trace): boolean {
  return [1, -1].every((sign) => shareOf(moves, (frame) => sign * trace[frame] > 0) > 0.05);
}

/** Whether a finely graded channel changes sign without ever being small. */
function skipsZero(moves: number[], trace: Trace): boolean {
  const sizes = moves.map((frame) => Math.abs(trace[frame])).filter(Boolean);
  const isNarrow = 8 * Math.min(...sizes) > Math.max(...sizes);
  return isNarrow && hasBothSigns(moves, trace) && levelsOf(trace) > 4 * LEVELS_MIN;
}

function isImpossible(moves: number[], trace: Trace): boolean {
  return shareOf(moves, (frame) => !isWithin(trace[frame], POSSIBLE)) > 0.3;
}

function areUsualFloats(traces: readonly Trace[]): boolean {
  const isUsual = (moves: number[], trace: Trace): boolean =>
    shareOf(moves, (frame) => isWithin(trace[frame], USUAL)) > 0.95 &&
    levelsOf(trace) >= LEVELS_MIN;
  return shareOfLive(traces, isUsual) > 0.75;
}

/** Whether floats hold a converter's counts. From 2²³ on, every float32 is whole. */
function areWhole(traces: readonly Trace[]): boolean {
  const isCount = (value: number): boolean => Number.isInteger(value) && Math.abs(value) <= 2 ** 16;
  return shareOfLive(traces, (moves, trace) => moves.every((frame) => isCount(trace[frame]))) === 1;
}

function isWithin(value: number, [least, most]: readonly [number, number]): boolean {
  return value === 0 || (Math.abs(value) > least && Math.abs(value) < most);
}

/** The largest power of two that divides nearly every step. */
function grainOf(trace: Trace, moves: number[]): number {
  let grain = 1;
  while (
    shareOf(moves, (frame) => stepAt(trace, frame) % (2 * grain) === 0) > 0.9 &&
    grain < 2 ** 32
  )
    grain *= 2;
  return grain;
}

/** The low and the high halves of words that are twice as wide as `half`. */
function halvesOf(excerpt: Excerpt, half: NumberType): Trace[][] {
  const offsets = half.isBigEndian ? [half.bytes, 0] : [0, half.bytes];
  return offsets.map((offset) => tracesOf(excerpt, half, 2 * half.bytes, offset));
}

/** A type of another kind or size, in the same byte order. */
function variantOf(type: NumberType, kind: "u" | "f", bytes = type.bytes): NumberType {
  return { ...(numberTypeOf(`${kind}${bytes}`) as NumberType), isBigEndian: type.isBigEndian };
}

function isFloat({ code }: NumberType): boolean {
  return code.startsWith("f");
}

function rangeOf({ bytes }: NumberType): number {
  return 2 ** (8 * bytes);
}
