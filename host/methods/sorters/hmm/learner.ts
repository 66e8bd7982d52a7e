import type { HmmOptions } from "../../../model/stages/hmm.ts";
import type { StageShape } from "../../../model/stages/index.ts";
import { NAT, type SorterOptions, mostUnits } from "../../../model/stages/sorter.ts";
import { type Cell, type Onset, headOf } from "../sorting/cell.ts";
import type { Learner } from "../sorting/learner.ts";
import { type Sorting, plusSpikes } from "../sorting/sorting.ts";
import { baumWelch } from "./baum-welch.ts";

const ONSET_MARGIN_NATS = 7;
const BEAM = 12;
const MARGIN_NATS = 8;
const MARGIN_SHARE = 0.4;

export const learner: Learner = {
  shape: hmmShape,
  effortOption: "beam",
  refine: refineByBaumWelch,
};

/** Baum–Welch allows one waveform at a time, so tails are taken out first, and spikes that overlap the one before. */
function refineByBaumWelch({ residual, cells, onsets, window }: Sorting): Cell[] {
  const all = onsets.flat().sort((one, other) => one.time - other.time);
  const overlapping = new Set<Onset>();
  let free = -Infinity;
  for (const onset of all) {
    if (onset.time < free) overlapping.add(onset);
    else free = onset.time + window.length + 2;
  }
  const alone = onsets.map((own) => own.filter((onset) => !overlapping.has(onset)));
  const peeled = plusSpikes(residual, cells.map(headOf), alone);
  return baumWelch(peeled, cells, { ...window, margin: ONSET_MARGIN_NATS }).cells;
}

export function hmmShape(shared: SorterOptions, effort: number): StageShape {
  const options: HmmOptions = {
    ...shared,
    beam: Math.max(Math.round(BEAM * effort), 2),
    depth: effort < 0.5 ? 3 : mostUnits(shared) <= 4 ? 4 : 6,
    memory: shared.ahead + 2,
    marginQ6: MARGIN_NATS * NAT,
    marginShareQ8: Math.round(MARGIN_SHARE * 256),
  };
  return { method: "hmm", options };
}
