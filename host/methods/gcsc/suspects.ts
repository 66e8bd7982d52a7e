// The warm start. Whitening and discovery need a signal without impulses before anything is known of it.
import type { Samples } from "../../model/samples.ts";
import type { Voltage } from "../../recordings/voltage/voltage.ts";
import type { Excerpt } from "../frontend/excerpt.ts";

/** A suspect stands this many of a channel's usual steps from the median of five. */
const JUMP_STEPS = 5;

/** An impulse puts −2/3 of its size in the error of each neighbour, to within this. A spike does not. */
const ECHO_SLACK = 0.25;

/** In the recording's units. A dead channel has none. */
export function jumpsOf({ input }: Pick<Excerpt, "input">): number[] {
  return input.noise.map((step) => JUMP_STEPS * step || Infinity);
}

/** The same excerpt with its suspects replaced. */
export function withoutSuspects(excerpt: Excerpt): Excerpt {
  const jumps = jumpsOf(excerpt);
  const mended = (voltage: Voltage): Voltage => ({
    ...voltage,
    async *blocks(from, until) {
      for await (const block of voltage.blocks(from, until)) yield mend(block, jumps);
    },
  });
  const pieces = excerpt.pieces.map((piece) => ({ ...piece, voltage: mended(piece.voltage) }));
  return { ...excerpt, pieces, unmended: excerpt };
}

/** A suspect becomes the cubic through its neighbours. */
function mend(block: Samples, jumps: readonly number[]): Samples {
  const step = jumps.length;
  const mended = block.slice();
  const isWhole = !(block instanceof Float32Array || block instanceof Float64Array);
  const errorAt = (at: number): number =>
    mended[at] -
    (4 * (mended[at - step] + mended[at + step]) - mended[at - 2 * step] - mended[at + 2 * step]) /
      6;
  const interpolate = (at: number): void =>
    void (mended[at] -= isWhole ? Math.round(errorAt(at)) : errorAt(at));
  jumps.forEach((jump, channel) => {
    const rough: number[] = [];
    for (let at = 2 * step + channel; at < block.length - 2 * step; at += step) {
      if (Math.abs(2 * block[at] - block[at - step] - block[at + step]) > jump) rough.push(at);
    }
    // The kernel's test, by the median of five.
    const suspects = rough.filter((at) => {
      const five = [-2, -1, 0, 1, 2].map((offset) => block[at + offset * step]);
      const middle = medianOf(five);
      const isSuspect =
        Math.abs(block[at] - middle) >
        jump + 2 * medianOf(five.map((value) => Math.abs(value - middle)));
      if (isSuspect) mended[at] = middle;
      return isSuspect;
    });
    suspects.forEach(interpolate);
    // That spares one on a spike's flank, which the kernel's codes would show up. Here its neighbours do.
    for (const at of rough) {
      const error = errorAt(at);
      const isAlone = [-step, step].every(
        (offset) => Math.abs(errorAt(at + offset) / error + 2 / 3) < ECHO_SLACK,
      );
      if (Math.abs(error) > jump / 2 && isAlone) interpolate(at);
    }
  });
  return mended;
}

function medianOf(five: number[]): number {
  return five.sort((one, other) => one - other)[2];
}
