// Layered sparse coding in float64, from its equations, with dense matrices and no transform.
import { Matrix, inverse } from "ml-matrix";

type Vector = Float64Array;
type Dense = readonly Vector[];

export interface Layer {
  /** By channel, then filter, then tap. */
  readonly filters: Vector;
  readonly channels: number;
  readonly taps: number;
  readonly rho: number;
  readonly lambda: number;
  readonly mu: number;
  readonly alpha: number;
}

export interface DenseLayer extends Layer {
  readonly E: Dense;
  readonly adjoint: Dense;
  /** The norm of each column of E. */
  readonly r: Vector;
}

function dot(one: Vector, other: Vector): number {
  let sum = 0;
  for (let at = 0; at < one.length; at++) sum += one[at] * other[at];
  return sum;
}

const times = (matrix: Dense, x: Vector): Vector => Float64Array.from(matrix, (row) => dot(row, x));
const minus = (one: Vector, other: Vector): Vector => one.map((value, at) => value - other[at]);
const soft = (x: number, by: number): number => Math.sign(x) * Math.max(Math.abs(x) - by, 0);

/** Convolution over a block, in which what passes the end comes back negated. */
export function denseOf(layer: Layer, length: number): DenseLayer {
  const { filters, channels, taps } = layer;
  const count = filters.length / (channels * taps);
  const adjoint = Array.from({ length: count * length }, (_, index) => {
    const [filter, time] = [Math.floor(index / length), index % length];
    const column = new Float64Array(channels * length);
    for (let channel = 0; channel < channels; channel++) {
      for (let tap = 0; tap < taps; tap++) {
        column[channel * length + ((time + tap) % length)] =
          (time + tap < length ? 1 : -1) * filters[(channel * count + filter) * taps + tap];
      }
    }
    return column;
  });
  const E = Array.from(adjoint[0], (_, row) => Float64Array.from(adjoint, (column) => column[row]));
  return { ...layer, E, adjoint, r: Float64Array.from(adjoint, (own) => Math.sqrt(dot(own, own))) };
}

/** D x, where D = E R⁻¹ has filters of norm 1. */
function synthesis({ E, r }: DenseLayer, x: Vector): Vector {
  return times(
    E,
    x.map((code, at) => code / r[at]),
  );
}

/** Σ μ/2 ‖x₋ − D x‖² + λ ‖x‖₁, where x₋ is the layer before, or the signal. */
export function objective(
  layers: readonly DenseLayer[],
  signal: Vector,
  codes: readonly Vector[],
): number {
  return layers.reduce((sum, layer, depth) => {
    const residual = minus(codes[depth - 1] ?? signal, synthesis(layer, codes[depth]));
    const size = codes[depth].reduce((total, code) => total + Math.abs(code), 0);
    return sum + (layer.mu / 2) * dot(residual, residual) + layer.lambda * size;
  }, 0);
}

/** The largest eigenvalue of a symmetric map, by power iteration. */
function largestOf(map: (x: Vector) => Vector, size: number): number {
  let x: Vector = new Float64Array(size).map((_, at) => Math.sin(at * at));
  let norm = 0;
  for (let step = 0; step < 50; step++) {
    const next = map(x);
    norm = Math.sqrt(dot(next, next));
    x = next.map((value) => value / norm);
  }
  return norm;
}

/** Minimises the objective over all layers at once by FISTA with restarts, until no code moves. */
export function converged(layers: readonly DenseLayer[], signal: Vector): Vector[] {
  const bounds = layers.map((layer) => {
    const gram = (x: Vector): Vector =>
      times(layer.adjoint, synthesis(layer, x)).map((own, at) => own / layer.r[at]);
    return layer.mu * (1 + Math.sqrt(largestOf(gram, layer.r.length))) ** 2;
  });
  const rate = 1 / bounds.reduce((sum, bound) => sum + bound);
  let codes: Vector[] = layers.map(({ r }) => new Float64Array(r.length));
  for (let step = 0, ahead = codes, age = 0; step < 20_000; step++, age++) {
    const point = ahead;
    const residuals = layers.map((layer, depth) =>
      minus(point[depth - 1] ?? signal, synthesis(layer, point[depth])).map(
        (own) => layer.mu * own,
      ),
    );
    const next = layers.map(({ adjoint, r, lambda }, depth) =>
      times(adjoint, residuals[depth]).map((pull, at) => {
        const descent = pull / r[at] - (residuals[depth + 1]?.[at] ?? 0);
        return soft(point[depth][at] + rate * descent, rate * lambda);
      }),
    );
    const moves = next.map((own, depth) => minus(own, codes[depth]));
    const backs = next.map((own, depth) => minus(point[depth], own));
    if (backs.every((back) => dot(back, back) < 1e-18)) return next;
    if (moves.reduce((sum, move, depth) => sum + dot(move, backs[depth]), 0) > 0) age = 0;
    ahead = next.map((own, depth) =>
      own.map((code, at) => code + (age / (age + 3)) * moves[depth][at]),
    );
    codes = next;
  }
  throw new Error("FISTA did not converge");
}

/** Each layer codes the one before, with no regard for those after. */
export function layerByLayer(layers: readonly DenseLayer[], signal: Vector): Vector[] {
  const codes: Vector[] = [];
  for (const layer of layers) codes.push(converged([layer], codes.at(-1) ?? signal)[0]);
  return codes;
}

/** Gives the map b → (ρI + EᵀE)⁻¹ b. */
type Solver = (layer: DenseLayer) => (b: Vector) => Vector;

export const exactly: Solver = ({ adjoint, rho }) => {
  const gram = adjoint.map((one, row) =>
    adjoint.map((other, at) => dot(one, other) + (at === row ? rho : 0)),
  );
  const rows = inverse(new Matrix(gram))
    .to2DArray()
    .map((row) => Float64Array.from(row));
  return (b) => times(rows, b);
};

/** As if E Eᵀ were κI. The largest eigenvalue stands for κ, which keeps the map positive. */
export const asTightFrame: Solver = ({ E, adjoint, rho }) => {
  const gram = (x: Vector): Vector => times(adjoint, times(E, x));
  const kappa = largestOf(gram, adjoint.length);
  return (b) => gram(b).map((own, at) => (b[at] - own / (rho + kappa)) / rho);
};

/** ADMM from zeros. Each step gives the first layer's E a, and takes the next input from `after`. */
export function admm(
  layers: readonly DenseLayer[],
  first: Vector,
  steps: number,
  solver: Solver,
  after: (own: Vector) => Vector = () => first,
): Vector[] {
  const solves = layers.map(solver);
  const [z, g] = [0, 1].map(() => layers.map(({ r }) => new Float64Array(r.length)));
  for (let step = 0, input = first; step < steps; step++) {
    const a = layers.map(({ adjoint, r, rho }, depth) =>
      solves[depth](
        times(adjoint, z[depth - 1] ?? input).map(
          (own, at) => own + rho * (z[depth][at] / r[at] + g[depth][at]),
        ),
      ),
    );
    const fits = layers.map(({ E }, depth) => times(E, a[depth]));
    layers.forEach(({ r, rho, mu, lambda, alpha }, depth) => {
      const nextMu = layers[depth + 1]?.mu ?? 0;
      a[depth].forEach((own, at) => {
        g[depth][at] += (alpha - 1) * (z[depth][at] / r[at] - own);
        const wanted =
          nextMu * (fits[depth + 1]?.[at] ?? 0) + (rho * mu * (own - g[depth][at])) / r[at];
        z[depth][at] = (r[at] ** 2 / (rho * mu + nextMu * r[at] ** 2)) * soft(wanted, lambda);
        g[depth][at] += z[depth][at] / r[at] - own;
      });
    });
    input = after(fits[0]);
  }
  return z;
}

export interface Restoring {
  readonly steps: number;
  /** Of the pursuit's soft clip: its slope, reach and memory. Then the output's slope and reach. */
  readonly softness: readonly number[];
  /** The high-pass's gain on each channel, at each of `angles`, which are half of the block's frequencies. */
  readonly gains: readonly Vector[];
  readonly angles: Vector;
}

/** One block, in steps of the converter, with a run for each channel. */
export function restored(layers: readonly DenseLayer[], centres: Vector, how: Restoring): Vector {
  const [slope, reach, memory, lastSlope, lastReach] = how.softness;
  const length = 2 * how.angles.length;
  const H = Array.from(centres, (_, row) =>
    centres.map((_, column) => {
      const channel = Math.floor(row / length);
      if (channel !== Math.floor(column / length)) return 0;
      const waves = how.angles.map((angle) => Math.cos(angle * (row - column)));
      return dot(how.gains[channel], waves) / how.angles.length;
    }),
  );
  const clipped = (estimate: Vector, by: number, most: number): Vector =>
    centres.map(
      (centre, at) => centre + Math.max(-most, Math.min(by * (estimate[at] - centre), most)),
    );
  let [coded, moves, estimate]: Vector[] = [centres, centres.map(() => 0), centres];
  admm(layers, times(H, coded), how.steps, exactly, (fit) => {
    estimate = minus(minus(coded, times(H, minus(times(H, coded), fit))), moves);
    const within = clipped(estimate, slope, reach);
    moves = minus(within, estimate).map((move) => memory * move);
    coded = within.map((value, at) => value + moves[at]);
    return times(H, coded);
  });
  return clipped(estimate, lastSlope, lastReach);
}
