// Cells that are tuned to a hidden variable (Wu et al. 2017, section 5.1), and how well one is recovered.
import { Matrix, solve } from "ml-matrix";
import {
  type CountsModel,
  type Model,
  Pipeline,
  type Recording,
  type Series,
  decode,
} from "../../host/index.ts";
import { Grid } from "../../host/methods/decoders/pgplvm/grid.ts";
import { fitLatent } from "../../host/methods/decoders/pgplvm/latent.ts";
import type { Spikes } from "../../host/methods/decoders/pgplvm/spikes.ts";
import { createFilter, latentOutput } from "../../host/methods/decoders/pgplvm/stage.ts";
import { Random } from "../../host/math/random.ts";
import { mean } from "../../host/math/statistics.ts";
import { principalAxes } from "../../host/math/symmetric.ts";
import { defaultChannelNames } from "../../host/io/names.ts";
import { columnOf, rowOf } from "../../host/io/recording.ts";
import { meanR2 } from "../../host/evaluate/metrics.ts";

export const MEMORY = 20;
export const BIN_SECONDS = 0.1;

export type LogRate = (place: ArrayLike<number>) => number;

/** One latent has sinusoids for its curves, and two have bumps. */
export class HiddenCells {
  readonly curves: LogRate[];
  private readonly random: Random;

  constructor(
    readonly latents: 1 | 2,
    seed: number,
    cells = 20,
  ) {
    const random = (this.random = new Random(seed));
    this.curves = Array.from({ length: cells }, (): LogRate => {
      const [first, second] = [random.uniform(), random.uniform()];
      if (latents === 1)
        return (place) => Math.sin((1 + 3 * first) * place[0] + 2 * Math.PI * second);
      return (place) =>
        3 * Math.exp(-((place[0] - 4 * first + 2) ** 2 + (place[1] - 4 * second + 2) ** 2) / 2) -
        1.5;
    });
  }

  /** The latent is its target, "place". */
  record(length: number): Recording {
    const { latents, random, curves } = this;
    const kept = Math.exp(-1 / MEMORY);
    const path = new Float64Array(length * latents);
    path.forEach((_, at) => {
      const noise = random.normal();
      path[at] =
        at < latents ? noise : kept * path[at - latents] + Math.sqrt(1 - kept ** 2) * noise;
    });
    const place = { names: ["place_x", "place_y"].slice(0, latents), length, values: path };
    const values = new Float32Array(length * curves.length).map((_, at) =>
      random.poisson(
        Math.exp(curves[at % curves.length](rowOf(place, Math.floor(at / curves.length)))),
      ),
    );
    return {
      name: "hidden cells",
      binSeconds: BIN_SECONDS,
      times: new Float64Array(length).map((_, bin) => bin * BIN_SECONDS),
      counts: { names: defaultChannelNames(curves.length), length, values },
      namedChannels: false,
      targets: new Map([["place", place]]),
    };
  }

  /** The device's filter, with the true curves. */
  model(side: number, bits: 8 | 32 = 32): CountsModel {
    const { latents, curves } = this;
    const grid = new Grid(latents, side);
    const output = latentOutput(latents);
    const ones = curves.map(() => 1);
    const stage = createFilter(
      {
        channels: curves.length,
        outputs: output.names.length,
        latents,
        side,
        bits,
        hasReadout: false,
      },
      {
        logGains: curves.map((curve) => grid.resting.map((_, point) => curve(grid.at(point)))),
        places: grid.axes,
        means: ones,
        ceiling: curves.map(() => 100),
        discount: 1,
        memory: MEMORY,
      },
    );
    const channelNames = defaultChannelNames(curves.length);
    const input = {
      kind: "counts",
      channelNames,
      binSeconds: BIN_SECONDS,
      scale: 1,
      meanCounts: ones,
    } as const;
    return { input, output, stages: [stage], provenance: {} };
  }
}

export function rowsOf(series: Series, columns = series.names.length): number[][] {
  return Array.from({ length: series.length }, (_, bin) =>
    [...rowOf(series, bin)].slice(0, columns),
  );
}

export function placesOf({ targets }: Recording) {
  return rowsOf([...targets.values()][0]);
}

export function spikesIn({ counts }: Recording, means?: readonly number[]): Spikes {
  const columns = counts.names.map((_, channel) => Float32Array.from(columnOf(counts, channel)));
  return {
    bins: counts.length,
    counts: columns,
    means: means ?? columns.map(mean),
    starts: new Set([0]),
  };
}

/** As `fit pgplvm --latents 1` does it, but with the path. */
export function fitLine(spikes: Spikes, seed: number, starts = 24) {
  const options = {
    latents: 1,
    side: 64,
    starts,
    passes: 4,
    memory: undefined,
    random: new Random(seed),
  };
  return fitLatent(spikes, options, () => {});
}

export async function outputsOf(model: Model, recording: Recording, columns?: number) {
  return rowsOf(decode(await Pipeline.load(model), recording).values, columns);
}

/** R² from `cut` on, of a ridge regression that is fitted before it. With no cut both take every row. */
export function affineR2(features: number[][], truth: number[][], cut?: number, penalty = 1e-9) {
  const design = features.map((row) => [1, ...row]);
  const before = new Matrix(design.slice(0, cut));
  const gram = before.transpose().mmul(before).add(Matrix.eye(before.columns).mul(penalty));
  const weights = solve(gram, before.transpose().mmul(new Matrix(truth.slice(0, cut))));
  const decoded = new Matrix(design.slice(cut)).mmul(weights);
  return meanR2(decoded.to1DArray(), truth.slice(cut).flat(), truth[0].length);
}

/** Of root counts that are smoothed over `reach` bins, from the past alone or from both sides. The axes come from before `cut`. */
export function principalComponents(
  { counts }: Recording,
  count: number,
  reach: number,
  { cut = counts.length, isCausal = true } = {},
): number[][] {
  const rows = rowsOf(counts).map((row) => row.map(Math.sqrt));
  const kept = Math.exp(-1 / reach);
  for (const order of isCausal ? [rows] : [rows, rows.toReversed()]) {
    for (let bin = 1; bin < order.length; bin++)
      order[bin].forEach((own, at) => (order[bin][at] += kept * (order[bin - 1][at] - own)));
  }
  const centred = new Matrix(rows).subRowVector(new Matrix(rows.slice(0, cut)).mean("column"));
  const before = centred.subMatrix(0, cut - 1, 0, centred.columns - 1);
  const axes = principalAxes(before.transpose().mmul(before)).slice(0, count);
  return centred.mmul(new Matrix(axes.map(({ axis }) => axis)).transpose()).to2DArray();
}

export function median(values: readonly number[]) {
  const sorted = values.toSorted((one, other) => one - other);
  return (sorted[sorted.length >> 1] + sorted[(sorted.length - 1) >> 1]) / 2;
}
