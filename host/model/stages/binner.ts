import * as z from "zod/mini";
import { padded } from "../../math/wasm.ts";
import { parameter, state } from "../layout.ts";
import type { StageType } from "../stage-type.ts";
import { CHANNELS_MAX } from "./decoder.ts";
import { VOLTAGE_CHANNELS_MAX, hop, integer } from "./options.ts";

/** One sample, as a binner's position counts it. */
export const POSITION_ONE = 2 ** 32;

const options = z
  .strictObject({
    units: integer(1, CHANNELS_MAX),
    hop,
    /** A bin's width: its whole samples, and the fraction. */
    samples: integer(8, 1 << 20),
    fractionQ31: integer(0, 2 ** 31 - 1),
    /** The channels of voltage whose mean in each bin follows the counts. */
    lfp: z.optional(integer(1, VOLTAGE_CHANNELS_MAX)),
    /** The channels of the lean front end. The last so many units stand for their spike-band power. */
    power: z.optional(integer(1, VOLTAGE_CHANNELS_MAX)),
  })
  .check(
    z.refine(({ hop, samples }) => hop <= samples, { path: ["samples"] }),
    z.refine(({ units, lfp, power }) => !power || (power <= units && !lfp), { path: ["power"] }),
  );
export type BinnerOptions = z.infer<typeof options>;

export const binner: StageType<BinnerOptions> = {
  kind: 8,
  isImplicit: true,
  codeKiB: 1.5,
  options,
  ports: ({ units, hop, lfp = 0 }) => ({
    input: { kind: "spikes", width: units, hop },
    output: { kind: "counts", width: units + lfp, lfp },
  }),
  taps: ({ hop, lfp, power }) =>
    power ? { kind: "band", width: power, hop } : lfp ? { traces: lfp, hop } : undefined,
  framesOut: ({ hop, samples }, frames) => Math.ceil((frames * hop) / samples),
  layout: ({ units, hop, samples, fractionQ31, lfp, power }) => ({
    hop,
    samples,
    fractionQ31,
    remaining: state("I64", [], [1, Number.MAX_SAFE_INTEGER]),
    counts: state("I16", [units], [0, 32767]),
    lfp: lfp
      ? {
          sums: state("I64", [lfp]),
          samples: state("I32", [], [0, 2 ** 30]),
          lasts: state("I16", [lfp]),
          hasMoved: state("U8", [lfp]),
        }
      : null,
    power: power
      ? {
          gainsQ16: parameter("I32", [power], [0, 2 ** 30]),
          sums: state("U32", [padded(power)]),
          hops: state("U32", []),
        }
      : null,
  }),
  cost: ({ lfp = 0, power = 0, units }) => ({
    perSample: 5 + 22 * lfp + 3.5 * power,
    perBin: 12 * units + 30 * power,
  }),
};
