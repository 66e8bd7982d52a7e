import { InputError, checkChoice, checkInteger } from "../../../model/errors.ts";
import type { FramingOptions } from "../../../model/stages/eeg.ts";
import { packed } from "../../../math/wasm.ts";
import { USLEEP_DEPTH_MAX, type UsleepOptions } from "../../../model/stages/usleep.ts";
import type { FitContext } from "../../method.ts";
import { precisionsOf } from "../../networks/choices.ts";
import { firstThatRuns } from "../../pace.ts";
import { checkTaps } from "../psdnorm/normaliser.ts";

/** The statistics are a person's spectrum, a person's variance, or everyone's variance. */
export const NORMS = ["psd", "instance", "batch"] as const;
export type Norm = (typeof NORMS)[number];

const NORMALISED_LEVELS = 3;
const [TAPS, DEPTH] = [5, 4];
const WIDTHS = [16, 8, 4];
const WIDTH_MAX = 64;
const [FIRST_REACH, REACH] = [9, 3];

export function chooseSizes(
  framing: FramingOptions,
  classes: number,
  context: FitContext,
): UsleepOptions {
  const { norm = "psd", taps = TAPS, depth = DEPTH, width, passes = 0 } = context;
  checkChoice("--norm", norm, NORMS);
  checkTaps(taps);
  checkInteger("--depth", depth, 1, USLEEP_DEPTH_MAX);
  checkInteger("--width", width ?? 4, 4, WIDTH_MAX);
  checkInteger("--passes", passes, 0, 10_000);
  if (width !== undefined && width % 4 !== 0)
    throw new InputError(`--width must be a multiple of 4, like ${packed(width)}.`);
  const shapes = (width ? [width] : WIDTHS).flatMap((first) =>
    precisionsOf(context).map((bits) => {
      const levels = Array.from({ length: depth }, (_, at) => ({
        width: packed(Math.round(first * (1 + at / 4))),
        reach: at === 0 ? FIRST_REACH : REACH,
        // Halved at each level, and odd.
        ...(at < NORMALISED_LEVELS && { taps: norm === "psd" ? (taps >> at) | 1 : 1 }),
      }));
      return { method: "usleep", options: { ...framing, levels, classes, bits } } as const;
    }),
  );
  const binSeconds = framing.binSamples / (context.sampleRate as number);
  return firstThatRuns(shapes, { binSeconds }, context).options;
}
