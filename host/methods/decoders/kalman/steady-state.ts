// The Kalman filter for x′ = Ax + w and z = Hx + h + q, with noises of covariance W and Q.
import { Matrix, inverse, solve } from "ml-matrix";

const ITERATIONS_MAX = 2000;
/** Added to each variance, so that constant or repeated outputs leave every matrix invertible. */
const JITTER = 1e-9;

/** x ← feedback · x + gain · z + bias. */
export interface Filter {
  readonly feedback: Matrix;
  readonly gain: Matrix;
  readonly bias: Matrix;
}

/** Each argument has a row for each sample: states, the states after them, and observations. */
export function fitFilter(states: Matrix, nextStates: Matrix, observations: Matrix): Filter {
  const { slope: A, noise: W } = regress(states, nextStates);
  const stateMean = Matrix.columnVector(states.mean("column"));
  const observationMean = Matrix.columnVector(observations.mean("column"));
  const { slope: H, noise: Q } = regress(
    states.clone().center("column"),
    observations.clone().center("column"),
  );
  const h = observationMean.sub(H.mmul(stateMean));

  const identity = Matrix.eye(A.rows);
  let P = W;
  let K = Matrix.zeros(A.rows, A.rows);
  for (let iteration = 0; iteration < ITERATIONS_MAX; iteration++) {
    const previous = K;
    const PHt = P.mmul(H.transpose());
    K = PHt.mmul(inverse(H.mmul(PHt).add(Q)));
    if (previous.sub(K).norm() < 1e-9) break;
    const posterior = Matrix.sub(identity, K.mmul(H)).mmul(P);
    const prior = A.mmul(posterior).mmul(A.transpose()).add(W);
    P = prior.add(prior.transpose()).div(2);
  }
  return { feedback: Matrix.sub(identity, K.mmul(H)).mmul(A), gain: K, bias: K.mmul(h).neg() };
}

/** Least squares for output = slope · input + noise. */
function regress(inputs: Matrix, outputs: Matrix): { slope: Matrix; noise: Matrix } {
  const transposed = solve(covarianceOf(inputs), inputs.transpose().mmul(outputs).div(inputs.rows));
  const residuals = Matrix.sub(outputs, inputs.mmul(transposed));
  return { slope: transposed.transpose(), noise: covarianceOf(residuals) };
}

function covarianceOf(samples: Matrix): Matrix {
  const jitter = Matrix.eye(samples.columns, samples.columns, JITTER);
  return samples.transpose().mmul(samples).div(samples.rows).add(jitter);
}
