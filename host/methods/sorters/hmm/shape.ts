import type { HmmOptions } from "../../../model/stages/hmm.ts";
import type { StageShape } from "../../../model/stages/index.ts";
import { NAT, type SorterOptions, mostUnits } from "../../../model/stages/sorter.ts";

const BEAM = 12;
const MARGIN_NATS = 8;
const MARGIN_SHARE = 0.4;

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
