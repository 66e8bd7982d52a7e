// P-GPLVM's accuracy over many draws, and on real recordings. Each test prints its figures.
import { describe, expect, it } from "vitest";
import { fit, openRecording, selectRange } from "../../host/index.ts";
import { pathPrior } from "../../host/methods/decoders/pgplvm/decoupled.ts";
import { predictedRates } from "../../host/methods/decoders/pgplvm/dispersion.ts";
import { improve, likeliestMemory } from "../../host/methods/decoders/pgplvm/em.ts";
import { Grid } from "../../host/methods/decoders/pgplvm/grid.ts";
import { Inducing } from "../../host/methods/decoders/pgplvm/inducing.ts";
import { laplacePass } from "../../host/methods/decoders/pgplvm/latent.ts";
import { type Objective, climb } from "../../host/math/quasi-newton.ts";
import { type Spikes, discounted, split } from "../../host/methods/decoders/pgplvm/spikes.ts";
import { principalPath, unfoldedPath } from "../../host/methods/decoders/pgplvm/starts.ts";
import { type Tuning, tuningAlong } from "../../host/methods/decoders/pgplvm/tuning.ts";
import { Random } from "../../host/math/random.ts";
import { mean } from "../../host/math/statistics.ts";
import { approximatedAt } from "../reference/pgplvm.ts";
import { scratchFolder } from "../support/data.ts";
import {
  HiddenCells,
  MEMORY,
  affineR2,
  fitLine,
  median,
  outputsOf,
  placesOf,
  principalComponents,
  spikesIn,
} from "../support/latents.ts";
import { INDY_DAYS, motorFile, otherDay, sameDay } from "../support/protocol.ts";

const SEEDS = Array.from({ length: 10 }, (_, at) => at + 1);
const column = (path: Float64Array) => Array.from(path, (place) => [place]);
const show = (label: string, ...values: number[]) =>
  console.log(`${label}: ${values.map((value) => value.toFixed(3)).join(" ")}`);

/** A prior that forbids a curve to bend, and gives its level and its slope a variance of 1. */
function straightCurves() {
  const inducing = new Inducing(1, 4, { variance: 1, width: 1 });
  const places = [...inducing.lattice.places];
  const slope = places.map((place) => place / (4 * mean(places.map((own) => own ** 2))));
  const terms = [[0.25, 0.25, 0.25, 0.25], slope, [1e3, -2e3, 1e3, 0], [0, 1e3, -2e3, 1e3]];
  inducing.precision.forEach((_, at) => {
    inducing.precision[at] = terms.reduce((sum, term) => sum + term[at >> 2] * term[at & 3], 0);
  });
  return inducing;
}

describe("on simulated cells", () => {
  it("finds the path through 100 bins, where PCA does not", () => {
    const recordings = SEEDS.map((seed) => new HiddenCells(1, seed).record(100));
    const found = recordings.map((own) =>
      affineR2(column(fitLine(spikesIn(own), 0).path), placesOf(own)),
    );
    const principal = [0.5, 1, 2, 4, 8].map((reach) =>
      median(
        recordings.map((own) =>
          affineR2(principalComponents(own, 1, reach, { isCausal: false }), placesOf(own)),
        ),
      ),
    );
    show("R² of each path", ...found);
    show("median R², and PCA's at its best smoothing", median(found), Math.max(...principal));
    expect(median(found)).toBeGreaterThanOrEqual(0.8);
    expect(median(found) - Math.max(...principal)).toBeGreaterThanOrEqual(0.3);
  });

  it.each([
    [1, 20, 500, SEEDS],
    [2, 40, 1500, SEEDS.slice(0, 3)],
  ] as const)(
    "tracks %i latents in new bins, with %i curves learned from %i",
    async (latents, count, bins, seeds) => {
      const r2s = [];
      for (const seed of seeds) {
        const cells = new HiddenCells(latents, seed, count);
        const model = await fit("pgplvm", cells.record(bins), { latents });
        const fresh = cells.record(500);
        r2s.push(affineR2(await outputsOf(model, fresh, latents), placesOf(fresh)));
      }
      show(`${latents} learned: median R², then each`, median(r2s), ...r2s);
      expect(median(r2s)).toBeGreaterThanOrEqual(0.75);
    },
  );

  it("predicts 30% of the cells from the rest in the last 10% of bins, better than a log-linear model", () => {
    const grid = new Grid(1, 64);
    const hidden = [0, 3, 7, 10, 13, 17];
    const bitsOf = (spikes: Spikes, tuning: Tuning, discount = 1) => {
      const rates = predictedRates(discounted(spikes, discount), grid, tuning, hidden);
      const terms = hidden.flatMap((channel, at) =>
        Array.from(rates[at], (rate, bin) => {
          const gain = (rate * discount) / spikes.means[channel];
          return spikes.counts[channel][bin] * Math.log(gain) - spikes.means[channel] * (gain - 1);
        }),
      );
      return mean(terms) / mean(hidden.map((channel) => spikes.means[channel])) / Math.LN2;
    };
    const blank = { inducing: straightCurves(), curves: [], memory: MEMORY };

    const scores = SEEDS.map((seed) => {
      const [early, late] = split(spikesIn(new HiddenCells(1, seed).record(500)), 0.9);
      const means = early.counts.map(mean);
      const [training, test] = [early, late].map((part) => ({ ...part, means }));
      const { tuning, discount } = fitLine(training, 0);
      let linear = tuningAlong(training, principalPath(training, 1, MEMORY), blank);
      for (let round = 0; round < 3; round++) {
        linear = improve(training, grid, linear, 10).tuning;
        linear = { ...linear, memory: likeliestMemory(training, grid, linear) };
      }
      return [bitsOf(test, tuning, discount), bitsOf(test, linear)];
    });
    const [curved, linear] = [0, 1].map((side) => scores.map((pair) => pair[side]));
    show("bits a spike: mean, then each", mean(curved), ...curved);
    show("log-linear: mean, then each", mean(linear), ...linear);
    expect(curved.filter((bits) => bits > 0).length).toBeGreaterThanOrEqual(9);
    expect(scores.filter(([own, other]) => own > other).length).toBeGreaterThanOrEqual(9);
  });

  // Each of the variant's evaluations factors T × T matrices, so the same number takes it longer.
  it("gets further than the variant that holds the modes, from the same start", () => {
    const inducing = new Inducing(1, 32, { variance: 1, width: 0.45 });
    const seconds = [0, 0];
    const timed = (side: number, work: () => void) => {
      const before = process.cpuUsage();
      work();
      seconds[side] += process.cpuUsage(before).user / 1e6;
    };
    const r2s = SEEDS.map((seed) => {
      const recording = new HiddenCells(1, seed).record(100);
      const spikes = spikesIn(recording);
      const start = unfoldedPath(spikes, 1, MEMORY, 1, new Random(0));
      let decoupled = { path: start, tuning: { inducing, curves: [], memory: MEMORY } as Tuning };
      let held = start;
      for (let pass = 0; pass < 4; pass++) {
        timed(0, () => (decoupled = laplacePass(spikes, decoupled)));
        timed(1, () => {
          const likelihood = approximatedAt(spikes.counts, spikes.means, held, inducing.kernel);
          const objective: Objective = (path) => {
            const [own, prior] = [likelihood(path), pathPrior(spikes, path, MEMORY)];
            return {
              value: own.value + prior.value,
              gradient: own.gradient.map((part, at) => part + prior.gradient[at]),
            };
          };
          held = climb(objective, held, 8);
        });
      }
      return [start, decoupled.path, held].map((path) =>
        affineR2(column(path), placesOf(recording)),
      );
    });
    const [start, decoupled, held] = [0, 1, 2].map((side) => mean(r2s.map((own) => own[side])));
    show(
      "mean R² of the start, dLA and aLA; their CPU seconds",
      start,
      decoupled,
      held,
      ...seconds,
    );
    expect(decoupled).toBeGreaterThanOrEqual(held);
    expect(decoupled).toBeGreaterThan(start);
  });
});

describe("on real recordings", () => {
  const folder = scratchFolder();

  it("follows a rat's position, which it was not shown, better than PCA in the last 15%", async () => {
    const recording = await openRecording(motorFile("rat_linear_track"), { target: "position" });
    const training = { ...selectRange(recording, { until: "85%" }), targets: new Map() };
    const cut = training.counts.length;
    const position = placesOf(recording);
    const seconds = [0.3, 1, 2, 3, 5, 7, 10];
    const principal = seconds.map((own) =>
      affineR2(principalComponents(recording, 2, 10 * own, { cut }), position, cut),
    );
    const found = [];
    for (const seed of [0, 1, 2])
      found.push(
        affineR2(
          await outputsOf(await fit("pgplvm", training, { seed }), recording, 2),
          position,
          cut,
        ),
      );
    show("R² of two latents, by seed", ...found);
    show(`R² of two components, smoothed over ${seconds.join(", ")} s`, ...principal);
    expect(Math.min(...found)).toBeGreaterThan(Math.max(...principal));
  });

  it("decodes the rat's position from the latent, given labels", () => {
    const { r2 } = sameDay(folder(), "rat_linear_track", "pgplvm", "--target", "position");
    show("R² with --target position", r2);
    expect(r2).toBeGreaterThan(0.6);
  });

  it("decodes some of Indy's velocity from the latent, given labels", () => {
    const results = INDY_DAYS.map((day) =>
      sameDay(folder(), day, "pgplvm", "--target", "velocity"),
    );
    show("R² on the same day", ...results.map(({ r2 }) => r2));
    show(
      "the first day's model on the others",
      ...INDY_DAYS.slice(1).map((day) => otherDay(results[0].model, day)),
    );
    show("bytes", results[0].ramBytes);
    expect(mean(results.map(({ r2 }) => r2))).toBeGreaterThan(0.1);
    expect(results[0].ramBytes).toBeLessThan(512 * 1024);
  });
});
