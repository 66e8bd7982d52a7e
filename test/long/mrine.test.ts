// mrine's accuracy: fusion on simulated signals, and spikes alone on the public recordings.
import { describe, expect, it } from "vitest";
import {
  Pipeline,
  type Recording,
  VoltagePipeline,
  decode,
  decodeVoltage,
  fit,
  selectVoltage,
} from "../../host/index.ts";
import { Random } from "../../host/math/random.ts";
import { matchInput } from "../../host/io/match.ts";
import { targetOf } from "../../host/io/select.ts";
import { meanOf, meanR2 } from "../../host/evaluate/metrics.ts";
import { wires } from "../support/arrays.ts";
import { scratchFolder } from "../support/data.ts";
import { recordWithLfp } from "../support/fields.ts";
import { baselineCorrelation, correlation, lorenzTrials, withLost } from "../support/lorenz.ts";
import { INDY_DAYS, otherDay, sameDay } from "../support/protocol.ts";

const SMALL = { latents: 8, width: 32, depth: 2 };
const SYSTEMS = [1, 2, 3, 4];

/** Fits on four fifths of the trials, and scores the rest. */
async function fitted(trials: readonly Recording[]) {
  const [training, test] = [trials.slice(0, 120), trials.slice(120)];
  const model = await fit("mrine", training, SMALL);
  return { model, training, test, score: await correlation(model, test) };
}

/** Prints each system's figures, and gives their means. */
async function overSystems(measure: (system: number) => Promise<Record<string, number>>) {
  const rows = [];
  for (const system of SYSTEMS) rows.push(await measure(system));
  const names = Object.keys(rows[0]);
  const means = Object.fromEntries(
    names.map((name) => [name, meanOf(rows.map((row) => row[name]))]),
  );
  for (const name of names)
    console.log(`${name}: ${means[name].toFixed(3)} (${rows.map((row) => row[name].toFixed(3))})`);
  return means;
}

describe("on a Lorenz system", () => {
  it("follows the state from 20 channels of each kind", async () => {
    const { mrine, ridge } = await overSystems(async (system) => {
      const { score, training, test } = await fitted(lorenzTrials(system, 20, 20));
      return { mrine: score, ridge: baselineCorrelation(training, test) };
    });
    expect(mrine).toBeGreaterThanOrEqual(Math.max(0.85, ridge - 0.02));
  });

  it("gains from 20 Gaussian channels beside 5 Poisson ones", async () => {
    const { alone, fused } = await overSystems(async (system) => ({
      alone: (await fitted(lorenzTrials(system, 5, 0))).score,
      fused: (await fitted(lorenzTrials(system, 5, 20))).score,
    }));
    expect(fused - alone).toBeGreaterThanOrEqual(0.25);
  });

  it("beats filling with zeros when the Gaussian channels are slow, and survives losses", async () => {
    const means = await overSystems(async (system) => {
      const [slow, filled] = [NaN, 0].map((filler) =>
        lorenzTrials(system, 20, 20).map((trial) =>
          withLost(trial, "lfp", (bin) => bin % 5 !== 0, filler),
        ),
      );
      const { model, test, score } = await fitted(slow);
      const random = new Random(system);
      const losing = (share: number) =>
        correlation(
          model,
          test
            .map((trial) => withLost(trial, "lfp", () => random.uniform() < 0.2))
            .map((trial) => withLost(trial, "counts", () => random.uniform() < share)),
        );
      return {
        slow: score,
        fittedOnZeros: (await fitted(filled)).score,
        givenZeros: await correlation(model, filled.slice(120)),
        losing40: await losing(0.4),
        losing80: await losing(0.8),
      };
    });
    expect(means.losing40).toBeGreaterThanOrEqual(0.9 * means.slow);
    expect(means.losing80).toBeGreaterThanOrEqual(0.75 * means.slow);
    expect(means.slow - means.givenZeros).toBeGreaterThanOrEqual(0.02);
    // A network that is fitted on the zeros learns what they mean, and does as well: see docs/mrine.md.
    expect(means.slow).toBeGreaterThan(means.fittedOnZeros - 0.005);
  });

  it("keeps its variances positive for a million bins, and forgets a blackout", async () => {
    const trials = lorenzTrials(1, 20, 20, 30);
    const model = await fit("mrine", trials, { ...SMALL, passes: 20 });
    const [steady, broken] = [await Pipeline.load(model), await Pipeline.load(model)];
    const bins = trials.map((trial) => matchInput(trial, model.input).values);
    let [least, most] = [Infinity, 0];
    const look = () => {
      for (const [name, { data }] of Object.entries(broken.save().stages[0].tensors)) {
        if (name.endsWith(".variances"))
          [least, most] = [Math.min(least, ...data), Math.max(most, ...data)];
      }
    };
    for (let turn = 0; turn < 5000; turn++, look()) {
      const isDark = turn >= 2500 && turn < 2505;
      broken.process(isDark ? bins[0].map(() => NaN) : bins[turn % bins.length]);
      if (turn >= 4500) steady.process(bins[turn % bins.length]);
    }
    console.log(`variances from ${least} to ${most}`);
    // The kernel's own bounds, of 1e-6 and 1e6, must not be what held them.
    expect(least).toBeGreaterThan(1e-5);
    expect(most).toBeLessThan(1e3);
    const [one, other] = [steady, broken].map((own) => decode(own, trials[0]).values.values);
    expect(meanR2(one, other, 3)).toBeGreaterThan(0.9999);
  });
});

it("gains from the LFP of simulated voltage", async () => {
  const { voltage } = recordWithLfp(wires(4, { seconds: 120, sampleRate: 15_000 }));
  const truth = targetOf(voltage.behaviour).values.subarray(2 * 2040);
  const scores = [];
  for (const spikesOnly of [true, false]) {
    const training = selectVoltage(voltage, { until: "85%" });
    const model = await fit("threshold+mrine", training, { spikesOnly });
    const test = selectVoltage(voltage, { from: "85%" });
    const { values } = await decodeVoltage(await VoltagePipeline.load(model), test);
    scores.push(meanR2(values.values, truth, 2));
  }
  console.log(`threshold+mrine without and with LFP: ${scores.map((r2) => r2.toFixed(3))}`);
  expect(scores[1]).toBeGreaterThan(Math.max(scores[0] + 0.1, 0.8));
});

describe("on the Indy days, from spikes alone", () => {
  const path = scratchFolder();
  it("is well past wiener", () => {
    const days = INDY_DAYS.map((day) => sameDay(path(), day, "mrine"));
    const later = INDY_DAYS.slice(1).map((day) => otherDay(days[0].model, day));
    console.log(JSON.stringify({ days, later }));
    expect(meanOf(days.map(({ r2 }) => r2))).toBeGreaterThanOrEqual(0.66);
  });
});
