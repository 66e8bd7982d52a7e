// P-GPLVM. test/long/pgplvm.test.ts has its accuracy over many draws and on real recordings.
import { readFileSync, writeFileSync } from "node:fs";
import { Matrix } from "ml-matrix";
import { describe, expect, it } from "vitest";
import { type Recording, encodeModel, fit, fitReport, selectRange } from "../host/index.ts";
import { decoupledAt } from "../host/methods/decoders/pgplvm/decoupled.ts";
import { Grid, transitionOf } from "../host/methods/decoders/pgplvm/grid.ts";
import { Inducing, Stencil } from "../host/methods/decoders/pgplvm/inducing.ts";
import { tuningAlong } from "../host/methods/decoders/pgplvm/tuning.ts";
import { Random } from "../host/math/random.ts";
import { dot, mean } from "../host/math/statistics.ts";
import { meanR2 } from "../host/evaluate/metrics.ts";
import { decoupledTerm, forwardPass, logPrior } from "./reference/pgplvm.ts";
import { reaching, wires } from "./support/arrays.ts";
import { spikelet, spikeletJson } from "./support/cli.ts";
import { csvLines, mapCounts, saveCsv, saveNpz, scratchFolder } from "./support/data.ts";
import { figure } from "./support/figure.ts";
import {
  HiddenCells,
  MEMORY,
  affineR2,
  fitLine,
  outputsOf,
  placesOf,
  rowsOf,
  spikesIn,
} from "./support/latents.ts";
import { record } from "./support/sorting.ts";
import { ci } from "./support/tiers.ts";

const path = scratchFolder();
const QUICK = { latents: 1, starts: 3, passes: 1, grid: 32 };
const TINY = { latents: 1, starts: 1, passes: 1, grid: 8 };
const cells = new HiddenCells(1, 2);
const [training, fresh] = [cells.record(300), cells.record(300)];
const unlabelled = (recording: Recording): Recording => ({ ...recording, targets: new Map() });
const largestGap = (one: number[], other: number[]) =>
  Math.max(...one.map((value, at) => Math.abs(value - other[at])));

describe("the filter", () => {
  it.each([
    [1, 64],
    [2, 16],
  ] as const)("matches a float64 forward pass on %i latents", async (latents, side) => {
    const known = new HiddenCells(latents, 1);
    const recording = known.record(150);
    const expected = forwardPass(rowsOf(recording.counts), known.curves, latents, side, MEMORY);
    const gap = largestGap(
      (await outputsOf(known.model(side), recording)).flat(),
      expected.flatMap(({ means, deviations, peak }) => [...means, ...deviations, ...peak]),
    );
    expect(figure(`the filter's gap on ${latents} latents`, gap)).toBeLessThan(1e-4);
  });

  ci.it.each([32, 8] as const)(
    "tracks by the true curves in %i bits, and knows how well",
    async (bits) => {
      const r2s: number[] = [];
      const squares: number[] = [];
      for (let seed = 1; seed <= 100; seed++) {
        const known = new HiddenCells(1, seed);
        const recording = known.record(100);
        const [outputs, truth] = [
          await outputsOf(known.model(64, bits), recording),
          placesOf(recording),
        ];
        r2s.push(
          affineR2(
            outputs.map(([own]) => [own]),
            truth,
          ),
        );
        outputs.forEach(([own, deviation], bin) => {
          if (Math.abs(truth[bin][0]) < 3) squares.push(((own - truth[bin][0]) / deviation) ** 2);
        });
      }
      const covered = mean(squares.map((square) => Number(square < 4)));
      expect(figure(`R² by the true curves, ${bits} bits`, mean(r2s))).toBeGreaterThanOrEqual(0.95);
      expect(figure("within two deviations", covered)).toBeCloseTo(0.955, 1.5);
    },
  );

  it("diffuses at the prior's pace where a step is far under the grid's spacing", () => {
    const grid = new Grid(1, 24);
    const chances = transitionOf(grid, 2000).subarray(5 * 24, 6 * 24);
    const kept = Math.exp(-1 / 2000);
    const steps = grid.places.map((place) => place - kept * grid.places[5]);
    expect(dot(chances, steps)).toBeCloseTo(0, 12);
    expect(
      dot(
        chances,
        steps.map((step) => step ** 2),
      ),
    ).toBeCloseTo(1 - kept ** 2, 12);
  });
});

describe("the decoupled Laplace objective", () => {
  function setUp(latents: 1 | 2, side: number) {
    const recording = new HiddenCells(latents, 3, 5).record(40);
    const spikes = spikesIn(recording);
    const random = new Random(1);
    const start = Float64Array.from(placesOf(recording).flat());
    const inducing = new Inducing(latents, side, { variance: 1, width: 0.7 });
    const tuning = tuningAlong(spikes, start, { inducing, curves: [], memory: MEMORY });
    const moved = start.map((place) => place + 0.2 * random.normal());
    return { spikes, start, moved, tuning, objective: decoupledAt(spikes, tuning, start) };
  }

  it("is the paper's, with its whole kernel matrix, as the inducing points grow dense", () => {
    const gaps = [12, 96].map((side) => {
      const { spikes, start, moved, tuning, objective } = setUp(1, side);
      const places = [...moved];
      const kernel = new Matrix(
        places.map((one) =>
          places.map((other) => 1 + Math.exp(-((one - other) ** 2) / (2 * 0.7 ** 2))),
        ),
      );
      const stencil = new Stencil(tuning.inducing, start);
      const terms = tuning.curves.map((curve, channel) =>
        decoupledTerm(kernel, [...spikes.counts[channel]], spikes.means[channel], [
          ...stencil.read(curve),
        ]),
      );
      return Math.abs(
        terms.length * mean(terms) + logPrior(places, MEMORY) - objective(moved).value,
      );
    });
    expect(gaps[1]).toBeLessThan(0.05);
    expect(gaps[1]).toBeLessThan(gaps[0] / 4);
  });

  it.each([1, 2] as const)(
    "has the gradient that finite differences give, on %i latents",
    (latents) => {
      const { moved, objective } = setUp(latents, latents === 1 ? 24 : 7);
      const nudged = (at: number, step: number) =>
        objective(moved.map((place, own) => (own === at ? place + step : place))).value;
      const differences = Array.from(
        moved,
        (_, at) => (nudged(at, 1e-5) - nudged(at, -1e-5)) / 2e-5,
      );
      const gap = largestGap([...objective(moved).gradient], differences);
      expect(figure(`the gradient's gap on ${latents} latents`, gap)).toBeLessThan(1e-5);
    },
  );
});

describe("a fit", () => {
  ci.it("finds a path from spikes alone", () => {
    const short = selectRange(training, { until: "10s" });
    const found = Array.from(fitLine(spikesIn(short), 0, 8).path, (place) => [place]);
    expect(affineR2(found, placesOf(short))).toBeGreaterThan(0.8);
  });

  ci.it("never reads a target that it was not given, and shows its curves", async () => {
    const decoy = new Map([["velocity", training.targets.get("place")]]);
    const model = await fit("pgplvm", { ...training, targets: decoy }, QUICK);
    expect(encodeModel(await fit("pgplvm", unlabelled(training), QUICK))).toEqual(
      encodeModel(model),
    );
    expect(model.output.names).toEqual(["latent", "latent_sd", "latent_peak"]);
    expect(affineR2(await outputsOf(model, fresh, 1), placesOf(fresh))).toBeGreaterThan(0.75);
    expect(model.provenance.settings.discount).toBeLessThan(1.5);
    expect(await fitReport(model, training)).toMatch(/Tuning curves.*<path class="above"/s);
  });

  ci.it("maps the latent to real units from 30 labels", async () => {
    const place = training.targets.get("place");
    const values = place.values.map((own, bin) => (bin % 10 === 0 ? 500 + 80 * own : NaN));
    const targets = new Map([["place", { ...place, values }]]);
    const model = await fit("pgplvm", { ...training, targets }, { ...QUICK, target: "place" });
    const truth = placesOf(fresh).map(([own]) => 500 + 80 * own);
    expect(meanR2((await outputsOf(model, fresh)).flat(), truth, 1)).toBeGreaterThan(0.75);
  });

  ci.it("takes rates in any unit, several recordings, and a dead channel", async () => {
    const asRates = (recording: Recording) =>
      mapCounts(recording, (count, _, channel) => (channel === 4 ? 0 : count * 1e-6));
    const halves = [{ until: "50%" }, { from: "50%" }].map((range) =>
      asRates(selectRange(training, range)),
    );
    const model = await fit("pgplvm", halves, QUICK);
    expect(affineR2(await outputsOf(model, asRates(fresh), 1), placesOf(fresh))).toBeGreaterThan(
      0.75,
    );
  });

  ci.it("pools narrow bins, and filters at their own pace", async () => {
    const random = new Random(1);
    const narrowed = ({ counts, ...rest }: Recording): Recording => {
      const width = counts.names.length;
      const values = new Float32Array(10 * counts.values.length);
      counts.values.forEach((count, at) => {
        for (let spike = 0; spike < count; spike++)
          values[(10 * Math.floor(at / width) + random.below(10)) * width + (at % width)]++;
      });
      const narrow = { ...counts, length: 10 * counts.length, values };
      return { ...rest, binSeconds: 0.01, times: undefined, counts: narrow, targets: new Map() };
    };
    const model = await fit("pgplvm", narrowed(training), QUICK);
    const outputs = (await outputsOf(model, narrowed(fresh), 1)).filter((_, bin) => bin % 10 === 9);
    expect(affineR2(outputs, placesOf(fresh))).toBeGreaterThan(0.75);
  });

  ci.it.each([1, 4096])("gives a curve to each of %i channels", async (channels) => {
    const recording = new HiddenCells(1, 1, channels).record(60);
    const { data } = (await fit("pgplvm", recording, TINY)).stages[0].tensors["tuning.weights"];
    expect(data.length).toBe(8 * channels);
    expect(data.every((weight) => Number.isFinite(weight) && weight !== 0)).toBe(true);
  });

  ci.it("warns of counts that hide nothing", async () => {
    const random = new Random(1);
    const { provenance } = await fit(
      "pgplvm",
      mapCounts(training, () => random.poisson(1)),
      TINY,
    );
    expect(provenance.warnings).toEqual([expect.stringContaining("may be noise")]);
  });

  it("takes int8 before a coarser grid, and keeps a time constant that it is given", async () => {
    const options = { latents: 1, starts: 1, passes: 0, timescale: 3, budget: 21_000 };
    const { provenance } = await fit("pgplvm", training, options);
    expect(provenance.settings).toMatchObject({ bits: 8, grid: 64, timescale_s: 3 });
  });

  it.each([
    [{ latents: 3 }, "--latents takes a whole number from 1 to 2"],
    [{ grid: 30 }, "multiple of 4"],
    [{ grid: 4 }, "--grid takes"],
    [{ starts: 0 }, "--starts takes"],
    [{ bits: 16 }, "--bits takes 8 or 32"],
    [{ timescale: 0.01 }, "--timescale must be"],
    [{ target: "speed" }, "speed"],
  ])("refuses %o", async (options, message) => {
    await expect(fit("pgplvm", training, options)).rejects.toThrow(message);
  });

  it("refuses a few bins", async () => {
    await expect(fit("pgplvm", selectRange(training, { until: "2s" }))).rejects.toThrow(
      "needs 50 bins",
    );
  });
});

ci.describe("the command line, with no behaviour", () => {
  const flags = ["--starts", "1", "--passes", "1", "--grid", "8"];

  it("fits a table, and runs an archive and a stream alike", () => {
    const model = path("table.spikelet");
    spikeletJson(
      "fit",
      "pgplvm",
      saveCsv(path("a.csv"), unlabelled(training)),
      "-o",
      model,
      ...flags,
    );
    const { stdout } = spikelet(["run", model, saveNpz(path("b.npz"), unlabelled(fresh))]);
    expect(stdout).toMatch(
      /^time_s,latent_x,latent_y,latent_x_sd,latent_y_sd,latent_x_peak,latent_y_peak\n/,
    );
    expect(spikelet(["run", model, "-"], csvLines(unlabelled(fresh)).join("")).stdout).toBe(stdout);
  });

  it("follows a sorter, in the bins that --bin gives", () => {
    const { samples } = record(reaching(wires(2, { seconds: 8, sampleRate: 20_000 })));
    const [raw, model, page] = ["a.raw", "chain.spikelet", "chain.html"].map(path);
    const format = ["--dtype", "int16", "--channels", "2", "--rate", "20000"];
    writeFileSync(raw, Buffer.from(samples.buffer));
    spikeletJson(
      "fit",
      "comp+pgplvm",
      raw,
      ...format,
      "--bin",
      "100ms",
      "-o",
      model,
      "--report",
      page,
      ...flags,
    );
    const rows = spikelet(["run", model, raw, ...format])
      .stdout.trim()
      .split("\n")
      .slice(1);
    expect(rows.map((row) => Number(row.split(",")[0]))).toEqual(
      Array.from({ length: 80 }, (_, bin) => bin / 10),
    );
    expect(new Set(rows.map((row) => row.split(",")[1])).size).toBeGreaterThan(40);
    expect(readFileSync(page, "utf8")).toMatch(/comp\+pgplvm[^]*Tuning curves/);
  });
});
