// A graph as the kernel's layers, still in floats: those that fire, and then the outputs.
import { LAYERS_MAX, type RESET_KINDS } from "../../model/stages/nir.ts";
import { quote } from "../wording.ts";
import { type Cell, FIRING, cellsOf } from "./cells.ts";
import type { Graph } from "./graph.ts";
import { type Source, type Sum, Wiring } from "./wiring.ts";

export interface Layer {
  readonly cells: readonly Cell[];
  readonly inputs: readonly Sum[];
}

/** NIR's own rule, and then snnTorch's mechanisms, which its graphs do not record. */
export const RESETS = ["nir", "zero", "subtract", "subtract-at-once"] as const;

export interface Reading {
  /** The seconds of a step in the graph's time constants. */
  readonly step: number;
  /** What a spike does to its potential. */
  readonly reset: (typeof RESETS)[number];
  /** The neurons that feed the output give their potentials, and do not fire. */
  readonly potential: boolean;
}

export interface Network {
  /** The input, and the layers that fire. */
  readonly sources: readonly Source[];
  readonly layers: readonly (Layer & { readonly reset: (typeof RESET_KINDS)[number] })[];
  /** A cell's potential, plus its offset, is an output. */
  readonly readout: Layer & { readonly offsets: readonly number[] };
}

const MEMORYLESS: Cell = { alpha: 0, beta: 0, gain: 1, rest: 0, reset: 0, threshold: Infinity };

export function networkOf(
  path: string,
  graph: Graph,
  { step, reset, potential }: Reading,
): Network {
  const wiring = new Wiring(path, graph);
  const [input, ...neurons] = wiring.sources;
  if (neurons.length > LAYERS_MAX)
    throw wiring.refusal(`it passes the limit of ${LAYERS_MAX} layers. Import a smaller network`);
  const outputs = wiring.into(wiring.output);
  const feeds = ({ first, width }: Source, sums: readonly Sum[]): boolean =>
    sums.some(({ terms }) => terms.some((term) => term >= first && term < first + width));
  const all = neurons.map((source) => ({
    source,
    fires: FIRING.includes(source.node.type) && !(potential && feeds(source, outputs)),
    cells: cellsOf(path, source.node, source.width, step),
    inputs: wiring.into(source.node),
  }));
  const [layers, graded] = [all.filter(({ fires }) => fires), all.filter(({ fires }) => !fires)];
  const inner = graded.find(({ source }) => all.some(({ inputs }) => feeds(source, inputs)))?.source
    .node;
  if (inner)
    throw wiring.refusal(
      `its node ${quote(inner.name)} (${inner.type}) would pass a potential to other neurons, which is not supported. Only the output may take one`,
    );

  // A weighted sum of leaky cells that decay alike is itself such a cell.
  const leaky = new Map(
    graded.flatMap(({ source, cells, inputs }) =>
      cells.map((cell, at) => [source.first + at, { cell, input: inputs[at] }]),
    ),
  );
  const readout = outputs.map((sum, output) => {
    const parts = [...sum.terms].flatMap((term, at) => {
      const part = leaky.get(term);
      return part ? [{ ...part, weight: sum.weights[at] }] : [];
    });
    if (parts.length === 0) return { cell: MEMORYLESS, input: sum, offset: 0 };
    const { alpha, beta } = parts[0].cell;
    const hasConstant = sum.terms[0] === 0;
    if (
      parts.length + Number(hasConstant) < sum.terms.length ||
      parts.some(({ cell }) => cell.alpha !== alpha || cell.beta !== beta)
    )
      throw wiring.refusal(
        `output ${output} mixes potentials with spikes, or with potentials of other time constants, which is not supported. Give each output one kind`,
      );
    return {
      cell: { ...MEMORYLESS, alpha, beta },
      input: wiring.combine(
        parts.map((part) => part.input),
        parts.map(({ cell, weight }) => cell.gain * weight),
      ),
      offset: parts.reduce(
        (total, { cell, weight }) => total + cell.rest * weight,
        hasConstant ? sum.weights[0] : 0,
      ),
    };
  });
  return {
    sources: [input, ...layers.map(({ source }) => source)],
    layers: layers.map((layer) => {
      // In snnTorch only a plain Leaky layer takes input in the step after it is set to zero.
      const isPlain = layer.source.node.type !== "CubaLIF" && !feeds(layer.source, layer.inputs);
      const kinds = {
        nir: "before",
        zero: isPlain ? "before" : "after",
        subtract: "subtract after",
        "subtract-at-once": "subtract before",
      } as const;
      return { ...layer, reset: kinds[reset] };
    }),
    readout: {
      cells: readout.map(({ cell }) => cell),
      inputs: readout.map((own) => own.input),
      offsets: readout.map(({ offset }) => offset),
    },
  };
}
