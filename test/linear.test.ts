// The Wiener and Kalman decoders against their textbook forms in float64.
import { Matrix, inverse, solve } from "ml-matrix";
import { describe, expect, it } from "vitest";
import { Pipeline, type Recording, fit, planMemory } from "../host/index.ts";
import { balancingGains, measureChannels } from "../host/methods/channels.ts";
import { meanR2 } from "../host/evaluate/metrics.ts";
import { simulate, velocityOf } from "./support/data.ts";
import { ci } from "./support/tiers.ts";

const CHANNELS = 13;
const { training, test } = simulate({ channels: CHANNELS, seconds: 400 });
const countsOf = ({ counts }: Recording) =>
  Matrix.from1DArray(counts.length, CHANNELS, counts.values);
const targets = Matrix.from1DArray(training.counts.length, 2, velocityOf(training));
const centred = (matrix: Matrix, like = matrix) => matrix.clone().subRowVector(like.mean("column"));
const covariance = (matrix: Matrix) => matrix.transpose().mmul(matrix).div(matrix.rows);
const leastSquares = (inputs: Matrix, outputs: Matrix) =>
  solve(inputs.transpose().mmul(inputs), inputs.transpose().mmul(outputs));

describe("wiener", () => {
  it("is ridge regression on the recent bins", async () => {
    const lags = 4;
    const model = await fit("wiener", training, { lags });
    const channels = measureChannels([training.counts]);
    const gains = balancingGains(channels);
    const lagged = (recording: Recording) => {
      const counts = countsOf(recording);
      const feature = (bin: number, channel: number) =>
        bin < 0
          ? 0
          : gains[channel] * (counts.get(bin, channel) - Math.round(channels.mean[channel]));
      return new Matrix(
        Array.from({ length: counts.rows }, (_, bin) =>
          Array.from({ length: CHANNELS * lags }, (_, index) =>
            feature(bin - (index % lags), Math.floor(index / lags)),
          ),
        ),
      );
    };
    const features = centred(lagged(training));
    const penalty = Matrix.eye(features.columns).mul(
      (model.provenance.settings.penalty * features.rows) / CHANNELS,
    );
    const weights = solve(
      features.transpose().mmul(features).add(penalty),
      features.transpose().mmul(centred(targets)),
    );
    const expected = centred(lagged(test), lagged(training))
      .mmul(weights)
      .addRowVector(targets.mean("column"));
    expect(
      meanR2((await Pipeline.load(model)).process(test.counts.values), expected.to1DArray(), 2),
    ).toBeGreaterThan(0.9999);
  });

  ci.it("gives up lags to meet a budget", async () => {
    const full = planMemory(await fit("wiener", test)).ramBytes;
    const model = await fit("wiener", test, { budget: full - 1 });
    expect(model.provenance.settings.lags).toBeLessThan(13);
    expect(planMemory(model).ramBytes).toBeLessThan(full);
  });
});

ci.describe("kalman", () => {
  it("matches the full filter that observes every channel", async () => {
    const [states, observations] = [centred(targets), centred(countsOf(training))];
    const [earlier, later] = [0, 1].map((shift) =>
      states.subMatrix(shift, states.rows - 2 + shift, 0, 1),
    );
    const A = leastSquares(earlier, later).transpose();
    const W = covariance(later.sub(earlier.mmul(A.transpose())));
    const H = leastSquares(states, observations).transpose();
    const Q = covariance(observations.sub(states.mmul(H.transpose())));

    let [x, P] = [Matrix.zeros(2, 1), W];
    const expected = centred(countsOf(test), countsOf(training))
      .to2DArray()
      .flatMap((z) => {
        [x, P] = [A.mmul(x), A.mmul(P).mmul(A.transpose()).add(W)];
        const K = P.mmul(H.transpose()).mmul(inverse(H.mmul(P).mmul(H.transpose()).add(Q)));
        x.add(K.mmul(Matrix.columnVector(z).sub(H.mmul(x))));
        P = Matrix.eye(2).sub(K.mmul(H)).mmul(P);
        return x.to1DArray().map((value, axis) => value + targets.mean("column")[axis]);
      });
    const decoded = (await Pipeline.load(await fit("kalman", training))).process(
      test.counts.values,
    );
    // The full filter takes a few bins to reach its steady state.
    expect(meanR2(decoded.subarray(40), expected.slice(40), 2)).toBeGreaterThan(0.995);
  });
});
