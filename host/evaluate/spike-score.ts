// Scores a sorter's output as SpikeInterface's comparison with ground truth does.
import { InputError } from "../model/errors.ts";
import { sampleRangeOf } from "../io/select.ts";
import { type SpikeTrain, sliceSpikes, spikesByUnit } from "../io/spikes/spike-train.ts";
import { assign, type Candidate } from "./assignment.ts";
import { meanOf } from "./metrics.ts";

export const TOLERANCE_SECONDS = 0.0004;
/** Two units that agree less than this are never matched. */
const AGREEMENT_MIN = 0.5;

export interface SpikeScoreOptions {
  /** In hertz. By default that of either train. */
  readonly sampleRate?: number | undefined;
  /** The part to score. Each end is a sample's index, or a position such as `120s` or `85%`. */
  readonly from?: number | string | undefined;
  readonly until?: number | string | undefined;
  /** The recording's length in samples, which a percentage needs. */
  readonly length?: number | undefined;
  readonly toleranceSeconds?: number | undefined;
}

/** How well one true unit was found. Without a match, all of its spikes are misses. */
export interface UnitScore {
  readonly unit: string;
  /** The name of the sorted unit that stands for it. */
  readonly match: string | null;
  /** TP / (TP + FN + FP). */
  readonly accuracy: number;
  readonly precision: number;
  readonly recall: number;
  readonly truePositives: number;
  readonly misses: number;
  readonly falsePositives: number;
}

/** Units with no spike in the part that was scored are left out. */
export interface SpikeScore {
  /** The mean over the true units. */
  readonly accuracy: number;
  readonly units: readonly UnitScore[];
  /** The sorted units that match no true unit. */
  readonly spurious: readonly string[];
}

/** A true unit (the row) and a sorted one (the column), weighted by their agreement. */
interface Pairing extends Candidate {
  readonly shared: number;
}

export function scoreSpikes(
  sorted: SpikeTrain,
  truth: SpikeTrain,
  options: SpikeScoreOptions = {},
): SpikeScore {
  const sampleRate = options.sampleRate ?? truth.sampleRate ?? sorted.sampleRate;
  if (sampleRate === undefined || !(sampleRate > 0)) {
    throw new InputError(`${truth.name}: matching spikes needs their sample rate. Give --rate.`);
  }
  const [from, until] = partOf(truth.name, sampleRate, options);
  const found = sliceSpikes(sorted, from, until);
  const known = sliceSpikes(truth, from, until);
  if (known.samples.length === 0) {
    throw new InputError(
      truth.samples.length === 0
        ? `${truth.name}: it holds no spikes. Give the true spikes, and check the order of the arguments.`
        : `${truth.name}: none of its spikes lies in that part. Change --from or --until.`,
    );
  }

  const foundCounts = new Int32Array(found.unitNames.length);
  for (const unit of found.units) foundCounts[unit]++;
  const trueSpikes = spikesByUnit(known, known.unitNames.length);
  // Samples are whole, so the rounding of this product must not cost the last one.
  const tolerance = (options.toleranceSeconds ?? TOLERANCE_SECONDS) * sampleRate + 1e-9;
  const pairings = assign(pairUnits(found, foundCounts, known, trueSpikes, tolerance));

  const byRow = new Map(pairings.map((pairing) => [pairing.row, pairing]));
  const units = trueSpikes.flatMap(({ length }, row): UnitScore | [] => {
    if (length === 0) return [];
    const pairing = byRow.get(row);
    const truePositives = pairing?.shared ?? 0;
    const claimed = pairing ? foundCounts[pairing.column] : 0;
    return {
      unit: known.unitNames[row],
      match: pairing ? found.unitNames[pairing.column] : null,
      accuracy: pairing?.weight ?? 0,
      precision: pairing ? truePositives / claimed : 0,
      recall: truePositives / length,
      truePositives,
      misses: length - truePositives,
      falsePositives: claimed - truePositives,
    };
  });
  const matched = new Set(pairings.map(({ column }) => column));
  return {
    accuracy: meanOf(units.map(({ accuracy }) => accuracy)),
    units,
    spurious: found.unitNames.filter((_, unit) => foundCounts[unit] > 0 && !matched.has(unit)),
  };
}

/** With no `from`, the part has no start, as a spike may peak just before sample 0. */
function partOf(name: string, sampleRate: number, options: SpikeScoreOptions): [number, number] {
  const { from = -Infinity, until = Infinity, length = Infinity } = options;
  const textOf = (end: number | string): string | undefined =>
    typeof end === "string" ? end : undefined;
  const range = { from: textOf(from), until: textOf(until) };
  const [start, end] = sampleRangeOf({ name, sampleRate, length }, range);
  return [typeof from === "string" ? start : from, typeof until === "string" ? end : until];
}

/** The pairs that agree enough. Memory grows with the units, not with their pairs. */
function pairUnits(
  found: SpikeTrain,
  foundCounts: Int32Array,
  known: SpikeTrain,
  trueSpikes: readonly Int32Array[],
  tolerance: number,
): Pairing[] {
  const { samples, units } = found;
  let first = 0;
  const firstInReach = Int32Array.from(known.samples, (sample) => {
    while (first < samples.length && samples[first] < sample - tolerance) first++;
    return first;
  });

  const [shared, lastFound, lastKnown] = [0, 0, 0].map(() => new Int32Array(foundCounts.length));
  return trueSpikes.flatMap((spikes, row) => {
    const met: number[] = [];
    for (const spike of spikes) {
      const reach = known.samples[spike] + tolerance;
      for (
        let near = firstInReach[spike];
        near < samples.length && samples[near] <= reach;
        near++
      ) {
        // Taking each unit's earliest unused spike gives the most matches.
        const unit = units[near];
        if (shared[unit] === 0) met.push(unit);
        else if (near <= lastFound[unit] || spike === lastKnown[unit]) continue;
        shared[unit]++;
        lastFound[unit] = near;
        lastKnown[unit] = spike;
      }
    }
    const pairings: Pairing[] = [];
    for (const column of met) {
      const weight = shared[column] / (spikes.length + foundCounts[column] - shared[column]);
      if (weight >= AGREEMENT_MIN) pairings.push({ row, column, weight, shared: shared[column] });
      shared[column] = 0;
    }
    return pairings;
  });
}
