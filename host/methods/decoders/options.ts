// The options that choose what a decoder is fitted from. They work for any decoder that lists them.
import type { FitContext } from "../context.ts";
import { toggle } from "../options.ts";

export const UNLABELLED = {
  /** Only pretrains. The model gives each channel's rate, and can be a `base`. */
  unlabelled: toggle("only pretrain: the model gives rates, and can be a --base"),
};

export const SPIKES_ONLY = {
  /** Leaves out the LFP of a recording, or of voltage. */
  spikesOnly: toggle("leave out the LFP"),
};

export type DecoderContext = FitContext<typeof UNLABELLED & typeof SPIKES_ONLY>;
