// The pursuit, the updates of its factors, and learning, against dense float64 references.
import { describe, expect, it } from "vitest";
import { code, pursueBlock, residualOf } from "../host/methods/restorers/multilayer/coding.ts";
import { learn, normalised } from "../host/methods/restorers/multilayer/learning.ts";
import { termOf, withTerms, wordsOf } from "../host/methods/restorers/multilayer/terms.ts";
import { transformOf } from "../host/methods/restorers/multilayer/twiddles.ts";
import { Workbench } from "../host/methods/restorers/multilayer/workbench.ts";
import { Random } from "../host/math/random.ts";
import { dot, mean } from "../host/math/statistics.ts";
import * as reference from "./reference/multilayer.ts";
import { figure } from "./support/figure.ts";
import { blockOf, normals, plantedBlock, randomFilters, randomTerm } from "./support/layers.ts";
import { ci } from "./support/tiers.ts";

const LENGTH = 64;

/** The largest difference, over the largest of the second. */
function errorOf(one, other) {
  const peak = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  return peak(Array.from(other, (value, at) => one[at] - value)) / peak(other);
}

it.each([64, 128, 256, 512, 1024])("transforms %i samples as the sum of powers does", (length) => {
  const bench = new Workbench({ length, steps: 1, taps: [1], widths: [1, 1] }, "F64");
  const [{ signal }] = bench.layers;
  const samples = normals(length, new Random(length));
  const { angles } = transformOf(length);
  const sums = [Math.cos, Math.sin].flatMap((part) =>
    Array.from(angles, (angle) =>
      dot(
        samples,
        samples.map((_, time) => part(angle * time)),
      ),
    ),
  );
  signal.set(samples);
  bench.transform(0, "toSpectra");
  expect(errorOf(signal, sums)).toBeLessThan(1e-11);
  bench.transform(0, "toRuns");
  expect(
    errorOf(
      signal,
      samples.map((sample) => (sample * length) / 2),
    ),
  ).toBeLessThan(1e-13);
});

ci.describe("a pursuit of two layers", () => {
  const shape = { length: LENGTH, taps: [8, 6], widths: [4, 6, 3] };
  const random = new Random(1);
  const views = new Workbench({ ...shape, steps: 1 }).layers;
  const layers = views.map((view, depth) => {
    const norms = Array.from({ length: view.filters }, () => 0.5 + 1.5 * random.uniform());
    const filters = randomFilters(view, random).map(
      (tap, at) => tap * norms[Math.floor(at / view.taps) % view.filters],
    );
    const weights = { rho: 1, lambda: [0.05, 0.1][depth], mu: [1, 0.7][depth], alpha: 1.5 };
    return reference.denseOf({ ...view, ...weights, filters }, LENGTH);
  });
  const inner = plantedBlock(
    layers[1].filters,
    views[1],
    { events: 8, noise: 0.02 },
    random,
  ).samples;
  const signal = Float64Array.from(layers[0].E, (row) =>
    Math.fround(dot(row, Float64Array.from(inner)) + 0.05 * random.normal()),
  );

  function pursued(steps, real, prepare = () => {}) {
    const bench = new Workbench({ ...shape, steps }, real);
    layers.forEach(({ rho, lambda, mu, alpha, filters }, depth) => {
      bench.layers[depth].weights.set([rho, lambda, mu, alpha - 1]);
      bench.setFilters(depth, filters);
    });
    prepare(bench);
    pursueBlock(bench, blockOf(signal));
    return bench;
  }
  const codesOf = (bench) => bench.layers.map(({ codes }) => Float64Array.from(codes));

  it("takes the steps of ADMM", () => {
    const expected = reference.admm(layers, signal, 10, reference.exactly);
    for (const [real, tolerance] of [
      ["F64", 1e-11],
      ["F32", 1e-4],
    ]) {
      codesOf(pursued(10, real)).forEach((codes, depth) =>
        expect(errorOf(codes, expected[depth])).toBeLessThan(tolerance),
      );
    }
  });

  it("reaches the dense solver's objective, which the shortcuts do not", () => {
    const objectiveOf = (codes) => reference.objective(layers, signal, codes);
    const best = objectiveOf(reference.converged(layers, signal));
    const excessOf = (codes) => objectiveOf(codes) / best - 1;
    const own = excessOf(codesOf(pursued(200, "F32")));
    // The shortcut diverges with a small ρ, so it is given the best of several.
    const tights = [4, 16, 64].map((rho) => {
      const loosened = layers.map((layer) => ({ ...layer, rho }));
      return excessOf(reference.admm(loosened, signal, 200, reference.asTightFrame));
    });
    const tight = Math.min(...tights);
    const greedy = excessOf(reference.layerByLayer(layers, signal));
    expect(Math.abs(figure("over the optimum", own))).toBeLessThan(1e-4);
    expect(figure("the same, as a tight frame", tight)).toBeGreaterThan(1e-3);
    expect(figure("the same, layer by layer", greedy)).toBeGreaterThan(1e-3);
  });

  it("moves samples within their bins as the equations do", () => {
    const { angles } = transformOf(LENGTH);
    const gains = [1, 2, 3, 4].map((colour) =>
      angles.map((angle) => (2 - Math.cos(angle)) / (2 + colour)),
    );
    const softness = [0.8, 0.1, 0.85, 1, 100];
    const bench = pursued(6, "F64", (own) => {
      own.gains.set(gains.flatMap((gain) => [...gain]));
      own.softness.set(softness);
    });
    const expected = reference.restored(layers, signal, { steps: 6, softness, gains, angles });
    expect(errorOf(bench.block.estimates, expected)).toBeLessThan(1e-11);
    expect(errorOf(signal, expected)).toBeGreaterThan(0.01);
  });
});

describe.each([
  ["more filters than channels", [6, 10]],
  ["fewer", [10, 6]],
])("the factors of a layer with %s", (_, widths) => {
  const shape = { length: LENGTH, steps: 1, taps: [8], widths };
  const TILES = LENGTH / 8;
  function benchOf(filters, real) {
    const bench = new Workbench(shape, real);
    // With λ = 0 and α = 1, the codes of one step are the solve's result.
    bench.layers[0].weights.set([0.25, 0, 1, 0]);
    bench.setFilters(0, filters);
    return bench;
  }
  const [layer] = new Workbench(shape).layers;
  const block = blockOf(normals(widths[0] * LENGTH, new Random(2)));
  const solveOf = (bench) => (pursueBlock(bench, block), bench.layers[0].codes);

  /** v = factor · Eᵀu, which with −2 is a reflection. */
  function along(filters, { u, v }, factor) {
    const row = (at) =>
      u.reduce((sum, weight, channel) => sum + weight * filters[channel * v.length + at], 0);
    return { u, v: v.map((_, at) => (factor * row(at)) / dot(u, u)) };
  }

  it.each([
    ["F64", 1e-8, 0],
    ["F32", 1e-3, 0.01],
  ])(
    "in %s solve within %d of fresh ones after 1,000 patches",
    (real, tolerance, refactoredShare) => {
      const random = new Random(3);
      let filters = randomFilters(layer, random);
      const bench = benchOf(filters, real);
      let [refactored, worst] = [0, 0];
      for (let patch = 1; patch <= 1000; patch++) {
        const usual = randomTerm(layer, 0.1, random);
        const special = [0, -2, -1, 0.5].map((factor) => along(filters, usual, factor));
        const term = special[patch % 20] ?? usual;
        filters = withTerms(filters, [term]);
        refactored += bench.addTerms(0, [term]);
        if (patch % 50 === 0)
          worst = Math.max(worst, errorOf(solveOf(bench), solveOf(benchOf(filters, "F64"))));
      }
      expect(figure(`the factors' error for ${widths} in ${real}`, worst)).toBeLessThan(tolerance);
      // Or else it would be the refactoring that passes.
      expect(refactored).toBeLessThanOrEqual(refactoredShare * 1000 * TILES);
    },
  );

  it.each([
    ["have drifted", (factor) => 1.01 * factor],
    ["fail at a pivot", () => -1],
  ])("are made afresh where they %s", (_, spoil) => {
    const random = new Random(4);
    const filters = randomFilters(layer, random);
    const bench = benchOf(filters, "F32");
    const { factors } = bench.layers[0];
    factors.set(factors.subarray(0, (2 * factors.length) / TILES).map(spoil));
    const term = randomTerm(layer, 0.1, random);
    expect(bench.addTerms(0, [term])).toBe(2);
    expect(
      errorOf(solveOf(bench), solveOf(benchOf(withTerms(filters, [term]), "F64"))),
    ).toBeLessThan(1e-4);
  });

  it("take a term that was rounded for a patch almost as it was", () => {
    const zeros = new Float64Array(widths[0] * widths[1] * 8);
    for (const size of [1, 0.01]) {
      const term = randomTerm(layer, size, new Random(5));
      const rounded = termOf(wordsOf(term), widths[0]);
      expect(errorOf(withTerms(zeros, [rounded]), withTerms(zeros, [term]))).toBeLessThan(1e-4);
    }
  });
});

ci.it("learns by steps of rank 2 within 5% of full rank, in 8 times the steps", () => {
  const LAMBDA = 0.2;
  const random = new Random(6);
  const bench = new Workbench({ length: LENGTH, steps: 20, taps: [8], widths: [16, 16] });
  const [layer] = bench.layers;
  layer.weights.set([1, LAMBDA, 1, 0.5]);
  const planted = randomFilters(layer, random);
  const errors = randomFilters(layer, random);
  const perturbed = normalised(
    planted.map((tap, at) => tap + errors[at]),
    layer,
  );
  const [training, heldOut] = [400, 50].map((length) =>
    Array.from({ length }, () => plantedBlock(planted, layer, { events: 12, noise: 0.02 }, random)),
  );
  function objectiveAfter(start, steps, rank) {
    bench.setFilters(0, start);
    learn(bench, training, { steps, batch: 8, rank }, new Random(7));
    const filters = bench.filtersOf(0);
    return mean(
      heldOut.map((block) => {
        const residual = residualOf(code(bench, block)[0], filters, layer);
        return (
          dot(residual, residual) / 2 +
          LAMBDA * layer.codes.reduce((sum, own) => sum + Math.abs(own), 0)
        );
      }),
    );
  }
  const [truth, before] = [planted, perturbed].map((start) => objectiveAfter(start, 0));
  const [full, low] = [objectiveAfter(perturbed, 20), objectiveAfter(perturbed, 160, 2)];
  expect(before).toBeGreaterThan(1.5 * full);
  expect(figure("full rank over planted", full / truth)).toBeLessThan(1.05);
  expect(figure("rank 2 over full rank", low / full)).toBeLessThan(1.05);
});
