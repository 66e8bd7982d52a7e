// What can be said of a sorted unit without the truth.
import type { Unit } from "../model/ends.ts";
import { type SpikeTrain, spikesByUnit } from "../io/spikes/spike-train.ts";

/** One cell cannot fire twice within this time. */
export const REFRACTORY_SECONDS = 0.002;

export interface UnitQuality {
  readonly count: number;
  readonly rateHz: number;
  /** The intervals shorter than the refractory period, which mean that other spikes got in. */
  readonly violations: number;
  /** Their share of all intervals, or 0 if there is none. */
  readonly violationShare: number;
}

/** One entry for each of the train's `unitNames`. `seconds` is the time that it covers. */
export function unitQuality(
  spikes: SpikeTrain,
  sampleRate: number,
  seconds: number,
): UnitQuality[] {
  return spikesByUnit(spikes, spikes.unitNames.length).map((places) => {
    const intervals = intervalsOf(spikes, places, sampleRate);
    const violations = intervals.filter((interval) => interval < REFRACTORY_SECONDS).length;
    return {
      count: places.length,
      rateHz: seconds > 0 ? places.length / seconds : 0,
      violations,
      violationShare: violations / Math.max(intervals.length, 1),
    };
  });
}

/** The seconds from each of some spikes to the next. */
export function intervalsOf(
  { samples }: SpikeTrain,
  places: Int32Array,
  sampleRate: number,
): Float64Array {
  return new Float64Array(Math.max(places.length - 1, 0)).map(
    (_, index) => (samples[places[index + 1]] - samples[places[index]]) / sampleRate,
  );
}

type Estimated = Pick<Unit, "falseShare" | "missedShare">;

/** Of a table's columns for a fit's estimates. A detector makes none. */
export function estimateHeads(units: readonly Estimated[]): string[] {
  return units.some(({ falseShare }) => falseShare !== undefined)
    ? ["false (est.)", "missed (est.)"]
    : [];
}

export function estimateCells({ falseShare, missedShare }: Estimated): string[] {
  return [falseShare, missedShare].flatMap((share) =>
    share === undefined ? [] : `${(100 * share).toFixed(1)}%`,
  );
}
