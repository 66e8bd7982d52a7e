// Fits a detector to voltage and, in a chain, a decoder to the spikes that it then finds.
import type { Voltage } from "../../io/voltage/voltage.ts";
import { InputError } from "../../model/errors.ts";
import type { BinnedOutput } from "../../model/ends.ts";
import { type Model, type VoltageModel } from "../../model/model.ts";
import type { BinnerOptions } from "../../model/stages/binner.ts";
import { CHANNELS_MAX } from "../../model/stages/decoder.ts";
import { EXAMPLES } from "../../model/stages/index.ts";
import {
  binWidthOf,
  binnedSpikes,
  binnerAfter,
  freeBinWidthOf,
} from "../adapters/binner/binner.ts";
import { withLfp } from "../adapters/binner/lfp.ts";
import { OverBudget, firstThatFits, ramOf } from "../budget.ts";
import { phaseOf } from "../context.ts";
import { fitDecoder } from "../decoders/fit.ts";
import type { DecoderContext } from "../decoders/options.ts";
import { type Excerpt, takeExcerpt } from "../frontend/excerpt.ts";
import { scaled } from "../frontend/rescale.ts";
import { checkLengths } from "../frontend/survey.ts";
import { METHODS } from "../index.ts";
import type { Decoder, Detection, Detector } from "../method.ts";
import { type LeanContext, suitedTo, withWorkLimit } from "./device.ts";

/** In a chain the detector takes at most this share of the budget, unless it cannot be smaller. */
const DETECTOR_SHARE = 0.75;
/** And this share of the progress bar, after which its spikes are found up to the next. */
const PHASES = [0, 0.7, 0.8, 1];

export async function fitVoltage(
  detector: Detector,
  decoder: Decoder | undefined,
  recordings: readonly Voltage[],
  given: DecoderContext & LeanContext,
): Promise<VoltageModel> {
  checkLengths(recordings, "a fit");
  if (!decoder && (given.features ?? "crossings") !== "crossings") {
    throw new InputError(
      `Spike-band power is a feature for a decoder. Put one after it, like ${EXAMPLES.detector}+${EXAMPLES.learner}.`,
    );
  }
  const obstacle = !("lean" in detector.options)
    ? "A sparse coder"
    : decoder?.takesLfp && !given.spikesOnly
      ? "Decoding from LFP"
      : undefined;
  const context = suitedTo(given, recordings[0], obstacle);
  return withWorkLimit(await fitChain(detector, decoder, recordings, context), context);
}

async function fitChain(
  detector: Detector,
  decoder: Decoder | undefined,
  recordings: readonly Voltage[],
  given: DecoderContext,
): Promise<VoltageModel> {
  // A model that has units is the detector's base, and any other the decoder's.
  const { base, ...rest } = given as DecoderContext & { base?: Model };
  const isOwn = base && ("units" in base.output || !(decoder && "base" in decoder.options));
  const context = isOwn ? rest : given;
  const detecting = isOwn ? given : rest;
  if (isOwn && decoder && METHODS[base.stages[base.stages.length - 1].method] === decoder)
    return beforeDecoderOf(base as VoltageModel, detector, recordings, detecting);

  const isLabelled = decoder && (!decoder.isUnsupervised || context.isTargetGiven);
  const binSeconds = isLabelled
    ? binWidthOf(recordings, context.target)
    : decoder
      ? freeBinWidthOf(recordings[0], context.binSeconds)
      : 0;
  const sources = isLabelled
    ? recordings
    : recordings.map((own) => ({ ...own, behaviour: undefined }));
  const excerpt = await takeExcerpt(recordings);
  const detection = await detector.fit(excerpt, {
    ...detecting,
    progress: decoder ? phaseOf(context, PHASES, 0) : context.progress,
  });
  const { variants } = detection;
  if (!decoder) {
    const chosen = firstThatFits(variants, context, ({ shapes }) => shapes);
    return modelOf(excerpt, detection, chosen);
  }

  const smallest = variants[variants.length - 1];
  const roomy = variants.find(
    ({ shapes }) => ramOf(shapes) <= DETECTOR_SHARE * (context.budgetBytes ?? Infinity),
  );
  const chain = async (variant: typeof smallest): Promise<VoltageModel> =>
    withDecoder(await modelOf(excerpt, detection, variant), decoder, sources, binSeconds, context);
  return chain(roomy ?? smallest).catch((error) => {
    if (error instanceof OverBudget && (roomy ?? smallest) !== smallest) return chain(smallest);
    throw error;
  });
}

/** A new sorter with the units of a chain, before that chain's binner and decoder as they are. */
async function beforeDecoderOf(
  base: VoltageModel,
  detector: Detector,
  recordings: readonly Voltage[],
  context: DecoderContext,
): Promise<VoltageModel> {
  const excerpt = await takeExcerpt(recordings);
  const detection = await detector.fit(excerpt, { ...context, keepsDecoder: true });
  const binning = base.stages.slice(base.stages.findIndex(({ method }) => method === "binner"));
  const chosen = firstThatFits(detection.variants, context, ({ shapes }) => [
    ...shapes,
    ...binning,
  ]);
  const sorter = await modelOf(excerpt, detection, chosen);
  const { binSeconds } = base.output as BinnedOutput;
  const upstream = [...sorter.stages, binnerAfter(sorter, binSeconds)];
  const { lfp } = binning[0].options as BinnerOptions;
  const settings = Object.assign({}, base.provenance.settings, sorter.provenance.settings, {
    decoder: "kept from --base",
  });
  return {
    input: sorter.input,
    output: { ...base.output, units: sorter.output.units },
    stages: [...(lfp ? withLfp(upstream, lfp) : upstream), ...binning.slice(1)],
    provenance: { ...sorter.provenance, settings },
  };
}

async function modelOf(
  { name, input }: Excerpt,
  { warnings, notes }: Detection,
  variant: Detection["variants"][number],
): Promise<VoltageModel> {
  const { stages, units, settings } = await variant.build();
  const nothing = `found no units in ${name}: nothing in it stands out from noise. The model reports no spikes.`;
  return {
    input,
    output: {
      kind: "spikes",
      units: units.map((unit) => (input.unit ? scaled(unit, input.unit.size) : unit)),
    },
    stages,
    provenance: {
      ...notes,
      settings,
      warnings: units.length > 0 ? warnings : [...warnings, nothing],
    },
  };
}

/** Fits a decoder to what a sorter finds, and joins them. */
export async function withDecoder(
  sorter: VoltageModel,
  decoder: Decoder,
  recordings: readonly Voltage[],
  binSeconds: number,
  context: DecoderContext,
): Promise<VoltageModel> {
  const { units } = sorter.output;
  if (units.length === 0 || units.length > CHANNELS_MAX) {
    throw new InputError(
      `${recordings[0].name}: it has ${units.length || "no"} units, and a decoder takes from 1 to ${CHANNELS_MAX}. Decode from each channel's crossings instead, like ${EXAMPLES.detector}+${EXAMPLES.decoder}.`,
    );
  }
  const hasLfp = decoder.takesLfp && !context.spikesOnly;
  const binning = [...sorter.stages, binnerAfter(sorter, binSeconds)];
  const upstream = hasLfp ? withLfp(binning, sorter.input.offsets.length) : binning;
  const counts = [];
  const progress = phaseOf(context, PHASES, 1);
  for (const voltage of recordings)
    counts.push(await binnedSpikes(sorter, voltage, binSeconds, progress, hasLfp));
  const decoding = await fitDecoder(decoder, counts, {
    ...context,
    upstream,
    sampleRate: sorter.input.sampleRate,
    progress: phaseOf(context, PHASES, 2),
  });
  const settings = Object.assign({}, sorter.provenance.settings, decoding.provenance.settings);
  return {
    input: sorter.input,
    output: { ...decoding.output, binSeconds, units },
    stages: [...upstream, ...decoding.stages],
    provenance: { ...sorter.provenance, ...decoding.provenance, settings },
  };
}
