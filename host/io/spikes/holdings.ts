// A table of spikes, for the commands that take a rig's spike times.
import { readWhole } from "../file.ts";
import type { Holdings } from "../formats/holdings.ts";
import { headOf } from "../formats/source.ts";
import { holdingsFromCsv, isSpikeTable } from "./csv.ts";

/** Undefined for any other file, and for a pipe. */
export async function findSpikeTable(path: string): Promise<Holdings | undefined> {
  return isSpikeTable(path, headOf(path, 2 ** 16))
    ? holdingsFromCsv(path, await readWhole(path))
    : undefined;
}
