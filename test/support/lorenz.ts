// A noisy Lorenz system, seen through Poisson and Gaussian channels in short trials.
import { Matrix, solve } from "ml-matrix";
import { type CountsModel, Pipeline, type Recording, decode } from "../../host/index.ts";
import { Random } from "../../host/math/random.ts";
import { type Series, rowOf } from "../../host/io/recording.ts";
import { targetOf } from "../../host/io/select.ts";
import { compare, meanOf } from "../../host/evaluate/metrics.ts";

const [TRIAL_BINS, BURN_IN, STEP, BIN_SECONDS] = [200, 500, 0.006, 0.005];
const [STEP_NOISE, GAUSSIAN_NOISE, RATE_HZ] = [Math.sqrt(0.01), Math.sqrt(5), 5];

function trajectory(random: Random) {
  let [x, y, z] = [0, 0, 0].map(() => 10 * random.normal());
  return Array.from({ length: BURN_IN + TRIAL_BINS }, () => {
    const slopes = [10 * (y - x), x * (28 - z) - y, x * y - (8 / 3) * z];
    [x, y, z] = [x, y, z].map((own, at) => own + STEP * slopes[at] + STEP_NOISE * random.normal());
    return [x, y, z];
  }).slice(BURN_IN);
}

function seriesOf(stem: string, rows: number[][]): Series {
  const names = rows[0].map((_, column) => `${stem}${column}`);
  return { names, length: rows.length, values: Float64Array.from(rows.flat()) };
}

/** The target, "velocity", is the system's state. A seed has the same trials whatever the channels. */
export function lorenzTrials(seed: number, poisson: number, gaussian: number, trials = 150) {
  const [random, spiking, sensing] = [0, 1, 2].map((stream) => new Random(3 * seed + stream));
  const raw = Array.from({ length: trials }, () => trajectory(random));
  const axes = [0, 1, 2].map((axis) => {
    const all = raw.flat().map((point) => point[axis]);
    const mean = meanOf(all);
    return { mean, most: all.reduce((most, value) => Math.max(most, Math.abs(value - mean)), 0) };
  });
  const mapOf = (source: Random, channels: number) =>
    Array.from({ length: channels }, () => axes.map(() => source.normal()));
  const [rates, means] = [mapOf(spiking, poisson), mapOf(sensing, gaussian)];
  const dot = (row: number[], point: number[]) =>
    row.reduce((sum, weight, axis) => sum + weight * point[axis], 0);

  return raw.map((points, trial): Recording => {
    const states = points.map((point) =>
      axes.map(({ mean, most }, at) => (point[at] - mean) / most),
    );
    const counts = states.map((state) =>
      rates.map((row) => spiking.poisson(RATE_HZ * BIN_SECONDS * Math.exp(dot(row, state)))),
    );
    const lfp = states.map((state) =>
      means.map((row) => dot(row, state) + GAUSSIAN_NOISE * sensing.normal()),
    );
    return {
      name: `trial ${trial}`,
      binSeconds: BIN_SECONDS,
      times: Float64Array.from(states, (_, bin) => bin * BIN_SECONDS),
      counts: seriesOf("ch", counts),
      lfp: gaussian > 0 ? seriesOf("lfp", lfp) : undefined,
      namedChannels: false,
      targets: new Map([["velocity", seriesOf("velocity_", states)]]),
    };
  });
}

/** Puts `filler` in the bins of one signal that `isLost` picks. */
export function withLost(
  recording: Recording,
  signal: "counts" | "lfp",
  isLost: (bin: number) => boolean,
  filler = NaN,
): Recording {
  const own = recording[signal] as Series;
  const series = { ...own, values: own.values.slice() };
  for (let bin = 0; bin < series.length; bin++) if (isLost(bin)) rowOf(series, bin).fill(filler);
  return { ...recording, [signal]: series };
}

function correlationOf(decoded: number[], trials: readonly Recording[]) {
  const truth = trials.flatMap((trial) => [...targetOf(trial).values]);
  return meanOf(compare(decoded, truth, 3).map(({ r }) => r));
}

/** Of the device's causal output with the state. Each trial starts from the model as it was fitted. */
export async function correlation(model: CountsModel, trials: readonly Recording[]) {
  const decoded = [];
  for (const trial of trials)
    decoded.push(...decode(await Pipeline.load(model), trial).values.values);
  return correlationOf(decoded, trials);
}

/** The same for ridge regression on three exponential traces of each channel. */
export function baselineCorrelation(training: readonly Recording[], test: readonly Recording[]) {
  const designOf = (trials: readonly Recording[]) =>
    new Matrix(
      trials.flatMap(({ counts, lfp }) => {
        let traces: number[] = [];
        return Array.from({ length: counts.length }, (_, bin) => {
          const values = [...rowOf(counts, bin), ...(lfp ? rowOf(lfp, bin) : [])];
          traces = [0.8, 0.92, 0.97].flatMap((decay, kind) =>
            values.map((value, at) => decay * (traces[kind * values.length + at] ?? 0) + value),
          );
          return [...traces, 1];
        });
      }),
    );
  const design = designOf(training);
  const truth = training.flatMap((trial) => [...targetOf(trial).values]);
  const across = design.transpose();
  const weights = solve(
    across.mmul(design).add(Matrix.eye(design.columns)),
    across.mmul(Matrix.from1DArray(design.rows, 3, truth)),
  );
  return correlationOf(designOf(test).mmul(weights).to1DArray(), test);
}
