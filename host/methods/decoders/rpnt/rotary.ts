// Rotary positions in three dimensions. Half of a head's pairs turn with time, and a quarter with each
// of a site's coordinates, so the product of a query and a key depends only on how far apart they are.
import type { RpntOptions } from "../../../model/stages/rpnt.ts";

export interface Position {
  /** In bins. */
  readonly time: number;
  readonly x: number;
  readonly y: number;
}

type Rotary = Pick<RpntOptions, "width" | "heads" | "rotaryBase">;

/** Pair i of a group of n turns by p · base^(−i/n) at coordinate p. */
export function anglesAt({ width, heads, rotaryBase }: Rotary, { time, x, y }: Position): number[] {
  const quarter = width / heads / 8;
  const group = (coordinate: number, pairs: number, base: number): number[] =>
    Array.from({ length: pairs }, (_, pair) => coordinate * base ** (-pair / pairs));
  return [
    ...group(time, 2 * quarter, rotaryBase),
    ...group(x, quarter, rotaryBase / 2),
    ...group(y, quarter, rotaryBase / 2),
  ];
}

/** As the kernel takes it: the cosines, then the sines. */
export function turnAt(rotary: Rotary, position: Position): number[] {
  const angles = anglesAt(rotary, position);
  return [...angles.map(Math.cos), ...angles.map(Math.sin)];
}
