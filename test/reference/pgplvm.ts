// P-GPLVM in float64, from its equations, with dense matrices.
import { CholeskyDecomposition, Matrix } from "ml-matrix";
import { Cholesky } from "../../host/math/cholesky.ts";
import type { LogRate } from "../support/latents.ts";

const sum = (values: readonly number[]) => values.reduce((total, value) => total + value, 0);
const shares = (values: readonly number[], total = sum(values)) =>
  values.map((value) => value / total);

/** The forward pass on a grid from −3 to 3. Gives each bin's means, deviations and likeliest point. */
export function forwardPass(
  counts: number[][],
  curves: LogRate[],
  latents: number,
  side: number,
  memory: number,
) {
  const axis = Array.from({ length: side }, (_, at) => -3 + (6 * at) / (side - 1));
  const points =
    latents === 1 ? axis.map((x) => [x]) : axis.flatMap((y) => axis.map((x) => [x, y]));
  const a = Math.exp(-1 / memory);
  const density = (point: number[], centre: number[], variance: number) =>
    Math.exp(-sum(point.map((x, at) => (x - centre[at]) ** 2)) / (2 * variance));
  const moves = new Matrix(
    points.map((from) =>
      shares(
        points.map((to) =>
          density(
            to,
            from.map((x) => a * x),
            1 - a * a,
          ),
        ),
      ),
    ),
  );
  const logRates = points.map((point) => curves.map((curve) => curve(point)));
  let belief = shares(points.map((point) => density(point, [0, 0], 1)));
  return counts.map((y) => {
    const prior = Matrix.rowVector(belief).mmul(moves).to1DArray();
    belief = shares(
      logRates.map(
        (f, point) => prior[point] * Math.exp(sum(f.map((own, i) => y[i] * own - Math.exp(own)))),
      ),
    );
    const expected = (value: (point: number[]) => number) =>
      sum(points.map((point, at) => belief[at] * value(point)));
    const means = points[0].map((_, at) => expected((point) => point[at]));
    const deviations = means.map((mean, at) =>
      Math.sqrt(expected((point) => (point[at] - mean) ** 2)),
    );
    return { means, deviations, peak: points[belief.indexOf(Math.max(...belief))] };
  });
}

/** One channel's term of equation 13, with the modes f̂ frozen, for any T × T kernel matrix. */
export function decoupledTerm(K: Matrix, y: number[], meanRate: number, modes: number[]) {
  const W = modes.map((mode) => meanRate * Math.exp(mode));
  const m = Matrix.columnVector(modes.map((mode, t) => mode + (y[t] - W[t]) / W[t]));
  const factor = new CholeskyDecomposition(Matrix.add(K, Matrix.diag(W.map((w) => 1 / w))));
  const alpha = factor.solve(m);
  const f = K.mmul(alpha);
  const logDeterminant = sum(
    factor.lowerTriangularMatrix.diag().map((root, t) => Math.log(root ** 2 * W[t])),
  );
  const logLikelihood = sum(f.to1DArray().map((own, t) => y[t] * own - meanRate * Math.exp(own)));
  return logLikelihood - alpha.dot(f) / 2 - logDeterminant / 2;
}

/** log p(X), less a constant, for one latent with the covariance exp (−|t − t′| / l). */
export function logPrior(path: number[], memory: number) {
  const covariance = new Matrix(
    path.map((_, t) => path.map((_, u) => Math.exp(-Math.abs(t - u) / memory))),
  );
  const x = Matrix.columnVector(path);
  return -new CholeskyDecomposition(covariance).solve(x).dot(x) / 2;
}

/** The approximated Laplace variant for one latent: it holds the modes at `path`, and only K moves. */
export function approximatedAt(
  counts: readonly Float32Array[],
  means: readonly number[],
  path: Float64Array,
  { variance, width }: { variance: number; width: number },
) {
  const T = path.length;
  const gap = (x: Float64Array, at: number) => x[Math.floor(at / T)] - x[at % T];
  const bumps = (x: Float64Array) =>
    new Float64Array(T * T).map(
      (_, at) => variance * Math.exp(-(gap(x, at) ** 2) / (2 * width ** 2)),
    );
  const factor = (bump: Float64Array, noise: (t: number) => number) =>
    new Cholesky(
      bump.map((own, at) => 1 + own + (at % (T + 1) === 0 ? 1e-3 + noise(at % T) : 0)),
      T,
    );

  const first = bumps(path);
  const frozen = counts.map((y, i) => {
    let f = new Float64Array(T);
    for (let step = 0; step < 6; step++) {
      const W = f.map((own) => means[i] * Math.exp(own));
      const m = f.map((own, t) => own + (y[t] - W[t]) / W[t]);
      const alpha = factor(first, (t) => 1 / W[t]).solve(m);
      f = m.map((own, t) => own - alpha[t] / W[t]);
    }
    return { f, W: f.map((own) => means[i] * Math.exp(own)) };
  });

  return (x: Float64Array) => {
    const bump = bumps(x);
    const prior = factor(bump, () => 0);
    const gradient = new Float64Array(T);
    let value = 0;
    for (const { f, W } of frozen) {
      const [alpha, noisy] = [prior.solve(f), factor(bump, (t) => 1 / W[t])];
      value -= (sum([...alpha.map((own, t) => own * f[t])]) + noisy.logDeterminant) / 2;
      const inverse = noisy.inverse();
      for (let t = 0, at = 0; t < T; t++) {
        for (let u = 0; u < T; u++, at++)
          gradient[t] -=
            ((alpha[t] * alpha[u] - inverse[at]) * bump[at] * (x[t] - x[u])) / width ** 2;
      }
    }
    return { value, gradient };
  };
}
