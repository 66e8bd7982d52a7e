// A sorting's spikes as points in time, for the mixture of drifting clusters.
import { clamp, spread } from "../../../math/statistics.ts";
import type { Cell } from "./cell.ts";
import type { Points } from "./clusters.ts";
import type { GroupTask } from "./learner.ts";
import { type Sorting, snippetsOf } from "./sorting.ts";

/** A mean wanders by this share of its size in a second, and by its root in a longer time. */
const WANDER_SHARE = 0.005;
/** A rare cell keeps this many of its spikes, though it then weighs more than it should. */
const SPIKES_MIN = 40;

/** Each frame is a second of the signal. A fit of a long recording has gaps between some. */
export type Clock = Pick<GroupTask, "input" | "frameSeconds">;

export interface Labelled extends Points {
  readonly labels: readonly number[];
}

export function wanderOf({ amplitude }: Cell): number {
  return (WANDER_SHARE * amplitude) ** 2;
}

/** About `count` spikes in all, projected on some axes. `shifts` has how much later each cell's window starts. */
export function pointsOf(
  sorting: Sorting,
  { input: { sampleRate }, frameSeconds }: Clock,
  axes: readonly Float64Array[],
  shifts: readonly number[],
  count: number,
): Labelled {
  const share = count / sorting.onsets.flat().length;
  const chosen = sorting.onsets.map((own) =>
    spread(own, Math.max(Math.round(share * own.length), SPIKES_MIN)),
  );
  const frameAt = (time: number): number =>
    clamp(Math.floor(time / sampleRate), 0, frameSeconds.length - 1);
  return {
    features: chosen.flatMap((own, unit) => {
      const snippets = snippetsOf(sorting, sorting.cells[unit], own, shifts[unit]);
      const columns = axes.map((axis) => snippets.along(axis));
      return own.map((_, at) => new Float64Array(columns.map((column) => column[at])));
    }),
    frames: chosen.flatMap((own) => own.map(({ time }) => frameAt(time))),
    seconds: frameSeconds,
    labels: chosen.flatMap((own, unit) => own.map(() => unit)),
  };
}
