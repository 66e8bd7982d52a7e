// Views some of a dense probe's cells in the few sums of its channels that tell them from noise and
// from each other, with the guests that could disturb them.
import { principalAxes } from "../../../math/symmetric.ts";
import { type Cell, costOf, leastMatch, likenessOf, overlapOf } from "./cell.ts";
import { combine, momentsOf, project } from "./projection.ts";
import { sharpenerFor } from "./sharpen.ts";

/** A guest is kept if its spikes add this share of the least match that an own cell is accepted at. */
const DISTURBANCE_SHARE = 0.5;
/** A cell's size, and its margin over each other cell, keep the first share, or else the second and this many SDs. */
const KEPT_SHARES = [0.93, 0.6] as const;
const AMPLE = 14;
/** No guest can be told from noise below this many SDs. */
const GUEST_AMPLITUDE_MIN = 3.5;
const GUEST_SAY = 0.5;
/** The faintest own cell is scaled down to this many SDs, at which a spike must have half its usual size. */
const AMPLITUDE_MAX = 16;

/** What a group of a dense probe matches. The cells that it is made from lie in white noise of an SD of 1. */
export interface View {
  readonly own: readonly Cell[];
  /** Other groups report these, or none does. Here they are only taken out. */
  readonly guests: readonly Cell[];
  /** One for each sum, over the channels. */
  readonly weights: readonly Float64Array[];
}

export function narrow(cells: readonly Cell[], rest: readonly Cell[], length: number): View {
  const sharpener = sharpenerFor(cells, rest, length);
  const [own, others] = [cells, rest].map((some) => some.map((cell) => project(cell, sharpener)));
  const rivals = disturbing(others, own, length);
  const wanted = marginsOf(own, rivals, length).map((margin) =>
    Math.min(KEPT_SHARES[0] * margin, Math.max(KEPT_SHARES[1] * margin, AMPLE)),
  );
  const all = axesOf(own, rivals, length);
  const keeps = (axes: readonly Float64Array[]): boolean => {
    const [seen, beside] = [own, rivals].map((some) => some.map((cell) => project(cell, axes)));
    return marginsOf(seen, beside, length).every((margin, at) => margin >= wanted[at]);
  };
  let count = 1;
  while (count < all.length && !keeps(all.slice(0, count))) count++;

  const axes = all.slice(0, count);
  const faintest = Math.min(...own.map((cell) => project(cell, axes).amplitude));
  const weights = axes.map((axis) =>
    axis.map((part) => part * Math.min(AMPLITUDE_MAX / faintest, 1)),
  );
  const [seen, beside] = [own, others].map((cells) => cells.map((cell) => project(cell, weights)));
  const audible = beside.filter(({ amplitude }) => amplitude >= GUEST_AMPLITUDE_MIN);
  // A spike that passes for a guest's is taken out wrongly, which disturbs the own cells in turn.
  const near = disturbing(audible, seen, length);
  const guests = new Set([...near, ...disturbing(audible, near, length, 1)]);
  return { own: seen, guests: [...guests], weights: combine(weights, sharpener) };
}

function disturbing(
  guests: readonly Cell[],
  own: readonly Cell[],
  length: number,
  share = DISTURBANCE_SHARE,
): Cell[] {
  const limits = own.map((cell) => share * leastMatch(cell, costOf(cell, length)));
  return guests.filter((guest) =>
    own.some(
      (cell, at) =>
        guest.amplitude * Math.max(...overlapOf(guest, cell, length).map(Math.abs)) >= limits[at],
    ),
  );
}

/** For each own cell: its size, and how much of its spike each other cell's could not account for. */
function marginsOf(own: readonly Cell[], guests: readonly Cell[], length: number): number[] {
  return own.flatMap((cell) =>
    [...own, ...guests].map((other) => {
      const likeness = other === cell ? 0 : likenessOf(other, cell, length);
      return cell.amplitude * Math.sqrt(Math.max(1 - likeness ** 2, 0));
    }),
  );
}

/** They are orthonormal, so the noise stays white. A faint cell can spare the least, so it has the most say. */
function axesOf(own: readonly Cell[], guests: readonly Cell[], length: number): Float64Array[] {
  const sayOf = (cell: Cell): number =>
    own.includes(cell) ? 1 + (AMPLE / cell.amplitude) ** 2 : GUEST_SAY;
  const moments = [...own, ...guests]
    .map((cell) => momentsOf(cell, length).mul(sayOf(cell)))
    .reduce((sum, part) => sum.add(part));
  return principalAxes(moments).map(({ axis }) => axis);
}
