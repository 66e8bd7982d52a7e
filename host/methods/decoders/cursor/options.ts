import * as z from "zod/mini";
import { InputError } from "../../../model/errors.ts";
import type { FitContext } from "../../context.ts";
import {
  type Option,
  type Options,
  arrayOf,
  flagOf,
  numberOf,
  real,
  toggle,
} from "../../options.ts";

const GAIN_MAX = 16;

function duration(most: number, help: string): Option<number> {
  return {
    ...real(
      `a duration from 0 to ${most} s, like 80ms`,
      (seconds) => seconds >= 0 && seconds <= most,
      help,
    ),
    argument: "<duration>",
    read: (text) => numberOf(text.replace(/m?s$/, "")) / (text.endsWith("ms") ? 1000 : 1),
  };
}

const workspace: Option<readonly number[]> = {
  schema: arrayOf(z.number()).check(
    z.refine((ends) => ends.length > 0 && ends.length % 2 === 0),
    z.refine((ends) => ends.every((end, at) => at % 2 === 0 || end > ends[at - 1])),
  ),
  help: "with --cursor: the ends of the screen, for all axes or for each; by default -0.5,0.5",
  takes:
    "the least and the greatest position, for all axes or for each, like -200,200 or 0,1920,0,1080",
  argument: "<ends>",
  read: (text) => text.split(",").map(numberOf),
};

const SETTINGS = {
  /** With `cursor`: the least and the greatest position, for all axes or for each in turn. By default −0.5 and 0.5. */
  workspace,
  /** With `cursor`: a factor on the velocity, 1 by default. */
  gain: real(
    `a factor above 0, up to ${GAIN_MAX}`,
    (gain) => gain > 0 && gain <= GAIN_MAX,
    "with --cursor: a factor on the velocity; by default 1",
  ),
  /** With `cursor`: the time constant, in seconds, of a low-pass filter on the velocity. */
  smoothing: duration(2, "with --cursor: the time constant of a low-pass filter on the velocity"),
  /** With `cursor`: the share of full speed below which the cursor stands still. */
  deadZone: real(
    "a share of full speed, from 0 to 0.9",
    (share) => share >= 0 && share <= 0.9,
    "with --cursor: the share of full speed below which the cursor stands still",
  ),
  /** With `cursor`: the seconds for which a click must be sure before it counts, 0.1 by default. */
  debounce: duration(
    5,
    "with --cursor: how long a click must be sure before it counts; by default 100ms",
  ),
};

export const CURSOR_OPTIONS = {
  /** Fits for cursor control: the model recalibrates itself from what `observe` tells it, and needs no targets. */
  cursor: toggle("steer a cursor, and recalibrate from the user's selections"),
  ...SETTINGS,
};

export type CursorContext = FitContext<typeof CURSOR_OPTIONS>;

/** Refuses a cursor's settings without a cursor, and with one those of the method's `options` that it has no use for. */
export function isCursor(
  context: CursorContext,
  unused: readonly string[],
  options: Options,
): boolean {
  const strays = context.cursor ? unused : Object.keys(SETTINGS);
  const stray = strays.find((name) => Reflect.get(context, name) !== undefined);
  if (stray === undefined) return Boolean(context.cursor);
  const flag = flagOf(stray, options[stray]);
  throw new InputError(
    context.cursor
      ? `${flag} does not go with --cursor. Leave one out.`
      : `${flag} needs --cursor. Add that.`,
  );
}
