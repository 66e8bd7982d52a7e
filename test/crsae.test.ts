// The auto-encoder: its gradient, its learning, and its kernel against the equations.
import { beforeAll, describe, expect, it } from "vitest";
import { VoltagePipeline, assess, fit, loadDevice, scoreSpikes, sort } from "../host/index.ts";
import { Random } from "../host/math/random.ts";
import { dot, runsOf } from "../host/math/statistics.ts";
import { addAt, boundOf } from "../host/methods/sorters/coding/dictionary.ts";
import { codedWindowFor } from "../host/methods/sorters/coding/window.ts";
import { createCrsae } from "../host/methods/sorters/crsae/crsae.ts";
import { encode, penaltyFor } from "../host/methods/sorters/crsae/training.ts";
import { unrolledGradients } from "../host/methods/sorters/crsae/unrolled.ts";
import { NAT, NOISE_ONE } from "../host/model/stages/sorter.ts";
import { ENGINES } from "../host/runtime/machine.ts";
import { fista, mergedSpikes, residualOf, resolvedSpikes, shrinkBy } from "./reference/coding.ts";
import { wires } from "./support/arrays.ts";
import { figure } from "./support/figure.ts";
import { record } from "./support/sorting.ts";
import {
  codeWindow,
  descentOf,
  relativeError,
  runStage,
  sharedCount,
  valuesOf,
  windowLength,
} from "./support/stages.ts";
import {
  CHANCE,
  ERROR_BAR_DB,
  FILTERS,
  PENALTY,
  SPREAD,
  USUAL,
  WINDOW,
  drawWindows,
  errorsDb,
  learnFilters,
  roughFilters,
} from "./support/tied-filters.ts";
import { ci, long } from "./support/tiers.ts";

/** The true filters at 10 kHz, with onsets at whole samples. */
function stageOf(changes) {
  const groups = [{ channels: 1, units: FILTERS.length }];
  const options = {
    ...codedWindowFor(10_000),
    tail: 0,
    phases: 1,
    groups,
    isConstant: false,
    ...changes,
  };
  const cells = FILTERS.map((filter) => ({
    waveform: new Float64Array(options.length).map((_, tap) => filter[tap] ?? 0),
    amplitude: USUAL,
    spread: SPREAD,
    chance: CHANCE,
  }));
  return createCrsae({ method: "crsae", options }, [
    { cells, levels: [NOISE_ONE], notes: { penalty: PENALTY } },
  ]);
}

describe("learning", () => {
  it("is tried on filters that are alike", () => {
    const likenesses = FILTERS.flatMap((one, row) =>
      FILTERS.slice(0, row).map((other) =>
        Math.max(
          ...[-3, -2, -1, 0, 1, 2, 3].map((lag) =>
            one.reduce((sum, value, tap) => sum + value * (other[tap + lag] ?? 0), 0),
          ),
        ),
      ),
    );
    expect(figure("least likeness", Math.min(...likenesses))).toBeGreaterThan(0.45);
    expect(figure("most likeness", Math.max(...likenesses))).toBeGreaterThan(0.9);
  });

  it("has the gradient of finite differences, through every step", () => {
    const random = new Random(1);
    const [{ signal }] = drawWindows(1, random);
    const filters = roughFilters(random);
    const [steps, bound, nudge] = [20, boundOf({ channels: 1, filters }), 1e-7];
    const lossWith = (row, tap, change) => {
      const moved = filters.map((filter) => filter.slice());
      moved[row][tap] += change;
      const encoder = encode(
        signal,
        { channels: 1, filters: moved },
        { steps, penalty: PENALTY },
        bound,
      );
      const codes = moved.map((_, own) =>
        encoder.codes.subarray(own * encoder.onsets, (own + 1) * encoder.onsets),
      );
      const residual = residualOf(signal, moved, codes);
      return dot(residual, residual) / 2;
    };
    const expected = filters.map((filter, row) =>
      filter.map(
        (_, tap) => (lossWith(row, tap, nudge) - lossWith(row, tap, -nudge)) / (2 * nudge),
      ),
    );
    const found = unrolledGradients(signal, { channels: 1, filters }, bound, {
      steps,
      penalty: PENALTY,
    });
    expect(figure("gradient's error", relativeError(found, expected))).toBeLessThan(1e-4);
  });

  long.it.each([1, 2, 3])("takes all four filters from −3.5 dB to −14 dB, with seed %i", (seed) => {
    const random = new Random(seed);
    const start = roughFilters(random);
    expect(Math.min(...errorsDb(start))).toBeGreaterThan(-5);
    const { filters } = [...learnFilters(drawWindows(200, random), start, random)].at(-1);
    expect(figure("worst filter, dB", Math.max(...errorsDb(filters)))).toBeLessThanOrEqual(
      ERROR_BAR_DB,
    );
  });

  it("sets λ where its posterior peaks", () => {
    const [mass, filters, onsets, peak, rate] = [700, 4, 983, 40, 50];
    const shape = rate * PENALTY * peak;
    const cost = (lambda) =>
      lambda * (mass / peak + filters * rate) - (onsets + shape - 1) * filters * Math.log(lambda);
    const lambda = penaltyFor(mass, filters, onsets, peak) * peak;
    for (const factor of [0.999, 1.001]) expect(cost(lambda)).toBeLessThan(cost(factor * lambda));
  });
});

ci.describe("with the true filters", () => {
  const windows = drawWindows(100, new Random(4));
  const signal = new Float64Array((windows.length + 1) * WINDOW);
  windows.forEach((own, at) => signal.set(own.signal, at * WINDOW));
  const truth = windows.flatMap(({ spikes }, at) =>
    spikes.map((spike) => ({ ...spike, time: spike.time + at * WINDOW })),
  );
  /** An onset has 11 hops of 16 steps, near the paper's 180. */
  const long = stageOf({ lag: 80 });
  const agreement = (some, others) =>
    sharedCount(some, others) / Math.max(some.length, others.length);
  let codes;
  beforeAll(() => {
    const { bound, threshold } = descentOf(long);
    codes = fista([signal], FILTERS, bound, 180, shrinkBy(threshold));
  });

  it.each(
    Object.entries({
      "180 steps in float64": async () => mergedSpikes(codes, USUAL / 3),
      "176 steps of the kernel": async () => (await runStage(long, [signal], "simd")).spikes,
    }),
  )("%s find 95 spikes in 100, and at most 2 false ones", async (name, find) => {
    const spikes = await find();
    const found = sharedCount(spikes, truth);
    expect(figure(`${name}, recall`, found / truth.length)).toBeGreaterThanOrEqual(0.95);
    expect(figure(`${name}, false`, 1 - found / spikes.length)).toBeLessThanOrEqual(0.02);
  });

  it("the integer stream gives 99% of the spikes of the whole signal in float64", async () => {
    const cost = valuesOf(long, "groups.costsQ6", NAT)[0];
    const whole = resolvedSpikes(signal, FILTERS, codes, long.options.reach, {
      usual: USUAL,
      spread: SPREAD,
      cost,
    });
    const { spikes } = await runStage(long, [signal], "simd");
    expect(figure("agreement", agreement(spikes, whole))).toBeGreaterThanOrEqual(0.99);
  });

  it.each(ENGINES)("the kernel's codes on %s are those of FISTA in float64", async (engine) => {
    const stage = stageOf({ lag: 80, steps: 64, burst: 0, isConstant: true });
    const random = new Random(5);
    const window = new Float64Array(windowLength(stage.options)).map(() => random.normal());
    window.fill(0, 0, 20);
    [50, 54, 70].forEach((onset, unit) => addAt(window, onset, FILTERS[unit], USUAL));
    const { bound, threshold } = descentOf(stage);
    const expected = fista(
      [window],
      runsOf(valuesOf(stage, "groups.waveforms", 2 ** 15), stage.options.length),
      bound,
      64,
      shrinkBy(threshold),
    );
    const found = await codeWindow(stage, [window], engine);
    expect(figure("codes' error", relativeError(found.codes, expected))).toBeLessThan(0.02);
  });
});

long.describe("at a constant cost", () => {
  const training = record(wires(1, { seconds: 10, sampleRate: 20_000 }));
  let usual, constant;
  beforeAll(async () => {
    usual = await fit("crsae", training.voltage);
    constant = await fit("crsae", training.voltage, { constantCost: true });
  });

  it("it gives the same spikes", async () => {
    const [one, other] = await Promise.all(
      [usual, constant].map(async (model) =>
        sort(await VoltagePipeline.load(model), training.voltage),
      ),
    );
    expect(figure("constant against usual", scoreSpikes(other, one).accuracy)).toBeGreaterThan(
      0.99,
    );
    expect(scoreSpikes(other, training.truth).accuracy).toBeGreaterThan(0.98);
  });

  ci.it("a Cortex-M4 does as much work at 2 Hz as at 80 Hz", async () => {
    const device = await loadDevice("stm32h7");
    const growthOf = async (model) => {
      const counts = [];
      for (const rate of [2, 80]) {
        const recording = record(wires(1, { seconds: 0.5, sampleRate: 20_000 }, { rate })).voltage;
        counts.push(
          figure(
            "instructions",
            (await assess(model, device, { recording })).figures.mean_instructions.value,
          ),
        );
      }
      return counts[1] / counts[0];
    };
    expect(figure("constant growth", await growthOf(constant))).toBeLessThan(1.05);
    expect(figure("usual growth", await growthOf(usual))).toBeGreaterThan(2);
  });
});
