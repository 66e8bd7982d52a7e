import { times } from "../../../math/statistics.ts";
import { packed } from "../../../math/wasm.ts";
import { type EegModel, type Provenance, createStage } from "../../../model/model.ts";
import type { BandpowerOptions } from "../../../model/stages/bandpower.ts";
import type { StageShape } from "../../../model/stages/index.ts";
import { ramOf } from "../../budget.ts";
import { type FitContext, partOf } from "../../context.ts";
import type { EegDecoder, EegFitted, Shown } from "../../method.ts";
import { createNetwork } from "../../networks/weights.ts";
import { firstThatRuns, keepsUp } from "../../pace.ts";
import {
  type Classifier,
  PROBE_GAIN,
  chancesOutput,
  featuresIn,
  fitClassifier,
  validationNotes,
} from "../classifier.ts";
import { type Example, labelledOf, readWindows, thinned } from "../examples.ts";
import { type Band, bandsOf, bandsUnder, bankOf, formatBands } from "../filters.ts";
import { BANDS, CLASS_OPTIONS } from "../options.ts";
import type { Study } from "../study.ts";

/** For rhythms that are known to a hertz, such as those of flickering lights. */
const NARROW_BANDS = Array.from({ length: 43 }, (_, at): Band => [at + 1.5, at + 2.5]);
const NARROW_FEATURES_MAX = 1024;
/** For the fit, and for choosing between the two sets of bands. */
const [EXAMPLES_MAX, TRIAL_EXAMPLES_MAX] = [4000, 600];
/** The narrow bands cost nine times as much, so they must lower the loss by this share. */
const WORTHWHILE_SHARE = 0.05;

type Trial = Classifier & { readonly bank: Record<string, number[]> };

const OPTIONS = { ...CLASS_OPTIONS, ...BANDS };

export const bandpower: EegDecoder<typeof OPTIONS> = {
  role: "eegDecoder",
  summary: "classifies EEG by its log power in some bands",
  options: OPTIONS,
  fit,
  show,
};

async function fit(study: Study, context: FitContext<typeof OPTIONS>): Promise<EegFitted> {
  const { input, framing } = study;
  const labelled = labelledOf(study, context.classes);
  const { classes, warnings } = labelled;
  const examples = thinned(labelled.examples, EXAMPLES_MAX);

  const shapeOf = ({ length }: readonly Band[]): StageShape => ({
    method: "bandpower",
    options: { ...framing, bands: length, classes: classes.length },
  });

  const usual = bandsOf(input.sampleRate, context.bands);
  firstThatRuns([shapeOf(usual)], study, context);
  const narrow = bandsUnder(input.sampleRate, NARROW_BANDS);
  const mayNarrow =
    !context.bands &&
    narrow.length * framing.channels <= NARROW_FEATURES_MAX &&
    ramOf([...context.upstream, shapeOf(narrow)]) <= (context.budgetBytes ?? Infinity) &&
    keepsUp(shapeOf(narrow), study, context);

  const trialOf = async (
    bands: readonly Band[],
    own: readonly Example[],
    phase: number,
  ): Promise<Trial> => {
    const bank = { "bank.coefficients": bankOf(bands, input.sampleRate) };
    const gains = new Float32Array(bands.length * packed(framing.channels)).fill(PROBE_GAIN);
    const reader = createStage(shapeOf(bands), { ...bank, "classifier.gains": gains });
    const features = await readWindows(own, reader, featuresIn, partOf(context.progress, phase, 3));
    return { bank, ...fitClassifier(features, own, classes) };
  };
  const few = thinned(examples, TRIAL_EXAMPLES_MAX);
  const isNarrow =
    mayNarrow &&
    (await trialOf(narrow, few, 0)).loss <
      (1 - WORTHWHILE_SHARE) * (await trialOf(usual, few, 1)).loss;
  const bands = isNarrow ? narrow : usual;
  const { bank, weights, penalty, validation } = await trialOf(bands, examples, 2);
  const named = isNarrow ? `${bands.length} of 1 Hz, from 2 Hz` : formatBands(bands);
  return {
    stage: createNetwork(shapeOf(bands), weights, bank),
    output: chancesOutput(classes),
    settings: { bands: named, penalty },
    notes: validationNotes(validation),
    warnings,
  };
}

function show({ stages, input, output, provenance }: EegModel): Shown {
  const { options, tensors } = stages[stages.length - 1];
  const { bands, channels, classes } = options as BandpowerOptions;
  const weights = tensors["classifier.readout.weights"].data as Float32Array;
  const limit = weights.reduce((most, weight) => Math.max(most, Math.abs(weight)), 0) || 1;
  const maps = output.names.slice(0, classes === 2 ? 1 : 8).map((title, label) => ({
    title,
    limit,
    rowNames: input.channelNames,
    rows: times(channels, (channel) =>
      times(
        bands,
        (band) => weights[(band * packed(channels) + channel) * packed(classes) + label],
      ),
    ),
  }));
  const { bands: named } = (provenance.settings ?? {}) as Provenance;
  const note = `Red power speaks for the label, and blue against. The bands run rightwards: ${String(named)}.`;
  return { sections: [{ title: "Weights", note, maps }] };
}
