// The options that the methods for EEG share.
import * as z from "zod/mini";
import { EEG_RATE_MIN } from "../../io/limits.ts";
import { splitList } from "../../io/names.ts";
import { parseDuration } from "../../io/select.ts";
import { BANDS_MAX } from "../../model/stages/eeg.ts";
import { oddTaps } from "../../model/stages/layers.ts";
import type { FitContext } from "../context.ts";
import { FRONTEND_OPTIONS } from "../frontend/options.ts";
import type { PRETRAIN } from "../networks/options.ts";
import { type Option, arrayOf, integer, numberOf, real } from "../options.ts";

export const USUAL_RATE_MAX = 160;
export const USUAL_TIMESCALE_SECONDS = 300;

/** Every method takes these. */
export const INPUT_OPTIONS = {
  /** EEG: the model's rate in hertz. By default the slowest recording's, divided down to 160 or less. */
  resample: integer(
    EEG_RATE_MIN,
    1024,
    `the model's rate in hertz; by default the files', up to ${USUAL_RATE_MAX}`,
  ),
  /** In EEG, both are notched by default. */
  notch: { ...FRONTEND_OPTIONS.notch, help: "the mains frequency; by default both" },
  /** In EEG, nothing is subtracted by default. */
  reference: {
    ...FRONTEND_OPTIONS.reference,
    help: "what all channels have subtracted; by default none",
  },
};

export const WINDOW_OPTIONS = {
  ...INPUT_OPTIONS,
  /** EEG: the signal behind each output. By default 5 s, or the usual length of a label if that is less. */
  windowSeconds: {
    ...real(
      "a positive duration, like 5s",
      (seconds) => seconds > 0,
      "the signal behind each output",
    ),
    flag: "window",
    argument: "<length>",
    read: parseDuration,
  },
};

const classes: Option<readonly string[]> = {
  schema: arrayOf(z.string()),
  help: "the labels to tell apart; by default all",
  takes: "a list like rest,task",
  argument: "<labels>",
  read: splitList,
};

export const CLASS_OPTIONS = {
  ...WINDOW_OPTIONS,
  /** EEG: the labels to tell apart. By default all that are found. */
  classes,
};

const bands: Option<readonly (readonly number[])[]> = {
  schema: z.array(z.tuple([z.number(), z.number()])).check(z.minLength(1), z.maxLength(BANDS_MAX)),
  help: "the frequency bands; by default delta to gamma",
  takes: `up to ${BANDS_MAX} bands, like 8-13,13-30`,
  argument: "<hertz>",
  read: (text) => splitList(text).map((band) => band.split("-").map(numberOf)),
};

export const BANDS = {
  /** EEG: each band's edges in hertz. */
  bands,
};

/** For a method that has a normaliser. */
export const NORMALISER_OPTIONS = {
  /** EEG: the length of a normaliser's filter, which is odd. */
  taps: real(
    "an odd number from 1 to 65",
    (taps) => oddTaps.safeParse(taps).success,
    "the length of the normalising filter",
  ),
  /** EEG: the time constant in seconds with which a normaliser follows the signal, 300 by default. */
  timescale: real(
    "from 1 to 3600 s",
    (seconds) => seconds >= 1 && seconds <= 3600,
    `the time constant of following the signal, ${USUAL_TIMESCALE_SECONDS} by default`,
  ),
};

/** What the code that all of them share reads. */
export type EegContext = FitContext<typeof CLASS_OPTIONS & typeof PRETRAIN>;
