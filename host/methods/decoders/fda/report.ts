// fda's part of the page of `fit --report`: what the conditioner takes from each lag and each channel.
import type { HeatMap } from "../../../evaluate/reports/heat-map.ts";
import { Random } from "../../../math/random.ts";
import { quantile, rounded, runsOf, times } from "../../../math/statistics.ts";
import type { CountsModel } from "../../../model/model.ts";
import type { FdaOptions } from "../../../model/stages/fda.ts";
import type { Shown } from "../../method.ts";
import { type Block, weightsIn } from "../../networks/weights.ts";
import { firstWeights } from "./weights.ts";

export function show({ stages: [stage] }: CountsModel): Shown {
  const options = stage.options as FdaOptions;
  const { width } = options;
  const weights = weightsIn(stage, firstWeights(options, new Random(0)));
  const gains = weights["conditioner.gains"];
  const filters = weights["conditioner.embedding.weights"];
  const reliance = runsOf(Float64Array.from(gains.values), width).map((row) => Math.hypot(...row));
  return {
    notes: ["On a later day, give adapt a minute of the task. It needs no labels."],
    charts: [
      {
        title: "The length of each channel's gains: drift on the tallest costs most",
        kind: "bars",
        xLabel: "channel",
        x: [...reliance.keys()],
        lines: [{ label: "length", values: reliance.map((own) => rounded(own, 3)) }],
      },
    ],
    sections: [
      {
        title: "Channel tokens",
        note: "Each row is one feature of a token: a filter over a channel's recent bins, times that channel's gain. Red is above 0, and blue below.",
        maps: [
          mapOf("Filters, with the newest bin on the right", filters),
          { ...mapOf("Gains, by channel", gains), isLarge: true },
        ],
      },
    ],
  };
}

/** A block's columns as rows. */
function mapOf(title: string, { shape: [length, width], values }: Block): HeatMap {
  const rows = times(width, (feature) => times(length, (at) => values[at * width + feature]));
  return { title, rows, limit: quantile(Float64Array.from(values, Math.abs), 0.99) || 1 };
}
