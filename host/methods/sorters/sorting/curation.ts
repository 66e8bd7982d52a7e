// A user's own sorting of the recording, which a fit takes its units from.
import { type SpikeTrain, spikesByUnit } from "../../../io/spikes/spike-train.ts";
import { listOf, plural } from "../../../io/wording.ts";
import { groupBy } from "../../../math/group-by.ts";
import { sumBy } from "../../../math/statistics.ts";
import { maxBy } from "../../../math/vectors.ts";
import type { Unit } from "../../../model/ends.ts";
import { InputError } from "../../../model/errors.ts";
import type { Excerpt } from "../../frontend/excerpt.ts";
import { ADOPTED } from "./adopt.ts";
import type { FittedGroup, Found } from "./fit-group.ts";

const RATE_TOLERANCE = 0.001;

/** The peaks of each unit's spikes in an excerpt, with its pieces end to end. */
export function listedIn({ pieces, input, name }: Excerpt, train: SpikeTrain): number[][] {
  const { samples, unitNames, sampleRate = input.sampleRate } = train;
  if (pieces.some(({ voltage }) => voltage !== pieces[0].voltage))
    throw new InputError("--units belongs to one recording. Give the one that was sorted.");
  if (Math.abs(sampleRate / input.sampleRate - 1) > RATE_TOLERANCE) {
    throw new InputError(
      `${train.name}: it was sorted at ${sampleRate} Hz, and ${name} is at ${input.sampleRate} Hz. Give the recording that was sorted.`,
    );
  }
  return spikesByUnit(train, unitNames.length).map((places) => {
    const own = Array.from(places, (place) => samples[place] - pieces[0].voltage.start);
    let taken = 0;
    return pieces.flatMap(({ from, until }) => {
      const shift = (taken += until - from) - until;
      return own
        .filter((sample) => sample >= from && sample < until)
        .map((sample) => sample + shift);
    });
  });
}

export interface Curated {
  /** The unit that reports each cluster which is to be reported, in the clusters' order, and what is said of it. */
  readonly owners: ReadonlyMap<Unit, Pick<Unit, "cluster" | "label">>;
  readonly warnings: readonly string[];
}

/** A cluster belongs to the group that sees it best. One that is labelled noise is explained, and not reported. */
export function curate(groups: readonly FittedGroup[], train: SpikeTrain): Curated {
  const { unitNames, labels = [] } = train;
  const found = groups.flatMap((group) => group.found);
  const sizeOf = (own: readonly Found[]): number =>
    sumBy(own, ({ cell }) => cell.chance * cell.amplitude) * (own[0].isCentral ? 1e3 : 1);
  const wanted = [...unitNames.keys()].filter((at) => labels[at] !== "noise");
  const owners: Map<Unit, Pick<Unit, "cluster" | "label">> = new Map();
  const missing: string[] = [];
  for (const at of wanted) {
    const views = groupBy(
      found.filter(({ listed }) => listed === at),
      ({ unit }) => unit,
    );
    const label = labels[at] === "multi-unit" && { label: labels[at] };
    if (views.length === 0) missing.push(unitNames[at]);
    else owners.set(maxBy(views, sizeOf)[0].unit, { cluster: unitNames[at], ...label });
  }
  const needs = `needs ${ADOPTED.spikes} spikes in the part that is fitted, and a mean waveform of ${ADOPTED.amplitude} standard deviations of the whitened noise`;
  if (owners.size === 0) {
    throw new InputError(
      wanted.length === 0
        ? `${train.name}: it has no cluster that is not labelled noise. Keep at least one.`
        : `${train.name}: none of its clusters shows in the recording. Each ${needs}. Give the recording that was sorted.`,
    );
  }
  const warning = `left out ${plural(missing.length, "cluster")} of ${train.name}: ${listOf(missing)}. A cluster ${needs}.`;
  return { owners, warnings: missing.length > 0 ? [warning] : [] };
}
