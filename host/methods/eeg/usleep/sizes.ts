import { packed } from "../../../math/wasm.ts";
import type { FramingOptions } from "../../../model/stages/eeg.ts";
import type { UsleepOptions } from "../../../model/stages/usleep.ts";
import { precisionsOf } from "../../networks/options.ts";
import { firstThatRuns } from "../../pace.ts";
import type { Context } from "./options.ts";

const NORMALISED_LEVELS = 3;
const [TAPS, DEPTH] = [5, 4];
const WIDTHS = [16, 8, 4];
const [FIRST_REACH, REACH] = [9, 3];

export function chooseSizes(
  framing: FramingOptions,
  classes: number,
  context: Context,
): UsleepOptions {
  const { norm = "psd", taps = TAPS, depth = DEPTH, width } = context;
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
