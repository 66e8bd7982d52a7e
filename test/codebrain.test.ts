import { describe, expect, it } from "vitest";
import { EegPipeline, decodeEeg, eegOf, fit } from "../host/index.ts";
import {
  convolve,
  encode,
  encoderStage,
  featuresOf,
  freshWeights,
  guessesOf,
} from "../host/methods/eeg/codebrain/encoder.ts";
import { Departures } from "../host/methods/eeg/codebrain/departures.ts";
import { Patches } from "../host/methods/eeg/codebrain/patches.ts";
import { placesOf } from "../host/methods/eeg/codebrain/pretraining.ts";
import {
  embeddingsOf,
  tokenizerStage,
  trainTokenizer,
} from "../host/methods/eeg/codebrain/quantiser.ts";
import { tokensOf } from "../host/methods/eeg/codebrain/tokens.ts";
import { logitsOf } from "../host/methods/eeg/network.ts";
import { probe, samplesAfter } from "../host/methods/eeg/probe.ts";
import { createStudy } from "../host/methods/eeg/study.ts";
import { contextOf } from "../host/methods/fit.ts";
import { compile } from "../host/methods/networks/graph.ts";
import { blockOf } from "../host/methods/networks/weights.ts";
import { Random } from "../host/math/random.ts";
import { mean } from "../host/math/statistics.ts";
import { staircase } from "./reference/eeg.ts";
import { scoreOn, simulatePerson, times } from "./support/eeg.ts";
import { figure } from "./support/figure.ts";
import { ci, long } from "./support/tiers.ts";

const worstGap = (got, wanted) =>
  wanted.reduce((most, own, at) => Math.max(most, Math.abs(own - got[at])), 0);
const largestAt = (values) => values.indexOf(Math.max(...values));
const study = await createStudy(simulatePerson(1, { seconds: 200 }), contextOf("codebrain", {}));
const [session] = study.sessions;
const patches = await Patches.of(study, () => {});
const sizes = { ...study.framing, frequencies: patches.frequencies, width: 16, bits: 32 };

describe("the encoder", () => {
  const options = { ...sizes, depth: 2, classes: 3 };
  const random = new Random(1);
  const features = options.channels * options.width;
  const weights = {
    ...freshWeights(options, 8, random),
    "classifier.gains": blockOf([features], () => 1 + random.uniform()),
    "classifier.offsets": blockOf([features], () => random.normal() / 4),
    "classifier.readout.weights": blockOf([features, 3], () => random.normal() / 10),
    "classifier.readout.bias": blockOf([3]),
  };
  const windows = times(4, (window) => ({ session, window }));
  const batch = patches.batchOf(placesOf(windows, options), [30, 4]);
  const chancesBy = async (bits) => {
    const rows = [];
    const stage = encoderStage({ ...options, bits }, weights, patches);
    await probe([...session.upstream, stage], session.levels, 0, ({ output }) =>
      rows.push([...output]),
    );
    return rows;
  };

  it("is given each patch's spectrum under a Hann window", async () => {
    const samples = (await samplesAfter(session.upstream, session.levels))
      .filter((_, at) => at % 8 === 2)
      .slice(300, 400);
    const wanted = times(45, (bin) => {
      const partOf = (wave) =>
        samples.reduce(
          (sum, own, at) =>
            sum + own * (1 - Math.cos((Math.PI * at) / 50)) * wave((Math.PI * at * (bin + 1)) / 50),
          0,
        );
      return (
        Math.log((partOf(Math.cos) ** 2 + partOf(Math.sin) ** 2) / 150 + 1e-4) / 2 +
        patches.tables["patches.offsets"][bin]
      );
    });
    expect(
      worstGap(patches.batchOf([{ session, bin: 3, channel: 2 }]).spectra.values, wanted),
    ).toBeLessThan(1e-4);
  });

  it("has the host's logits on the device, and nearly its decisions in int8", async () => {
    const logits = compile((weight, own) => logitsOf(weight, featuresOf(weight, own, options)))(
      weights,
      batch,
    ).values;
    const [whole, rounded] = [await chancesBy(32), await chancesBy(8)];
    const gaps = times(12, (at) =>
      Math.log(whole[Math.floor(at / 3)][at % 3] / whole[Math.floor(at / 3)][0]),
    );
    expect(
      figure(
        "logits' gap",
        worstGap(
          gaps,
          times(12, (at) => logits[at] - logits[at - (at % 3)]),
        ),
      ),
    ).toBeLessThan(1e-4);
    expect(new Set(whole.map(largestAt)).size).toBeGreaterThan(1);
    const agreement = mean(
      whole.map((row, at) => Number(largestAt(row) === largestAt(rounded[at]))),
    );
    expect(figure("decisions kept in int8", agreement)).toBeGreaterThanOrEqual(0.97);
  });

  it("convolves by the DFT as SGConv does directly", () => {
    const [kernel, input] = [
      blockOf([48, 1], () => random.normal()),
      blockOf([30, 1, 1], () => random.normal()),
    ];
    const stairsOf = (stepAt) =>
      [0, 24].map((first) =>
        staircase(times(3, (piece) => times(8, (step) => stepAt(first + 8 * piece + step)))),
      );
    const taps = ([behind, ahead]) => [...ahead.slice(0, 29).reverse(), ...behind.slice(0, 30)];
    const [own, norm] = [
      taps(stairsOf((step) => kernel.values[step])),
      Math.hypot(...taps(stairsOf(() => 1))),
    ];
    const wanted = times(30, (at) =>
      input.values.reduce((sum, value, other) => sum + (value * own[at - other + 29]) / norm, 0),
    );
    const got = compile((weight, given) => convolve(options, weight("kernel"), given("input")))(
      { kernel },
      { input },
    );
    expect(figure("SGConv's gap", worstGap(got.values, wanted))).toBeLessThan(1e-5);
  });

  it("cannot see a masked patch", () => {
    const guess = compile((weight, own) => guessesOf(weight, encode(weight, own, options, true)));
    const masked = blockOf([30, 4, 1], (at) => at % 3 === 0);
    const changing = (rest) => {
      const changed = ({ shape, values }) =>
        blockOf(shape, (at) => values[at] + 5 * (Math.floor(at / shape[2]) % 3 === rest));
      return guess(weights, {
        masked,
        waves: changed(batch.waves),
        spectra: changed(batch.spectra),
      }).values;
    };
    expect(changing(0)).toEqual(changing(-1));
    expect(changing(1)).not.toEqual(changing(-1));
  });
});

it("a window's departures are from its own person's spectra, and show a state", () => {
  const { channels, lags, frequencies } = sizes;
  const departures = new Departures(patches, study.sessions, lags);
  const alphaOf = (own) => {
    const windows = times(patches.binsIn(own) - lags + 1, (window) => ({ session: own, window }));
    const { values } = departures.of(placesOf(windows, sizes));
    const start = (channels - 1) * windows.length * frequencies;
    return mean(windows.map((_, at) => values[start + at * frequencies + 9]));
  };
  const [closed, open] = study.sessions.map(alphaOf);
  expect(closed - open).toBeGreaterThan(0.2);
  expect(closed + open).toBeCloseTo(0, 1);
});

ci.describe("the tokenizer", () => {
  it("has the host's tokens on the device", async () => {
    const options = { ...sizes, lags: 1, codes: 64 };
    const weights = trainTokenizer(patches, study.sessions, options, 8, new Random(1), () => {});
    const tokens = (
      await tokensOf(tokenizerStage(options, weights, patches), [session], patches)
    ).get(session);
    const batch = patches.batchOf(
      times(1200, (at) => ({ session, bin: Math.floor(at / 6), channel: at % 6 })),
    );
    const matches = ["time", "frequency"].flatMap((branch, book) => {
      const { values } = compile(embeddingsOf(branch))(weights, batch);
      const codes = weights[`${branch}.codebook.weights`].values;
      const productOf = (patch, code) =>
        times(16, (at) => values[16 * patch + at] * codes[64 * at + code]).reduce(
          (sum, own) => sum + own,
        );
      return times(1200, (patch) =>
        Number(largestAt(times(64, (code) => productOf(patch, code))) === tokens[2 * patch + book]),
      );
    });
    expect(figure("tokens that agree", mean(matches))).toBeGreaterThanOrEqual(0.999);
  });

  long.it("names rhythms by one codebook, and transients by the other", async () => {
    const bump = (time) => Math.exp(-(time ** 2) / 2);
    const SHAPES = [
      bump,
      (time) => -bump(time),
      (time) => 1.6 * time * bump(time),
      (time) => (1 - time ** 2) * bump(time),
    ];
    const RHYTHMS = [6, 10, 18, 30];
    /** Each second has a rhythm at any phase, a transient within 50 ms of its middle, and noise. */
    const record = (seed, seconds) => {
      const random = new Random(seed);
      const kinds = times(seconds, () => [random.below(4), random.below(4)]);
      const samples = kinds.flatMap(([shape, rhythm]) => {
        const [phase, middle] = [2 * Math.PI * random.uniform(), 45 + 10 * random.uniform()];
        return times(
          100,
          (at) =>
            4 * SHAPES[shape]((at - middle) / 5) +
            Math.sin(phase + (Math.PI * RHYTHMS[rhythm] * at) / 50) +
            0.3 * random.normal(),
        );
      });
      return { kinds, eeg: eegOf(samples, { sampleRate: 100, channelNames: ["Cz"] }) };
    };
    const [training, test] = [record(1, 4000), record(2, 1000)];
    const model = await fit("tokenizer", training.eeg);
    const [seen, unseen] = await Promise.all(
      [training, test].map(
        async ({ eeg }) => (await decodeEeg(await EegPipeline.load(model), eeg)).values.values,
      ),
    );
    const [shapes, rhythms] = [0, 1].map((book) => {
      const votes = times(128, () => [0, 0, 0, 0]);
      training.kinds.forEach((kind, at) => votes[seen[2 * at + book]][kind[book]]++);
      return mean(
        test.kinds.map((kind, at) =>
          Number(largestAt(votes[unseen[2 * at + book]]) === kind[book]),
        ),
      );
    });
    expect(figure("shapes from tokens of time", shapes)).toBeGreaterThanOrEqual(0.8);
    expect(figure("rhythms from tokens of frequency", rhythms)).toBeGreaterThanOrEqual(0.9);
  });
});

ci.it("a fit pretrains on recordings with no labels too, and classifies other people", async () => {
  const people = times(9, (seed) => simulatePerson(seed, { seconds: 40 }));
  const options = {
    windowSeconds: 2,
    width: 16,
    depth: 1,
    codes: 16,
    passes: 1,
    pretrainPasses: 3,
    pretrain: people[6],
  };
  const model = await fit("codebrain", people.slice(0, 6).flat(), options);
  expect(model.provenance.history.length).toBeGreaterThan(1);
  expect((await scoreOn(model, people.slice(7), false)).auroc).toBeGreaterThan(0.85);
});
