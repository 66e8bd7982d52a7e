// The recordings that sorters are compared on, and Spikelet's fits to them.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { type VoltageModel, fit, openSpikes, openVoltage } from "../../host/index.ts";
import { FLOORS, type Known, SORTING_DATA, type SorterName } from "../../test/support/sorting.ts";
import { KEPT, runPython } from "./python.ts";

/** SpikeInterface's generator has 10 units by default. The seed was not used in choosing any default. */
const DENSE = { channels: 32, units: [10, 20], seconds: 60, seed: 2026 };

export const SHARED_SETS = Object.keys(FLOORS);
export const DENSE_SETS = DENSE.units.map((units) => `dense_${units}`);

const fits = new Map<string, Promise<VoltageModel>>();

/** Its files' path without their endings. */
export function stemOf(set: string): string {
  if (SHARED_SETS.includes(set)) return join(SORTING_DATA, set);
  const stem = join(KEPT, set);
  const units = DENSE.units[DENSE_SETS.indexOf(set)];
  if (!existsSync(`${stem}.truth.csv`))
    runPython("recordings.py", [stem, DENSE.channels, units, DENSE.seconds, DENSE.seed]);
  return stem;
}

export async function openKnown(set: string): Promise<Known> {
  const stem = stemOf(set);
  const probe = DENSE_SETS.includes(set) ? `${stem}.probe.json` : undefined;
  return {
    voltage: await openVoltage(`${stem}.npz`, { probe }),
    truth: await openSpikes(`${stem}.truth.csv`),
  };
}

/** With the defaults, and no truth. */
export function fitOf(set: string, method: SorterName, lean = false): Promise<VoltageModel> {
  const key = `${set} ${method} ${lean}`;
  const model =
    fits.get(key) ?? openKnown(set).then(({ voltage }) => fit(method, voltage, { lean }));
  fits.set(key, model);
  return model;
}
