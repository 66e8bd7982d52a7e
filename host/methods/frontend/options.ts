// The options of the front ends, and of the methods that work on groups of channels.
import * as z from "zod/mini";
import { GROUP_CHANNELS_MAX, VOLTAGE_CHANNELS_MAX } from "../../model/stages/options.ts";
import { type Option, arrayOf, choice, integer, numberOf, toggle } from "../options.ts";

const LOW_HZ = [20, 500] as const;
const HIGH_HZ_MIN = 2000;

/** The size of consecutive groups, or each group's channels. */
export type Grouping = number | readonly (readonly number[])[];

/** As a flag: a number, or groups between slashes, each a comma list of channels and ranges. */
export function grouping(most: number, help: string): Option<Grouping> {
  const count = integer(1, most, help);
  const channelsOf = (range: string): number[] => {
    const [, first, last = first] = /^\s*(\d+)(?:-(\d+))?\s*$/.exec(range) ?? [];
    const length = Number(last) - Number(first) + 1;
    if (!(length >= 1 && length <= VOLTAGE_CHANNELS_MAX)) return [NaN];
    return Array.from({ length }, (_, index) => Number(first) + index);
  };
  return {
    schema: z.union([count.schema, arrayOf(arrayOf(z.number()))]),
    help,
    takes: `${count.takes}, or lists of channels like 0-3/4,6/5,7`,
    argument: "<channels>",
    read: (text) =>
      /^\d+$/.test(text)
        ? Number(text)
        : text.split("/").map((group) => group.split(",").flatMap(channelsOf)),
  };
}

export const GROUP = {
  /** The channels that are sorted or restored together. By default those that lie close or see the same spikes. */
  group: grouping(GROUP_CHANNELS_MAX, "the size of a group of channels, or each group's"),
};

const band: Option<readonly number[]> = {
  schema: z.tuple([
    z.number().check(z.gte(LOW_HZ[0]), z.lte(LOW_HZ[1])),
    z.custom<number>((high) => Number(high) >= HIGH_HZ_MIN),
  ]),
  help: "the pass band",
  takes: `a low edge from ${LOW_HZ[0]} to ${LOW_HZ[1]} Hz and a high edge from ${HIGH_HZ_MIN} Hz up, like 300,6000`,
  argument: "<hertz>",
  read: (text) => text.split(",").map(numberOf),
};

export const FRONTEND_OPTIONS = {
  /** The pass band's edges in hertz. */
  band,
  /** The mains frequency. In voltage, hum is by default notched where it is found. */
  notch: choice([50, 60, "none"], "the mains frequency; by default where hum is found"),
  /** In voltage, the mean of the channels is by default subtracted if 16 or more share much of their noise. */
  reference: choice(
    ["average", "none"],
    "what all channels have subtracted; by default their mean if they share much noise",
  ),
};

export const LEAN = {
  /** Filters interleaved samples, and works only around candidate spikes. By default it does so for a device that needs it. */
  lean: {
    ...toggle(
      "a small front end, and work only around candidate spikes; by default where --device needs it",
    ),
    opposite: "the full front end, whatever the device",
  },
};
