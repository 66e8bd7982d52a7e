// The partially observable GLM in float64, from its equations. A train is bins by cells.
import type { Blocks } from "../../host/methods/networks/weights.ts";
import type { Random } from "../../host/math/random.ts";

type Rows = number[][];

export const sigmoid = (value: number) => 1 / (1 + Math.exp(-value));
export const softplus = (value: number) =>
  Math.max(value, 0) + Math.log1p(Math.exp(-Math.abs(value)));
const dot = (one: number[], other: number[]) =>
  one.reduce((sum, own, at) => sum + own * other[at], 0);
const logFactorial = (count: number) => (count < 2 ? 0 : Math.log(count) + logFactorial(count - 1));
export const logPoisson = (count: number, rate: number) =>
  count * Math.log(rate) - rate - logFactorial(count);

/** Each matrix has a row for each receiver. W and b have the visible cells first. */
export interface Network {
  psi: number[];
  W: Rows;
  b: number[];
  /** The posterior's. */
  c?: number[];
  A?: Rows;
  B?: Rows;
  S?: Rows;
}

export function networkOf(weights: Blocks, psi: ArrayLike<number>): Network {
  const rowsOf = (name: string) => {
    const { shape, values } = weights[`${name}.weights`] ?? {};
    return (
      shape &&
      Array.from({ length: shape[1] }, (_, row) =>
        Array.from({ length: shape[0] }, (_, column) => values[column * shape[1] + row]),
      )
    );
  };
  const biasOf = (name: string) => [...(weights[`${name}.bias`]?.values ?? [])];
  const beside = (left = [], right = []) => left.map((row, at) => [...row, ...(right[at] ?? [])]);
  return {
    psi: Array.from(psi),
    W: [
      ...beside(rowsOf("coupling"), rowsOf("hidden.outgoing")),
      ...beside(rowsOf("hidden.incoming"), rowsOf("hidden.lateral")),
    ],
    b: [...biasOf("coupling"), ...biasOf("hidden.incoming")],
    c: biasOf("hidden.past"),
    A: rowsOf("hidden.past"),
    B: rowsOf("hidden.future"),
    S: rowsOf("hidden.self"),
  };
}

/** Σ ψ(l) y(t + direction · l), with 0 outside the train. */
function filtered(train: Rows, width: number, psi: number[], bin: number, direction: -1 | 1) {
  const sums = new Array(width).fill(0);
  for (let lag = 1; lag <= psi.length; lag++) {
    const row = train[bin + direction * lag];
    for (let cell = 0; row && cell < width; cell++) sums[cell] += psi[lag - 1] * row[cell];
  }
  return sums;
}

/** b + W Σψ [x; z](t − l). */
export function drivesAt({ psi, W, b }: Network, cells: Rows, bin: number) {
  const history = filtered(cells, b.length, psi, bin, -1);
  return W.map((row, cell) => b[cell] + dot(row, history));
}

/** Every cell's counts, with a sigmoid for each unless there is another link. */
export function simulateTrain(
  network: Network,
  bins: number,
  random: Random,
  link = sigmoid,
): Rows {
  const cells = [];
  for (let bin = 0; bin < bins; bin++)
    cells.push(drivesAt(network, cells, bin).map((drive) => random.poisson(link(drive))));
  return cells;
}

/** c + A Σψ x(t − l) + B Σψ x(t + l). */
function posteriorDrives({ psi, c, A, B }: Network, x: Rows): Rows {
  return x.map(({ length }, bin) => {
    const [past, future] = ([-1, 1] as const).map((way) => filtered(x, length, psi, bin, way));
    return c.map((bias, unit) => bias + dot(A[unit], past) + (B ? dot(B[unit], future) : 0));
  });
}

/** The posterior's rates g, and the counts z that `countOf` makes of them. */
export function posteriorOf(
  network: Network,
  x: Rows,
  countOf: (rate: number, bin: number, unit: number) => number = (rate) => rate,
  drives = posteriorDrives(network, x),
) {
  const { psi, c, S } = network;
  const [g, z] = [[], []];
  drives.forEach((row, bin) => {
    const own = S && filtered(z, c.length, psi, bin, -1);
    g.push(row.map((drive, unit) => sigmoid(drive + (S ? dot(S[unit], own) : 0))));
    z.push(g[bin].map((rate, unit) => countOf(rate, bin, unit)));
  });
  return { g, z };
}

/** ln p(X, Z) − ln q(Z | X), where `logDensity` is of the hidden count at a bin and a unit. */
export function logRatioOf(
  network: Network,
  x: Rows,
  { g, z }: ReturnType<typeof posteriorOf>,
  logDensity: (count: number, rate: number, bin: number, unit: number) => number,
  link = sigmoid,
) {
  const cells = x.map((row, bin) => [...row, ...z[bin]]);
  let total = 0;
  x.forEach((row, bin) =>
    drivesAt(network, cells, bin).forEach((drive, cell) => {
      const unit = cell - row.length;
      total +=
        unit < 0
          ? logPoisson(row[cell], link(drive))
          : logDensity(z[bin][unit], sigmoid(drive), bin, unit) -
            logDensity(z[bin][unit], g[bin][unit], bin, unit);
    }),
  );
  return total;
}

/** ln p(X) by importance sampling, with Poisson hidden counts drawn from the posterior. */
export function logLikelihoodOf(network: Network, x: Rows, draws: number, random: Random) {
  const { psi, W, c, S } = network;
  const [visible, units] = [x[0].length, c.length];
  // What does not depend on the draw is worked out once.
  const silent = x.map((row) => [...row, ...c.map(() => 0)]);
  const fixed = x.map((_, bin) => drivesAt(network, silent, bin));
  const drives = posteriorDrives(network, x);
  const constant = x.flat().reduce((sum, count) => sum + logFactorial(count), 0);
  const [z, past] = [new Float64Array(x.length * units), new Float64Array(units)];
  const rateOf = (drive: number, weights: number[] | undefined, first: number) => {
    for (let unit = 0; weights && unit < units; unit++) drive += weights[first + unit] * past[unit];
    return sigmoid(drive);
  };
  const ratios = Array.from({ length: draws }, () => {
    let total = -constant;
    for (let bin = 0; bin < x.length; bin++) {
      for (let unit = 0; unit < units; unit++) {
        past[unit] = 0;
        for (let lag = 1; lag <= Math.min(psi.length, bin); lag++)
          past[unit] += psi[lag - 1] * z[(bin - lag) * units + unit];
      }
      for (let cell = 0; cell < visible; cell++) {
        const f = rateOf(fixed[bin][cell], W[cell], visible);
        total += (x[bin][cell] && x[bin][cell] * Math.log(f)) - f;
      }
      for (let unit = 0; unit < units; unit++) {
        const f = rateOf(fixed[bin][visible + unit], W[visible + unit], visible);
        const g = rateOf(drives[bin][unit], S?.[unit], 0);
        const count = (z[bin * units + unit] = random.poisson(g));
        total += (count && count * Math.log(f / g)) - f + g;
      }
    }
    return total;
  });
  const top = Math.max(...ratios);
  return top + Math.log(ratios.reduce((sum, ratio) => sum + Math.exp(ratio - top), 0) / draws);
}

/** The visible cells' drives in each bin and one more, with the hidden cells at their rates less `rest`. */
export function predictedDrives(network: Network, x: Rows, rest: number): Rows {
  const visible = x[0].length;
  const cells = [];
  return [...x, x[0]].map((row, bin) => {
    const drives = drivesAt(network, cells, bin);
    cells.push([...row, ...drives.slice(visible).map((drive) => sigmoid(drive) - rest)]);
    // Each bin's hidden count is taken to be the rate of the bin after.
    const sooner = filtered(cells, drives.length, network.psi, bin + 1, -1).slice(visible);
    const history = [...filtered(cells, visible, network.psi, bin, -1), ...sooner];
    return network.W.slice(0, visible).map((own, cell) => network.b[cell] + dot(own, history));
  });
}

/** In nats a cell. */
export function devianceOf(counts: number[], rates: number[]) {
  const terms = counts.map(
    (count, cell) => (count && count * Math.log(count / rates[cell])) - count + rates[cell],
  );
  return terms.reduce((sum, term) => sum + term) / counts.length;
}

interface Draw {
  count: number;
  logDensityAt(rate: number): number;
}

const scaled =
  (density: (z: number, f: number) => number) =>
  (rate: number, [noise]: number[]): Draw => ({
    count: rate * noise,
    logDensityAt: (f) => Math.log(density(rate * noise, f)),
  });

function truncated(rate: number) {
  const some = [1, 2, 3, 4].map((count) => Math.exp(logPoisson(count, rate)));
  return [some.reduce((rest, chance) => rest - chance, 1), ...some];
}

/** A draw from each law, for a rate and its noise. */
export const RELAXED: Record<string, (rate: number, noise: number[]) => Draw> = {
  exponential: scaled((z, f) => Math.exp(-z / f) / f),
  rayleigh: scaled(
    (z, f) => ((Math.PI * z) / (2 * f * f)) * Math.exp((-Math.PI * z * z) / (4 * f * f)),
  ),
  "half-normal": scaled((z, f) => (2 / (Math.PI * f)) * Math.exp((-z * z) / (Math.PI * f * f))),
  "gumbel-softmax": (rate, noise) => {
    const tau = 0.5;
    const powers = truncated(rate).map((chance, m) =>
      Math.exp((Math.log(chance) + noise[m]) / tau),
    );
    const y = powers.map((power) => power / powers.reduce((sum, own) => sum + own));
    const logDensityAt = (f: number) => {
      const pi = truncated(f);
      const logs = pi.map((chance, m) => Math.log(chance / y[m] ** (tau + 1)));
      const total = dot(
        pi,
        y.map((share) => share ** -tau),
      );
      return logs.reduce((sum, log) => sum + log, Math.log(24 * tau ** 4) - 5 * Math.log(total));
    };
    return { count: dot(y, [0, 1, 2, 3, 4]), logDensityAt };
  },
  poisson: (rate, [uniform]) => {
    let count = 0;
    while ((uniform -= Math.exp(logPoisson(count, rate))) > 0) count++;
    return { count, logDensityAt: (f) => logPoisson(count, f) };
  },
};
