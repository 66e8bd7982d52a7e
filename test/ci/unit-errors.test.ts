// A fit's estimates of each unit's false spikes and misses, against the truth that it never saw.
import { expect, it } from "vitest";
import { SHAPES } from "../../host/io/synthetic/shapes.ts";
import { wires } from "../support/arrays.ts";
import { CODERS, SORTERS, fitAndScore, record } from "../support/sorting.ts";

/** Two units that are alike, a faint one and a clear one. */
const UNITS = [
  { shape: SHAPES[0], snr: 7 },
  { shape: SHAPES[0], snr: 7, width: 1.35 },
  { shape: SHAPES[1], snr: 4 },
  { shape: SHAPES[2], snr: 14 },
].map((unit) => ({ ...unit, rate: 20 }));
const known = record(wires(1, { sampleRate: 20_000, units: UNITS }));

it.each([...SORTERS, ...CODERS])(
  "%s knows its errors to a factor of two and a point",
  async (method) => {
    const { model, units } = await fitAndScore(method, known);
    const shares = units.map(({ match, truePositives, falsePositives, misses }) => {
      const { falseShare, missedShare } = model.output.units[Number(match)];
      const count = truePositives + falsePositives;
      return [
        [falseShare, falsePositives / count],
        [missedShare, misses / count],
      ];
    });
    for (const [estimated, actual] of shares.flat()) {
      expect(estimated).toBeLessThan(2 * actual + 0.01);
      expect(actual).toBeLessThan(2 * estimated + 0.01);
    }
    expect(Math.max(...shares.flat(2))).toBeGreaterThan(0.1);
  },
);
