// A fitted model as the device's filter, and what its outputs mean.
import type { ValuesOutput } from "../../../model/ends.ts";
import type { Stage } from "../../../model/model.ts";
import { type PgplvmOptions, SUMMARIES } from "../../../model/stages/pgplvm.ts";
import { centredOutputs } from "../../networks/outputs.ts";
import { type Block, blockFrom, blockOf, createNetwork } from "../../networks/weights.ts";
import { Grid, transitionOf } from "./grid.ts";

/** What a standard score of 1 means for a latent. Its outputs are then resolved to 2⁻¹³. */
export const LATENT_DEVIATION = 0.5;

/** In the recording's own bins, and in levels, as a kernel gets its counts. */
export interface Filter {
  /** For each channel, the log of its rate over its mean rate, at each point. */
  readonly logGains: readonly Float64Array[];
  /** The latent that the outputs give for each point, along each of its axes. */
  readonly places: readonly Float64Array[];
  readonly means: ArrayLike<number>;
  readonly ceiling: ArrayLike<number>;
  /** The levels that count as one Poisson spike. */
  readonly discount: number;
  readonly memory: number;
}

export function gridOf({ latents, side }: Pick<PgplvmOptions, "latents" | "side">): Grid {
  return new Grid(latents, side);
}

/** `readout` has each point's outputs, as standard scores. */
export function createFilter(options: PgplvmOptions, filter: Filter, readout?: Block): Stage {
  const { logGains, places, means, ceiling, discount, memory } = filter;
  const grid = gridOf(options);
  const { points } = grid;
  const scaled = logGains.flatMap((own) => Array.from(own, (logGain) => logGain / discount));
  // What is the same at every point cancels, and would only cost digits.
  const bias = blockOf([points], (point) =>
    logGains.reduce(
      (sum, own, channel) => sum - (means[channel] * Math.expm1(own[point])) / discount,
      0,
    ),
  );
  return createNetwork(
    { method: "pgplvm", options },
    {
      "tuning.weights": blockFrom(scaled, [logGains.length, points]),
      "tuning.bias": bias,
      ...(readout && { "readout.weights": readout }),
    },
    {
      ceiling,
      places: places.flatMap((axis) => Array.from(axis, (place) => place / LATENT_DEVIATION)),
      transition: transitionOf(grid, memory),
      belief: grid.resting,
    },
  );
}

/** The outputs of a filter with no readout. */
export function latentOutput(latents: number): ValuesOutput {
  const axes = latents === 1 ? ["latent"] : ["latent_x", "latent_y"];
  const names = SUMMARIES.flatMap((summary) =>
    axes.map((axis) => (summary === "mean" ? axis : `${axis}_${summary}`)),
  );
  return { kind: "values", target: "latent", ...centredOutputs(names, LATENT_DEVIATION) };
}
