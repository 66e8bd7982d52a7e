// Finds an earlier model's units again, by their mean waveforms in the recordings.
import { assign } from "../../../evaluate/assignment.ts";
import { listOf, plural } from "../../../io/wording.ts";
import { times } from "../../../math/statistics.ts";
import type { Unit, VoltageInput } from "../../../model/ends.ts";
import { InputError } from "../../../model/errors.ts";
import { type Model, type VoltageModel, methodOf } from "../../../model/model.ts";
import { followsDrift } from "../../../model/sources.ts";
import { validateModel } from "../../../model/validate.ts";
import { scaled } from "../../frontend/rescale.ts";

/** Waveforms are compared for this long on each side of their peaks, which may be this far apart. */
const REACH_SECONDS = 0.0008;
const LAG_SECONDS = 0.001;
/** One cell's waveforms on two days have at least this cosine, and sizes within this factor. */
const LIKENESS_MIN = 0.93;
const RATIO_MAX = 2;
/** A factor of 2 in size counts as much against a match as this loss of cosine. */
const RATIO_COST = 0.05;

/** The units of a base, in the units of measure of a new recording. Refuses a model that is not of its electrodes. */
export function unitsOfBase(base: Model, input: VoltageInput): Unit[] {
  validateModel(base, "--base");
  const units = "units" in base.output ? base.output.units : [];
  if (units.length === 0 || !followsDrift(base)) {
    throw new InputError(
      `--base takes a sorter's model that has units, and this one of ${methodOf(base)} has none. Give another.`,
    );
  }
  const earlier = (base as VoltageModel).input;
  const [old, now] = [earlier, input].map(
    ({ offsets, sampleRate }) => `${plural(offsets.length, "channel")} at ${sampleRate} Hz`,
  );
  if (
    earlier.offsets.length !== input.offsets.length ||
    Math.abs(earlier.sampleRate / input.sampleRate - 1) > 0.001
  )
    throw new InputError(
      `--base is of ${old}, and the recording has ${now}. Give a model of the same electrodes.`,
    );
  return units.map((unit) => scaled(unit, 1 / (input.unit?.size ?? 1)));
}

/** For each unit that is one of the old ones, that one's number. */
export function findAgain(
  units: readonly Unit[],
  old: readonly Unit[],
  sampleRate: number,
): Map<Unit, number> {
  const candidates = units.flatMap((unit, row) =>
    old.flatMap((other, column) => {
      if (!unit.channels.includes(other.channel) || !other.channels.includes(unit.channel))
        return [];
      // The gain of a rig can differ between days, and so can its noise.
      const octaves = Math.min(
        ...[unit.peak / other.peak, unit.snr / other.snr].map((ratio) =>
          Math.abs(Math.log2(Math.abs(ratio))),
        ),
      );
      const likeness = likenessOf(unit, other, sampleRate);
      if (!(likeness >= LIKENESS_MIN && octaves <= Math.log2(RATIO_MAX))) return [];
      return {
        row,
        column,
        weight: likeness - LIKENESS_MIN + RATIO_COST * (Math.log2(RATIO_MAX) - octaves),
      };
    }),
  );
  return new Map(assign(candidates).map(({ row, column }) => [units[row], column]));
}

/** The cosine on the channels that both have, at the best lag. */
function likenessOf(one: Unit, other: Unit, sampleRate: number): number {
  const [reach, lagMax] = [REACH_SECONDS, LAG_SECONDS].map((seconds) =>
    Math.round(seconds * sampleRate),
  );
  const pairs = one.channels.flatMap((channel, at) => {
    const second = other.waveform[other.channels.indexOf(channel)];
    return second ? [[one.waveform[at], second]] : [];
  });
  const cosines = times(2 * lagMax + 1, (lag) => {
    let [both, firstEnergy, secondEnergy] = [0, 0, 0];
    for (const [first, second] of pairs) {
      for (let at = -reach; at <= reach; at++) {
        const [x, y] = [
          first[one.peakIndex + at] ?? 0,
          second[other.peakIndex + at + lag - lagMax] ?? 0,
        ];
        both += x * y;
        firstEnergy += x * x;
        secondEnergy += y * y;
      }
    }
    return both / Math.sqrt(firstEnergy * secondEnergy) || 0;
  });
  return Math.max(...cosines);
}

/** `unreported` is how many new units were left out, since the base's decoder has no input for them. */
export function changesOf(units: readonly Partial<Unit>[], unreported: number): string[] {
  const [fresh, lost] = ["new", "lost"].map((change) =>
    [...units.keys()].filter((at) => units[at].change === change).map(String),
  );
  return [
    lost.length > 0 &&
      `${plural(lost.length, "unit")} of --base could not be found again, and will not fire: ${listOf(lost)}.`,
    fresh.length > 0 && `found ${plural(fresh.length, "new unit")}: ${listOf(fresh)}.`,
    unreported > 0 &&
      `left out ${plural(unreported, "new unit")}, for which the decoder of --base has no input. To use them, fit the sorter alone with --base, and give that as the --base of the chain.`,
  ].filter((text) => text !== false);
}
