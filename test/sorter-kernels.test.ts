// The streaming kernels against the textbook algorithms, on small random problems.
import { describe, expect, it } from "vitest";
import { Random } from "../host/math/random.ts";
import { runsOf } from "../host/math/statistics.ts";
import { runKernel } from "./support/run-kernel.ts";
import { createSorter } from "../host/methods/sorters/sorting/stage.ts";
import { NAT, NOISE_ONE } from "../host/model/stages/sorter.ts";
import { ENGINES } from "../host/runtime/machine.ts";
import { omp } from "./reference/omp.ts";
import { logLikelihoodOf, viterbi } from "./reference/viterbi.ts";
import { randomCell, randomTimes, whiteSignal } from "./support/cells.ts";
import { IS_QUICK } from "./support/tiers.ts";

const SEEDS = [1, 2, 3, 4, 5, 6];

function stageOf(method, options, cells, channels) {
  const groups = [{ channels, units: cells.length }];
  const shared = { hop: 8, tail: 0, burst: 0, lead: 0, phases: 1, groups };
  const levels = Array(channels).fill(NOISE_ONE);
  return createSorter({ method, options: { ...shared, ...options } }, [{ cells, levels }]);
}

const inDeviations = (samples) => Array.from(samples, (value) => value / NOISE_ONE);

// The float64 references are slow, so the quick tier takes one build and the smallest case.
describe.each(IS_QUICK ? ["simd"] : ENGINES)("on %s", (engine) => {
  // Spikes of 3 to 4 deviations, most of them overlapping: the likeliest path is far from the truth.
  it.each([
    { units: 2, channels: 1, samples: 800, seeds: SEEDS },
    ...(IS_QUICK
      ? []
      : [
          { units: 2, channels: 3, samples: 800, seeds: SEEDS },
          { units: 3, channels: 2, samples: 400, seeds: [1, 2] },
        ]),
  ])(
    "hmm finds Viterbi's path for $units units on $channels channels",
    async ({ units, channels, samples, seeds }) => {
      const length = 8;
      const unbounded = {
        beam: 1024,
        depth: 32,
        marginQ6: 40 * NAT,
        marginShareQ8: 0,
        gate: -32768,
      };
      const options = {
        ...unbounded,
        length,
        refractory: length,
        memory: length,
        ahead: 0,
        lag: 64,
      };
      let [overlaps, errors, equals] = [0, 0, 0];
      for (const seed of seeds) {
        const random = new Random(seed);
        const cells = Array.from({ length: units }, (_, unit) =>
          randomCell(random, channels * length, {
            amplitude: 3 + unit / 2,
            spread: 0,
            chance: 0.1,
          }),
        );
        const truth = cells.map(({ amplitude, chance }) =>
          randomTimes(random, samples - 32, chance, length).map((time) => ({
            time: time + 16,
            amplitude,
          })),
        );
        const signal = whiteSignal(random, [channels, samples], cells, truth);
        for (const channel of signal) channel.fill(0, 0, 16).fill(0, -16);
        const stage = stageOf("hmm", options, cells, channels);
        const rings = cells.map(({ waveform, amplitude }, unit) => ({
          template: runsOf(
            waveform.map((value) => amplitude * value),
            length,
          ),
          cost: stage.tensors["groups.costsQ6"].data[unit] / NAT,
        }));

        const expected = viterbi(signal.map(inDeviations), rings);
        const found = (await runKernel(stage, signal, engine)).map((onsets) =>
          onsets.map(({ time }) => time),
        );
        const [best, own] = [expected, found].map((path) =>
          logLikelihoodOf(signal.map(inDeviations), rings, path),
        );

        // Matches are rounded to 1/64 of a deviation, so a tie this near can go either way.
        expect(Math.abs(best - own)).toBeLessThan(0.05);
        equals += Number(String(found) === String(expected));
        overlaps += expected[0].filter((time) =>
          expected[1].some((other) => Math.abs(time - other) < length),
        ).length;
        errors += expected[0].filter(
          (time) => !truth[0].some((onset) => onset.time === time),
        ).length;
      }
      expect(equals).toBeGreaterThan(0);
      expect(overlaps).toBeGreaterThan(10);
      expect(errors).toBeGreaterThan(2);
    },
  );

  it("comp picks the atoms of a dense OMP, with its amplitudes", async () => {
    const [length, samples, least] = [48, 700, 6];
    const options = { length, refractory: 8, ahead: 0, lag: 256, atoms: 32, gate: NOISE_ONE };
    let overlaps = 0;
    for (const seed of SEEDS) {
      const random = new Random(seed);
      // A spread this wide leaves amplitudes free, as they are in OMP.
      const cells = [0, 1, 2].map(() =>
        randomCell(random, length, { amplitude: 20, spread: 1e3, chance: 0.006 }),
      );
      const truth = cells.map(({ chance }) =>
        randomTimes(random, samples, chance, length).map((time) => ({
          time,
          amplitude: 15 + 10 * random.uniform(),
        })),
      );
      const signal = whiteSignal(random, [1, samples], cells, truth);
      const stage = stageOf("comp", options, cells, 1);
      stage.tensors["groups.costsQ6"].data.fill((NAT * least ** 2) / 2);

      const expected = omp(
        inDeviations(signal[0]),
        cells.map(({ waveform }) => waveform),
        least,
      );
      const found = await runKernel(stage, signal, engine);
      found.forEach((onsets, unit) => {
        const own = expected
          .filter((atom) => atom.unit === unit)
          .sort((one, other) => one.time - other.time);
        expect(onsets.map(({ time }) => time)).toEqual(own.map(({ time }) => time));
        onsets.forEach(({ amplitude }, at) => expect(amplitude).toBeCloseTo(own[at].amplitude, 1));
      });
      overlaps += expected.filter((atom) =>
        expected.some((other) => other !== atom && Math.abs(atom.time - other.time) < length / 2),
      ).length;
    }
    expect(overlaps).toBeGreaterThan(15);
  });
});
