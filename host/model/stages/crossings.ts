// Threshold crossings behind the lean front end. It mirrors assembly/sorters/threshold/crossings.ts.
import * as z from "zod/mini";
import { parameter, state } from "../layout.ts";
import type { StageType } from "../stage-type.ts";
import { VOLTAGE_CHANNELS_MAX, hop, integer } from "./options.ts";

const options = z
  .strictObject({
    channels: integer(1, VOLTAGE_CHANNELS_MAX),
    /** One for each channel, and then any that a binner fills with spike-band power. */
    units: integer(1, 2 * VOLTAGE_CHANNELS_MAX),
    hop,
    refractory: integer(8, 256),
  })
  .check(
    z.refine(({ hop, refractory }) => hop <= refractory, { path: ["refractory"] }),
    z.refine(({ channels, units }) => channels <= units, { path: ["units"] }),
  );
export type CrossingsOptions = z.infer<typeof options>;

export const crossings: StageType<CrossingsOptions> = {
  kind: 27,
  isImplicit: true,
  standsFor: () => "threshold",
  shrinkHint: "use fewer channels",
  codeKiB: 1,
  options,
  ports: ({ channels, units, hop }) => ({
    input: { kind: "band", width: channels, hop },
    output: { kind: "spikes", width: units, hop },
  }),
  layout: ({ channels, hop, refractory }) => ({
    hop,
    refractory,
    signs: parameter("I16", [channels], [-1, 1]),
    clock: state("U32", []),
    memories: state("I16", [channels, 4]),
  }),
  cost({ channels, hop }, spikes) {
    const visit = 80 + 2.5 * hop;
    return {
      perSample: 60 / hop + 2 * channels * spikes * visit,
      mostPerSample: (60 + channels * visit) / hop,
    };
  },
};
