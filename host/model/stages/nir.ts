// Mirrors the classes in assembly/decoders/nir.
import * as z from "zod/mini";
import { padded } from "../../math/wasm.ts";
import { type Layout, counter, events, parameter, pooled, scratch, state } from "../layout.ts";
import type { StageType } from "../stage-type.ts";
import { ports, readerLayout, widths } from "./decoder.ts";
import { integer, total } from "./options.ts";

export const LAYER_CELLS_MAX = 4096;
export const LAYERS_MAX = 64;
export const SHIFT_MAX = 62;
/** When a potential is reset: before the next step decays it and adds to it, or after. */
export const RESET_KINDS = ["before", "after", "subtract before", "subtract after"] as const;

const options = z
  .strictObject({
    ...widths,
    /** Of the layers that fire. After them comes one of `outputs` cells. */
    cells: z.array(integer(1, LAYER_CELLS_MAX)).check(z.maxLength(LAYERS_MAX)),
    /** For each of those, its place in `RESET_KINDS`. */
    resets: z.array(integer(0, RESET_KINDS.length - 1)),
    /** From a layer, or from the counts at −1, to a layer. */
    links: z
      .array(z.tuple([integer(-1, LAYERS_MAX), integer(0, LAYERS_MAX)]))
      .check(z.maxLength(8 * LAYERS_MAX)),
  })
  .check(
    z.refine(
      ({ cells, links }) =>
        links.every(([source, target]) => source < cells.length && target <= cells.length),
      { path: ["links"] },
    ),
  );
export type NirOptions = z.infer<typeof options>;

export const nir: StageType<NirOptions> = {
  kind: 9,
  ports,
  shrinkHint: "import a smaller network",
  codeKiB: 3,
  options,
  layout,
  cost({ channels, outputs, cells, links }) {
    const sizes = [...cells, outputs];
    const linked = links.map(
      ([source, target]) =>
        sizes[target] * (110 + (source < 0 ? 3.4 * channels : 1.2 * sizes[source])),
    );
    return { perBin: 35 * channels + 110 * total(sizes) + total(linked) };
  },
};

function layout({ channels, outputs, resets, cells, links }: NirOptions): Layout {
  const sizes = [...cells, outputs];
  return {
    reader: readerLayout(channels, parameter),
    layers: pooled(
      sizes.map((size, layer) => ({
        reset: resets[layer] ?? 0,
        potentialKeptQ30: parameter("I32", [size]),
        currentKeptQ30: parameter("I32", [size]),
        restQ20: parameter("I32", [size]),
        biasQ20: parameter("I32", [size]),
        potential: state("I32", [size]),
        current: state("I32", [size]),
      })),
    ),
    links: pooled(
      links.map(([source, target]) => ({
        source,
        target,
        weights: parameter("I16", [sizes[source] ?? channels, padded(sizes[target])]),
        shift: parameter("U8", [sizes[target]], [1, SHIFT_MAX]),
      })),
    ),
    counts: events(channels),
    spikes: events(Math.max(...sizes)),
    sums: scratch("I32", [padded(Math.max(...sizes))]),
    saturated: counter(),
  };
}
