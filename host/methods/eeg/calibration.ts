// Calibrates a model's normalisers on one person's recordings, and fixes them.
import { mean } from "../../math/statistics.ts";
import type { Stage } from "../../model/model.ts";
import type { Adapted } from "../method.ts";
import { calibrated, sitesOf, valuesAt } from "./normaliser.ts";

/** The recordings are dealt into two halves in this many pieces each. */
const PIECES = 8;

export type Calibrated = Omit<Adapted, "model"> & { stages: readonly Stage[] };

export async function adaptNormalisers(
  given: readonly Stage[],
  recordings: readonly Int16Array[],
  channels: number,
): Promise<Calibrated> {
  const sites = sitesOf(given);
  let stages = given;
  for (const site of sites) stages = await calibrated(stages, site, recordings);

  const [one, heldOut] = await Promise.all(
    [0, 1].map(async (half) => {
      const pieces = recordings.flatMap((levels) => {
        const size = channels * Math.floor(levels.length / channels / PIECES);
        return Array.from({ length: PIECES / 2 }, (_, at) => (2 * at + half) * size).map((start) =>
          levels.subarray(start, start + size),
        );
      });
      return valuesAt(await calibrated(given, sites[0], pieces), sites[0], "powers");
    }),
  );
  const [before, after] = [valuesAt(given, sites[0], "powers"), one].map((own) =>
    decibelsBetween(own, heldOut),
  );
  // One that still follows the signal is fixed in any case, as that is what was asked.
  const wasFixed = valuesAt(given, sites[0], "span")[0] === 0;
  const hasHelped = !wasFixed || after < before;
  const measure = "the spectra's error in dB";
  return { stages: hasHelped ? stages : given, hasHelped, measure, before, after };
}

/** RMS, where both have power. */
function decibelsBetween(one: Float64Array, other: Float64Array): number {
  const gaps = one.map((power, at) => 10 * Math.log10(power / other[at])).filter(Number.isFinite);
  return Math.sqrt(mean(gaps.map((gap) => gap ** 2))) || 0;
}
