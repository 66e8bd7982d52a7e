// The tuning curves, as `fit --report` shows them.
import type { Chart } from "../../../evaluate/reports/chart.ts";
import type { Section } from "../../../evaluate/reports/html.ts";
import { dot, rounded, runsOf } from "../../../math/statistics.ts";
import type { CountsModel, Stage } from "../../../model/model.ts";
import type { PgplvmOptions } from "../../../model/stages/pgplvm.ts";
import type { Shown } from "../../method.ts";
import { blockOf, weightsIn } from "../../networks/weights.ts";
import { EXTENT, Grid } from "./grid.ts";
import { LATENT_DEVIATION, gridOf } from "./stage.ts";

const LISTED_CHANNELS_MAX = 48;
const PLOTTED_CHANNELS_MAX = 6;
/** The least log gain that gets the full colour, so that a flat curve looks flat. */
const COLOUR_LIMIT_MIN = 1;
/** Of the plots, for one latent and for two. */
const PLOTTED_SIDES = [64, 24];
/** The weight of "at its mean rate" in each plotted point, which is what shows where the latent never goes. */
const BLANK_WEIGHT = 0.02;

interface Curve {
  readonly name: string;
  readonly meanHz: number;
  /** Of the rate over the mean rate, at each plotted point. */
  readonly logGains: Float64Array;
  /** What its spikes say of the latent, in bits a second (Skaggs et al. 1993). */
  readonly information: number;
}

export function show(model: CountsModel): Shown {
  const { latents } = model.stages[0].options as PgplvmOptions;
  const grid = new Grid(latents, PLOTTED_SIDES[latents - 1]);
  const all = curvesOf(model);
  const curves = resampled(all.slice(0, LISTED_CHANNELS_MAX), model.stages[0], grid);
  const chosen = `${curves.length} of ${all.length} channels, those that say most about the latent`;
  const range = `from −${EXTENT} to ${EXTENT}`;
  const colours = "Red is above a channel's mean rate and blue below, on a log scale.";
  const maps: Section =
    grid.latents === 1
      ? {
          title: "Tuning curves",
          note: `A row for each of ${chosen}, in the order of their peaks. The latent runs ${range}. ${colours}`,
          maps: [{ title: "Rate by latent", rows: byPeak(curves), limit: 1, isLarge: true }],
        }
      : {
          title: "Tuning curves",
          note: `${chosen}. latent_x runs rightwards and latent_y upwards, each ${range}. ${colours}`,
          maps: curves.map(({ name, logGains }) => ({
            title: name,
            rows: runsOf(logGains, grid.side).reverse(),
            limit: limitOf(logGains),
          })),
        };
  return {
    notes: [
      "The latent has no units of its own: another fit may give it mirrored or bent. The validation score is in bits a spike over constant rates.",
    ],
    charts: grid.latents === 1 ? [chartOf(curves.slice(0, PLOTTED_CHANNELS_MAX), grid)] : [],
    sections: [maps, { title: "Channels", table: tableOf(curves, grid) }],
  };
}

/** The most informative first. */
function curvesOf({ input, stages: [stage], provenance }: CountsModel): Curve[] {
  const grid = gridOf(stage.options as PgplvmOptions);
  const { channelNames, meanCounts, binSeconds, scale } = input;
  const { discount } = provenance.settings as { discount: number };
  const like = { "tuning.weights": blockOf([channelNames.length, grid.points]) };
  const { values } = weightsIn(stage, like)["tuning.weights"];
  const logs = Float64Array.from(values, (weight) => weight * discount * scale);
  const curves = runsOf(logs, grid.points).map((logGains, channel) => {
    const meanHz = meanCounts[channel] / binSeconds;
    const gains = logGains.map(Math.exp);
    const level = dot(grid.resting, gains);
    const terms = gains.map((gain) => gain * Math.log2(gain / level));
    const bits = dot(grid.resting, terms);
    return { name: channelNames[channel], meanHz, logGains, information: meanHz * bits };
  });
  return curves.sort((one, other) => other.information - one.information);
}

/** From the filter's points, which lie unevenly in the outputs' coordinates, to even ones. */
function resampled(curves: readonly Curve[], { options, tensors }: Stage, plotted: Grid): Curve[] {
  const { latents, side, points, resting } = gridOf(options as PgplvmOptions);
  const places = tensors.places.data as Float32Array;
  const reach = (1.5 * EXTENT) / Math.min(side, plotted.side);
  const blends = Array.from({ length: plotted.points }, (_, at) => {
    const weights = resting.map((__, point) => {
      let square = 0;
      for (let axis = 0; axis < latents; axis++)
        square += (places[axis * points + point] * LATENT_DEVIATION - plotted.at(at)[axis]) ** 2;
      return Math.exp(-square / (2 * reach ** 2));
    });
    const total = weights.reduce((sum, weight) => sum + weight, BLANK_WEIGHT);
    return curves.map(({ logGains }) => dot(weights, logGains) / total);
  });
  return curves.map((curve, index) => ({
    ...curve,
    logGains: Float64Array.from(blends, (blend) => blend[index]),
  }));
}

function chartOf(curves: readonly Curve[], { places }: Grid): Chart {
  return {
    title: "Rate (Hz) of the channels that say most",
    xLabel: "latent",
    x: Array.from(places, (place) => rounded(place)),
    lines: curves.map(({ name, meanHz, logGains }) => ({
      label: name,
      values: Array.from(logGains, (logGain) => rounded(meanHz * Math.exp(logGain))),
    })),
  };
}

function tableOf(curves: readonly Curve[], grid: Grid): string[][] {
  return [
    ["channel", "mean (Hz)", "peak (Hz)", "peak at", "information (bits/s)"],
    ...curves.map(({ name, meanHz, logGains, information }) => [
      name,
      meanHz.toFixed(2),
      (meanHz * Math.exp(logGains[peakOf(logGains)])).toFixed(2),
      Array.from(grid.at(peakOf(logGains)), (place) => place.toFixed(1)).join(", "),
      information.toFixed(2),
    ]),
  ];
}

/** Each over its own limit. */
function byPeak(curves: readonly Curve[]): Float64Array[] {
  return curves
    .map(({ logGains }) => logGains.map((logGain) => logGain / limitOf(logGains)))
    .sort((one, other) => peakOf(one) - peakOf(other));
}

function limitOf(logGains: Float64Array): number {
  return Math.max(COLOUR_LIMIT_MIN, ...logGains);
}

function peakOf(values: Float64Array): number {
  return values.indexOf(Math.max(...values));
}
