// Measures of an excerpt's channels, as one type or another would read them.
import type { NumberType } from "../number-type.ts";

/** The values of one channel. */
export type Trace = Float64Array;

/** Bounds the cost of judging a wide recording. */
const TRACES_MAX = 16;
/** A channel with fewer steps than this says nothing about its type. */
const STEPS_MIN = 64;

export interface Excerpt {
  readonly bytes: Uint8Array;
  readonly channels: number;
}

/**
 * Some channels, spread over all of them. With `wordBytes`, each sample is a word of that size,
 * and only its part at `offset` is read.
 */
export function tracesOf(
  { bytes, channels }: Excerpt,
  type: NumberType,
  wordBytes = type.bytes,
  offset = 0,
): Trace[] {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const frames = Math.floor(bytes.length / (channels * wordBytes));
  // An odd stride visits even and odd channels alike.
  const stride = Math.ceil(channels / TRACES_MAX) | 1;
  return Array.from({ length: Math.ceil(channels / stride) }, (_, index) =>
    new Float64Array(frames).map((_, frame) => {
      const word = frame * channels + index * stride;
      return type.get(view, word * wordBytes + offset, !type.isBigEndian);
    }),
  );
}

/** The frames at which a channel moves, leaving out gaps and its two extremes, which may be rails. */
function movesOf(trace: Trace): number[] {
  let [least, most] = [Infinity, -Infinity];
  for (const value of trace) {
    if (value < least) least = value;
    if (value > most) most = value;
  }
  const isInside = (value: number): boolean => value > least && value < most;
  const moves: number[] = [];
  for (let frame = 1; frame < trace.length; frame++) {
    const [before, value] = [trace[frame - 1], trace[frame]];
    if (value !== before && isInside(before) && isInside(value)) moves.push(frame);
  }
  return moves;
}

/**
 * The share of the moving channels that pass a test, or 0 if none moves. Dead, flat and railed
 * channels have no say.
 */
export function shareOfLive(
  traces: readonly Trace[],
  passes: (moves: number[], trace: Trace, index: number) => boolean,
): number {
  const verdicts = traces.flatMap((trace, index) => {
    const moves = movesOf(trace);
    return moves.length >= STEPS_MIN ? [passes(moves, trace, index)] : [];
  });
  return shareOf(verdicts, Boolean);
}

export function shareOf<Item>(items: readonly Item[], passes: (item: Item) => boolean): number {
  return items.filter(passes).length / Math.max(items.length, 1);
}

/** The size of the step into a frame. With a range, it is the shorter way round, as if wrapped. */
export function stepAt(trace: Trace, frame: number, range = Infinity): number {
  const step = Math.abs(trace[frame] - trace[frame - 1]);
  return Math.min(step, range - step);
}

export function meanStep(trace: Trace, moves: readonly number[], range = Infinity): number {
  return moves.reduce((sum, frame) => sum + stepAt(trace, frame, range), 0) / moves.length;
}

/** How many different values a channel takes. */
export function levelsOf(trace: Trace): number {
  return new Set(trace).size;
}
