// Folds a graph's linear nodes away, so that each neuron's input is one weighted sum.
import { InputError } from "../../model/errors.ts";
import { LAYER_CELLS_MAX } from "../../model/stages/nir.ts";
import { listWhole, quote } from "../wording.ts";
import { NEURONS } from "./cells.ts";
import type { Graph, NirNode } from "./graph.ts";

const SUPPORTED = ["Input", "Output", "Affine", "Linear", "Scale", "Flatten", ...NEURONS];

/** A weighted sum of terms. Term 0 is the constant 1, and the cells of the sources follow. */
export interface Sum {
  readonly terms: Int32Array;
  readonly weights: Float64Array;
}

export interface Source {
  readonly node: NirNode;
  readonly width: number;
  /** The term of its first cell. */
  readonly first: number;
}

/** Why a graph's nodes cannot be imported, if they cannot. */
export function unsupportedIn({ nodes }: Graph): string | undefined {
  const others = nodes.filter(({ type }) => !SUPPORTED.includes(type));
  if (others.length === 0) return undefined;
  return `these nodes are not supported: ${listWhole(others.map(({ name, type }) => `${quote(name)} (${type})`))}. Use only ${SUPPORTED.slice(2).join(", ")}`;
}

export class Wiring {
  /** The input, then the neurons in the order of their steps. */
  readonly sources: readonly Source[];
  readonly output: NirNode;
  private readonly feeders = new Map<NirNode, NirNode[]>();
  private readonly widths = new Map<NirNode, number>();
  private readonly values = new Map<NirNode, Sum[] | undefined>();
  private readonly totals: Float64Array;

  constructor(
    private readonly path: string,
    graph: Graph,
  ) {
    const problem = unsupportedIn(graph);
    if (problem) throw this.refusal(problem);
    const named = new Map(graph.nodes.map((node) => [node.name, node]));
    for (const edge of graph.edges) {
      const [from, to] = edge.map((name) => named.get(name));
      if (!from || !to)
        throw this.refusal(
          `its edge from ${edge.map(quote).join(" to ")} lacks a node. Export the network again`,
        );
      this.feeders.set(to, [...new Set([...this.feedersOf(to), from])]);
    }
    const [input, output] = ["Input", "Output"].map((type) => {
      const ends = graph.nodes.filter((node) => node.type === type && !node.isNested);
      if (ends.length === 1) return ends[0];
      throw this.refusal(
        `it has ${ends.length} nodes of the type ${type}. Export a network with one`,
      );
    });
    this.output = output;

    const takersOf = (node: NirNode): NirNode[] =>
      graph.nodes.filter((other) => this.feedersOf(other).includes(node));
    // An exporter may count a batch or time among the input's dimensions, so its weights know better.
    const columns = takersOf(input)
      .map(({ arrays }) => arrays.weight?.shape.at(-1))
      .find(Boolean);
    this.widths.set(
      input,
      columns ?? input.arrays.shape?.values.reduce((product, size) => product * size, 1) ?? 0,
    );
    const [order, seen] = [[] as NirNode[], new Set<NirNode>()];
    const visit = (node: NirNode): void => {
      if (seen.has(node)) return;
      seen.add(node);
      takersOf(node).forEach(visit);
      if (NEURONS.includes(node.type)) order.unshift(node);
    };
    [input, ...graph.nodes].forEach(visit);
    let terms = 1;
    this.sources = [input, ...order].map((node) => ({
      node,
      width: this.widthOf(node),
      first: (terms += this.widthOf(node)) - this.widthOf(node),
    }));
    this.totals = new Float64Array(terms);
  }

  /** One sum for each cell of what reaches a node. */
  into(node: NirNode, width = this.widthOf(node)): Sum[] {
    const arriving = this.feedersOf(node).map((feeder) => {
      const sums = this.outOf(feeder);
      if (sums.length === width) return sums;
      throw this.refusal(
        `its node ${quote(node.name)} takes ${width} values, but ${quote(feeder.name)} gives ${sums.length}. Export the network again`,
      );
    });
    return Array.from({ length: width }, (_, cell) =>
      this.combine(
        arriving.map((sums) => sums[cell]),
        arriving.map(() => 1),
      ),
    );
  }

  /** constant + Σ weights · sums. */
  combine(sums: readonly Sum[], weights: ArrayLike<number>, constant = 0): Sum {
    const totals = this.totals.fill(0);
    totals[0] = constant;
    sums.forEach((sum, at) => {
      for (let place = 0; place < sum.terms.length; place++)
        totals[sum.terms[place]] += weights[at] * sum.weights[place];
    });
    const terms: number[] = [];
    for (let term = 0; term < totals.length; term++) if (totals[term] !== 0) terms.push(term);
    return {
      terms: Int32Array.from(terms),
      weights: Float64Array.from(terms, (term) => totals[term]),
    };
  }

  refusal(problem: string): InputError {
    return new InputError(`${this.path}: ${problem}.`);
  }

  private feedersOf(node: NirNode): NirNode[] {
    return this.feeders.get(node) ?? [];
  }

  /** A node whose numbers are all single is as wide as what feeds it. */
  private widthOf(node: NirNode): number {
    const width = this.guessWidth(node);
    if (Number.isInteger(width) && width >= 1 && width <= LAYER_CELLS_MAX) return width;
    throw this.refusal(
      `its node ${quote(node.name)} has ${width} cells. Connect it, and give it from 1 to ${LAYER_CELLS_MAX}`,
    );
  }

  private guessWidth(node: NirNode): number {
    if (!this.widths.has(node)) {
      this.widths.set(node, 0);
      const { weight, r, scale = r } = node.arrays;
      const fed = this.feedersOf(node).map((feeder) => this.guessWidth(feeder));
      this.widths.set(node, weight?.shape.at(-2) ?? Math.max(scale?.values.length ?? 0, ...fed));
    }
    return this.widths.get(node) as number;
  }

  private outOf(node: NirNode): Sum[] {
    if (!this.values.has(node)) {
      this.values.set(node, undefined);
      this.values.set(node, this.evaluate(node));
    }
    const sums = this.values.get(node);
    if (sums) return sums;
    throw this.refusal(
      `its node ${quote(node.name)} is in a loop with no neuron. Put one in the loop`,
    );
  }

  private evaluate(node: NirNode): Sum[] {
    const length = this.widthOf(node);
    const source = this.sources.find((own) => own.node === node);
    if (source)
      return Array.from({ length }, (_, cell) => ({
        terms: Int32Array.of(source.first + cell),
        weights: Float64Array.of(1),
      }));
    if (!["Affine", "Linear", "Scale"].includes(node.type)) return this.into(node);

    const { weight, bias, scale } = node.arrays;
    const factors = node.type === "Scale" ? scale : weight;
    const columns = weight?.shape.at(-1) ?? 1;
    const fits = (size = 1): boolean => size === 1 || size === length;
    if (
      !factors ||
      !fits(factors.values.length / columns) ||
      !fits(bias?.values.length) ||
      ![factors, bias].every((array) => !array || array.values.every(Number.isFinite))
    )
      throw this.refusal(
        `its node ${quote(node.name)} lacks finite weights of the right shape. Export the network again`,
      );
    if (factors === scale)
      return this.into(node).map((sum, cell) =>
        this.combine([sum], [factors.values[cell] ?? factors.values[0]]),
      );
    const inputs = this.into(node, columns);
    return Array.from({ length }, (_, row) =>
      this.combine(
        inputs,
        factors.values.subarray(row * columns, (row + 1) * columns),
        bias?.values[row] ?? bias?.values[0],
      ),
    );
  }
}
