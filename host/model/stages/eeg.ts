// What the layouts of the stages that work on EEG share. assembly/eeg has their kernels.
import * as z from "zod/mini";
import { type Layout, type Slot, state } from "../layout.ts";
import { type Bits, denseLayout, floatParameter, floatScratch, floatState } from "./layers.ts";
import { packed } from "../../math/wasm.ts";
import { integer } from "./options.ts";
import type { StageType } from "../stage-type.ts";

export const EEG_CHANNELS_MAX = 256;
export const CLASSES_MAX = 64;
export const BANDS_MAX = 64;
export const WINDOW_BINS_MAX = 120;
export const BIN_SAMPLES_MAX = 2 ** 16;

/** As in assembly/core/biquads.ts, and for the sums as in assembly/eeg/framing.ts. */
export const SAMPLE_MAX = 1e3;
const SUM_MAX = 2 ** 60;

/** The instructions for one channel of a filter's section, and for one element of a sum of rows. */
export const SECTION_COST = 60;
export const ELEMENT_COST = 9;

export const channels = integer(1, EEG_CHANNELS_MAX);
export const classes = integer(2, CLASSES_MAX);
export const framingFields = {
  channels,
  binSamples: integer(1, BIN_SAMPLES_MAX),
  /** The bins in a window. */
  lags: integer(1, WINDOW_BINS_MAX),
};
export type FramingOptions = z.infer<z.ZodMiniObject<typeof framingFields>>;

/** The part of a stage's type that says: it takes samples, and gives some values for each bin. */
export function windowed<Options extends FramingOptions>(
  outputsOf: (options: Options) => number,
): Pick<StageType<Options>, "ports" | "framesOut"> {
  return {
    ports: (options) => ({
      input: { kind: "samples", width: options.channels },
      output: { kind: "values", width: outputsOf(options) },
    }),
    framesOut: ({ binSamples }, frames) => Math.ceil(frames / binSamples),
  };
}

/** `Framing`. */
export function framingLayout({ binSamples, lags }: FramingOptions): Layout {
  return {
    binSamples,
    lags,
    filled: state("I32", [], [0, binSamples - 1]),
    bins: state("I32", [], [0, lags]),
  };
}

/** What `closeBin` takes. */
export function sumsOf({ lags }: FramingOptions, length: number): Slot {
  return floatState(SUM_MAX, lags, length);
}

/** `Biquads`. */
export function biquadsLayout(width: number, sections: number): Layout {
  return {
    coefficients: floatParameter(sections, 5),
    memory: floatState(100 * SAMPLE_MAX, 2 * sections, packed(width)),
  };
}

/** `Classifier`. */
export function classifierLayout(features: number, outputs: number, bits: Bits): Layout {
  return {
    gains: floatParameter(features),
    offsets: floatParameter(features),
    readout: denseLayout(features, outputs, bits),
    features: floatScratch(features),
    logits: floatScratch(packed(outputs)),
  };
}
