import * as z from "zod/mini";
import { packed } from "../../math/wasm.ts";
import { counter, parameter, state } from "../layout.ts";
import type { StageType } from "../stage-type.ts";
import { ports, widths } from "./decoder.ts";
import { bits, denseLayout, floatParameter, floatScratch } from "./layers.ts";
import { integer } from "./options.ts";

export const SIDE_MAX = 128;
/** What the outputs say of each latent where there is no readout, in the kernel's order. */
export const SUMMARIES = ["mean", "sd", "peak"] as const;

const options = z
  .strictObject({
    ...widths,
    latents: z.literal([1, 2]),
    /** The grid's points along each latent. */
    side: integer(8, SIDE_MAX).check(z.multipleOf(4)),
    bits,
    /** Whether the outputs are a target's. */
    hasReadout: z.boolean(),
  })
  .check(
    z.refine(
      ({ hasReadout, outputs, latents }) => hasReadout || outputs === SUMMARIES.length * latents,
      { path: ["outputs"] },
    ),
  );
export type PgplvmOptions = z.infer<typeof options>;

export const pgplvm: StageType<PgplvmOptions> = {
  kind: 17,
  ports,
  shrinkHint: "use --bits 8, a smaller --grid, --latents 1 or fewer channels",
  codeKiB: 6,
  options,
  layout: ({ channels, outputs, latents, side, bits: size, hasReadout }) => {
    const points = side ** latents;
    return {
      ceiling: parameter("I16", [channels], [0, 32767]),
      clipped: counter(),
      places: floatParameter(latents, points),
      transition: parameter("F32", [side, side], [0, 1]),
      tuning: denseLayout(channels, points, size),
      readout: hasReadout ? denseLayout(points, outputs, size) : null,
      belief: state("F32", [points / side, side], [0, 1]),
      counts: floatScratch(channels),
      evidence: floatScratch(points),
      spare: floatScratch(points / side, side),
      scores: floatScratch(packed(outputs)),
    };
  },
  cost: ({ channels, outputs, latents, side, hasReadout }) => ({
    perBin:
      side ** latents * (200 + 5 * channels + 5 * latents * side + (hasReadout ? 5 * outputs : 0)),
  }),
};
