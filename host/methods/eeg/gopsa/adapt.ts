// Moves gopsa to a new domain, from its recordings and the mean outcome that is expected there.
import type { Eeg } from "../../../io/eeg/eeg.ts";
import { mean, rounded } from "../../../math/statistics.ts";
import { InputError } from "../../../model/errors.ts";
import type { EegModel, Stage } from "../../../model/model.ts";
import type { GopsaOptions } from "../../../model/stages/gopsa.ts";
import { fromScore } from "../../../runtime/values.ts";
import type { Adapter } from "../../method.ts";
import { real } from "../../options.ts";
import { type Calibrated, adaptEeg } from "../adapter.ts";
import { probe } from "../probe.ts";
import { Domain } from "./domain.ts";
import type { Square } from "./geometry.ts";
import { covariancesIn, regressionIn, transported } from "./stage.ts";

const WINDOWS_MAX = 500;

export const ADAPT_OPTIONS = {
  /** gopsa: the mean outcome that is expected in the recordings. */
  mean: {
    ...real(
      "a finite number",
      Number.isFinite,
      "the mean outcome that is expected in these recordings",
    ),
    argument: "<outcome>",
  },
};

export const adapter: Adapter<EegModel, Eeg, typeof ADAPT_OPTIONS> = {
  options: ADAPT_OPTIONS,
  check(model, options) {
    if (options.mean !== undefined) return;
    const {
      target,
      mean: [fitted],
    } = (model as EegModel).output;
    throw new InputError(
      `gopsa adapts to the mean of ${target} that is expected in these recordings. Give it, like --mean ${rounded(fitted, 2)}.`,
    );
  },
  adapt: (model, recordings, options) =>
    adaptEeg(model, recordings, (own, levels) => move(own, levels, options.mean as number)),
};

async function move(
  { stages, output }: EegModel,
  recordings: readonly Int16Array[],
  expected: number,
): Promise<Calibrated> {
  const [upstream, stage] = [stages.slice(0, -1), stages[stages.length - 1]];
  const options = stage.options as GopsaOptions;
  const lengths = recordings.map(({ length }) => length / options.channels / options.binSamples);
  const stride = Math.ceil(lengths.reduce((sum, own) => sum + own) / WINDOWS_MAX);
  const windows: Square[][] = [];
  const gapOf = async (own: Stage, kept?: Square[][]): Promise<number> => {
    const predictions: number[] = [];
    for (const levels of recordings) {
      await probe([...upstream, own], levels, 0, (sight) => {
        if (predictions.push(fromScore(output, 0, sight.output[0])) % stride === 0)
          kept?.push(covariancesIn(sight, options));
      });
    }
    return Math.abs(mean(predictions) - expected);
  };
  const before = await gapOf(stage, windows);
  if (windows.length < 2)
    throw new InputError("The recordings have under two windows. Give a longer one.");

  const domain = new Domain(windows);
  const { slopes, intercept } = regressionIn(stage);
  const alpha = domain.alphaFor(
    slopes,
    (expected - output.mean[0]) / output.deviation[0] - intercept,
  );
  const moved = transported(stage, domain.means, alpha);
  const after = await gapOf(moved);
  const hasHelped = after < before;
  const measure = "the mean prediction's gap from --mean";
  return { stages: hasHelped ? [...upstream, moved] : stages, hasHelped, measure, before, after };
}
