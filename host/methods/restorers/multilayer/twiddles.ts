// The table of assembly/core/fourier.ts, and the frequencies that its transform gives.
import { TILE_BINS } from "../../../model/stages/multilayer.ts";

export interface Transform {
  readonly twiddles: Float64Array;
  /** Of each bin, in radians a sample, in the kernel's order. */
  readonly angles: Float64Array;
}

/** A block of n numbers is a polynomial modulo zⁿ − exp(iθ). Each pass takes roots of that, until n is 1. */
export function transformOf(length: number): Transform {
  const twiddles: number[] = [];
  const addBlock = (lanes: readonly number[]): void => {
    for (const power of [1, 2, 3]) {
      for (const part of [Math.cos, Math.sin]) twiddles.push(...lanes.map((s) => part(power * s)));
    }
  };
  let thetas = [Math.PI / 2];
  const split = (ways: number): void => {
    for (const theta of thetas) addBlock(Array<number>(TILE_BINS).fill(theta / ways));
    thetas = thetas.flatMap((theta) =>
      Array.from({ length: ways }, (_, part) => (theta + 2 * Math.PI * part) / ways),
    );
  };
  if (Math.log2(length / 2) % 2 === 1) split(2);
  while (thetas.length * TILE_BINS < length / 2) split(4);

  const angles: number[] = [];
  for (let first = 0; first < thetas.length; first += TILE_BINS) {
    const lanes = thetas.slice(first, first + TILE_BINS).map((theta) => theta / 4);
    addBlock(lanes);
    for (let part = 0; part < 4; part++) angles.push(...lanes.map((s) => s + (part * Math.PI) / 2));
  }
  return { twiddles: Float64Array.from(twiddles), angles: Float64Array.from(angles) };
}
