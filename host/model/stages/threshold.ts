import * as z from "zod/mini";
import { parameter, state } from "../layout.ts";
import type { StageType } from "../stage-type.ts";
import { VOLTAGE_CHANNELS_MAX, hop, integer, vectors } from "./options.ts";

const options = z
  .strictObject({
    channels: integer(1, VOLTAGE_CHANNELS_MAX),
    hop,
    lag: vectors(64),
    /** How much the front end's low-pass delays a peak. */
    filterDelay: integer(0, 64),
    refractory: integer(8, 256),
    factorQ8: integer(1, 1 << 16),
  })
  .check(z.refine(({ hop, refractory }) => hop <= refractory, { path: ["refractory"] }));
export type ThresholdOptions = z.infer<typeof options>;

export const threshold: StageType<ThresholdOptions> = {
  kind: 7,
  shrinkHint: "use fewer channels",
  codeKiB: 2,
  options,
  ports: ({ channels, hop }) => ({
    input: { kind: "signal", width: channels, hop },
    output: { kind: "spikes", width: channels, hop },
  }),
  delay: ({ lag, filterDelay }) => lag + filterDelay,
  layout: ({ channels, hop, lag, refractory, factorQ8 }) => ({
    hop,
    lag,
    refractory,
    factorQ8,
    signsQ15: parameter("I16", [channels], [-32767, 32767]),
    history: state("I16", [channels, lag + hop]),
    rested: state("I16", [channels], [0, refractory]),
    shadows: state("I16", [channels]),
  }),
  cost: ({ channels }) => ({ perSample: 42 * channels }),
};
