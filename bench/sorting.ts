// The sorters' accuracy on variations of the public sets, and their agreement on a real tetrode.
import type { SimulatedUnit } from "../host/io/synthetic/extracellular.ts";
import { type Family, sceneLike } from "../test/support/scenes.ts";
import {
  CODERS,
  type Known,
  SORTERS,
  SORTING_DATA,
  type SetName,
  agreementOnLocust,
  fitAndScore,
  floorOf,
  record,
} from "../test/support/sorting.ts";
import { judge, printTable } from "./verdicts.ts";

type Change = (unit: number) => Partial<SimulatedUnit>;

/** The defaults were chosen on seeds below 10. */
const SEED = 101;
const LIKE: Partial<Record<SetName, [Family, number, Change?]>> = {
  easy_n10: ["easy", 0.1],
  easy_n20: ["easy", 0.2],
  easy_n30: ["easy", 0.3],
  difficult_n10: ["difficult", 0.1],
  difficult_n20: ["difficult", 0.2],
  easy_n10_dense: ["easy", 0.1, () => ({ rate: 80 })],
  easy_n10_drift: ["easy", 0.1, (unit) => ({ drift: unit === 0 ? 0.4 : 1 })],
  tetrode: ["tetrode", 0],
};
const VARIATIONS: Record<string, (unit: SimulatedUnit, index: number) => Partial<SimulatedUnit>> = {
  inverted: ({ snr }) => ({ snr: -snr }),
  wider: () => ({ width: 1.2 }),
  narrower: () => ({ width: 0.8 }),
  "2 Hz": () => ({ rate: 2 }),
  growing: (_, index) => ({ drift: index === 0 ? 2.5 : 1 }),
};

/** Each other sorter's agreement with hmm, on each of hmm's units. */
export async function locust(): Promise<void> {
  const rows: string[][] = [];
  for (const method of ["comp", ...CODERS] as const) {
    const units = await agreementOnLocust(method);
    rows[0] = ["Spikes of `hmm`", ...units.map(({ spikes }) => String(spikes))];
    rows.push([
      `\`${method}\``,
      ...units.map(
        ({ agreement, violationShare }) =>
          `${agreement.toFixed(2)} (${(100 * violationShare).toFixed(1)}%)`,
      ),
    ]);
    const good = units.filter((unit) => unit.agreement >= 0.9 && unit.violationShare < 0.01).length;
    judge(`locust, units that ${method} agrees on`, String(good), "4", good >= 4);
  }
  printTable(rows);
}

export async function variations(): Promise<void> {
  const rows = [["Like", ...Object.keys(VARIATIONS)]];
  for (const [set, [family, noise, change]] of Object.entries(LIKE)) {
    const row = [`\`${set}\``];
    for (const [name, vary] of Object.entries(VARIATIONS)) {
      const scene = sceneLike(SORTING_DATA, family, noise, SEED, change);
      const units = scene.units.map((unit, index) => ({ ...unit, ...vary(unit, index) }));
      const drifts = units.some(({ drift = 1 }) => drift !== 1);
      row.push(
        await judgeBoth(`${set}, ${name}`, set as SetName, record({ ...scene, units }), drifts),
      );
    }
    rows.push(row);
  }
  printTable(rows);
}

/** Gives both accuracies, each with its spurious units if it has any. */
async function judgeBoth(
  what: string,
  set: SetName,
  known: Known,
  learn: boolean,
): Promise<string> {
  const cells = [];
  for (const method of SORTERS) {
    const { accuracy, spurious } = await fitAndScore(method, known, { learn });
    const floor = floorOf(set, method);
    judge(
      `${method} on ${what}`,
      `${accuracy.toFixed(3)}, ${spurious.length} spurious`,
      `${floor.toFixed(2)}, at most 1`,
      accuracy >= floor && spurious.length <= 1,
    );
    cells.push(`${accuracy.toFixed(3)}${spurious.length > 0 ? ` (+${spurious.length})` : ""}`);
  }
  return cells.join(" / ");
}
