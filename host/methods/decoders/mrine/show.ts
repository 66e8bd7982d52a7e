// mrine's part of a fit's report: what losing each signal costs, and the dynamics that it learned.
import { meanR2 } from "../../../evaluate/metrics.ts";
import type { Chart } from "../../../evaluate/reports/chart.ts";
import { matchTarget } from "../../../io/match.ts";
import { type Recording, type Series, rowOf } from "../../../io/recording.ts";
import { selectRange, targetOf } from "../../../io/select.ts";
import { Random } from "../../../math/random.ts";
import { rounded } from "../../../math/statistics.ts";
import type { CountsModel } from "../../../model/model.ts";
import { type MrineOptions, type Signal, signalsOf } from "../../../model/stages/mrine.ts";
import { decode } from "../../../run/whole.ts";
import { Pipeline } from "../../../runtime/pipeline.ts";
import type { Shown } from "../../method.ts";
import { tracksOf } from "./network.ts";

const LOST_PERCENTS = [0, 20, 40, 60, 80, 100];
const SCORED_BINS = 4000;
const LABELS = { spikes: "spikes", lfp: "LFP", fused: "fused" };

export async function show(model: CountsModel, recordings: readonly Recording[]): Promise<Shown> {
  const last = recordings[recordings.length - 1];
  const skipped = Math.max(100 * (1 - SCORED_BINS / last.counts.length), 0);
  const end = selectRange(last, { from: `${skipped.toFixed(6)}%` });
  return {
    notes: [
      "The cost of lost samples is measured on the same recording, by hiding bins of one signal at random. A line that stays level is a signal that the model can do without.",
    ],
    charts: [await lossChart(model, end), modeChart(model)],
  };
}

async function lossChart(model: CountsModel, recording: Recording): Promise<Chart> {
  const { names, target } = model.output;
  const truth = matchTarget(recording, targetOf(recording, target), names).values;
  const lines = [];
  for (const signal of signalsOf(model.stages[0].options as MrineOptions)) {
    const values = [];
    for (const percent of LOST_PERCENTS) {
      const output = decode(await Pipeline.load(model), hidden(recording, signal, percent / 100));
      values.push(Number(meanR2(output.values.values, truth, names.length).toFixed(3)));
    }
    lines.push({ label: `${LABELS[signal]} lost`, values });
  }
  return { title: "R², as samples are lost", xLabel: "bins lost (%)", x: LOST_PERCENTS, lines };
}

function hidden(recording: Recording, signal: Signal, share: number): Recording {
  const random = new Random(0);
  const thinned = (series: Series): Series => {
    const copy = { ...series, values: series.values.slice() };
    for (let bin = 0; bin < copy.length; bin++)
      if (random.uniform() < share) rowOf(copy, bin).fill(NaN);
    return copy;
  };
  return signal === "spikes"
    ? { ...recording, counts: thinned(recording.counts) }
    : { ...recording, lfp: recording.lfp && thinned(recording.lfp) };
}

function modeChart({ input, stages: [{ options, tensors }] }: CountsModel): Chart {
  const tracks = tracksOf(options as MrineOptions);
  const modes = tracks.flatMap((track) => {
    const poles = tensors[`${track}.filter.poles`].data as Float32Array;
    return Array.from(poles.subarray(0, poles.length / 2), (re, mode) => {
      const im = poles[poles.length / 2 + mode];
      const hertz = Math.abs(Math.atan2(im, re)) / (2 * Math.PI * input.binSeconds);
      return { track, hertz, seconds: -input.binSeconds / Math.log(Math.hypot(re, im)) };
    });
  });
  modes.sort((one, other) => one.hertz - other.hertz);
  return {
    title: "How long each mode lasts with no input (s)",
    kind: "points",
    xLabel: "its frequency (Hz)",
    x: modes.map(({ hertz }) => rounded(hertz)),
    lines: tracks.map((own) => ({
      label: LABELS[own],
      values: modes.map(({ track, seconds }) => (track === own ? rounded(seconds, 3) : NaN)),
    })),
  };
}
