// The warm start. Whitening and discovery need a signal without impulses before anything is known of it.
import type { Voltage } from "../../../io/voltage/voltage.ts";
import { medianOf } from "../../../math/statistics.ts";
import type { Samples } from "../../../model/samples.ts";
import type { Excerpt } from "../../frontend/excerpt.ts";

/** A suspect stands this many of a channel's usual steps from the median of five. */
const JUMP_STEPS = 5;

/** An impulse puts −2/3 of its size in the error of each neighbour, to within this. A spike does not. */
const ECHO_SLACK = 0.25;

/** A sample is judged by this many on either side, and those may have been mended by theirs. */
const REACH = 3;
const CONTEXT_FRAMES = 32;

/** In the recording's units. A dead channel has none. */
export function jumpsOf({ input }: Pick<Excerpt, "input">): number[] {
  return input.noise.map((step) => JUMP_STEPS * step || Infinity);
}

/** The same excerpt with its suspects replaced. */
export function withoutSuspects(excerpt: Excerpt): Excerpt {
  const jumps = jumpsOf(excerpt);
  const mended = (voltage: Voltage): Voltage => ({
    ...voltage,
    blocks: (from, until) => mendBlocks(voltage.blocks(from, until), jumps),
  });
  const pieces = excerpt.pieces.map((piece) => ({ ...piece, voltage: mended(piece.voltage) }));
  return { ...excerpt, pieces, unmended: excerpt };
}

/** The end of each block waits for the next, so that it does not matter where they were cut. */
export async function* mendBlocks(
  blocks: AsyncIterable<Samples>,
  jumps: readonly number[],
): AsyncGenerator<Samples> {
  const context = CONTEXT_FRAMES * jumps.length;
  let held: Samples | undefined;
  // How much of that has been given out already.
  let given = 0;
  for await (const block of blocks) {
    const whole = held ? joined(held, block) : block;
    const end = Math.max(whole.length - context, given);
    if (end > given) yield mend(whole, jumps).subarray(given, end);
    given = Math.min(end, context);
    held = whole.slice(end - given);
  }
  if (held) yield mend(held, jumps).subarray(given);
}

function joined(first: Samples, second: Samples): Samples {
  const Type = first.constructor as new (length: number) => Samples;
  const whole = new Type(first.length + second.length);
  whole.set(first);
  whole.set(second, first.length);
  return whole;
}

function mend(block: Samples, jumps: readonly number[]): Samples {
  const frames = block.length / jumps.length;
  const mended = block.slice();
  if (frames <= REACH) return mended;
  const isWhole = !(block instanceof Float32Array || block instanceof Float64Array);
  const trace = new Float64Array(frames + 2 * REACH);
  jumps.forEach((jump, channel) => {
    // The trace is mirrored at both ends.
    for (let at = 0; at < trace.length; at++) {
      const frame = frames - 1 - Math.abs(frames - 1 - Math.abs(at - REACH));
      trace[at] = block[frame * jumps.length + channel];
    }
    for (const at of mendTrace(trace, jump)) {
      const index = (at - REACH) * jumps.length + channel;
      mended[index] = isWhole ? Math.round(trace[at]) : trace[at];
      // Where the signal clips, a cubic can overshoot the samples' type.
      if (isWhole && Math.abs(mended[index] - trace[at]) > 1) mended[index] = block[index];
    }
  });
  return mended;
}

/** Each suspect, but for any within reach of an end, becomes the cubic through its neighbours. Gives their places. */
function mendTrace(trace: Float64Array, jump: number): number[] {
  const errorAt = (at: number): number =>
    trace[at] - (4 * (trace[at - 1] + trace[at + 1]) - trace[at - 2] - trace[at + 2]) / 6;
  const rough: number[] = [];
  for (let at = REACH; at < trace.length - REACH; at++) {
    if (Math.abs(2 * trace[at] - trace[at - 1] - trace[at + 1]) > jump) rough.push(at);
  }
  // The kernel's test, by the median of five.
  const medians = rough.flatMap((at) => {
    const five = trace.subarray(at - 2, at + 3);
    const middle = medianOf(five);
    const spread = medianOf(five.map((value) => Math.abs(value - middle)));
    return Math.abs(trace[at] - middle) > jump + 2 * spread ? [{ at, middle }] : [];
  });
  for (const { at, middle } of medians) trace[at] = middle;
  const suspects = medians.map(({ at }) => at);
  for (const at of suspects) trace[at] -= errorAt(at);
  // That spares one on a spike's flank, which the kernel's codes would show up. Here its neighbours do.
  for (const at of rough) {
    const error = errorAt(at);
    const isEchoed = (near: number): boolean =>
      Math.abs(errorAt(near) / error + 2 / 3) < ECHO_SLACK;
    if (!(Math.abs(error) > jump / 2 && isEchoed(at - 1) && isEchoed(at + 1))) continue;
    trace[at] -= error;
    suspects.push(at);
  }
  return suspects;
}
