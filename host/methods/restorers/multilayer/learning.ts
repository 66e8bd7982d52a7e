// Learns filters by turns: code a batch of blocks, then step down the gradient with those codes held.
import type { Random } from "../../../math/random.ts";
import { addScaled, dot, sumOf } from "../../../math/statistics.ts";
import { plusScaled } from "../../../math/vectors.ts";
import {
  type Block,
  type Coded,
  type Sizes,
  addCorrelation,
  addSynthesis,
  code,
  residualOf,
} from "./coding.ts";
import { leadingTerms, withTerms } from "./terms.ts";
import type { Workbench } from "./workbench.ts";

/** A filter that is hardly used moves as if it had this share of the mean use. */
const USE_MIN = 0.05;
/** Steps shrink to this share by the end, which averages the last batches. */
const LAST_RATE = 0.2;

/** Filters are learnt best from sparser codes than restore best, so λ is then at least this, in steps. */
const LEARNING_LAMBDA = 0.8;
/** Its place in a layer's weights. */
const LAMBDA = 1;

export interface Schedule {
  readonly steps: number;
  /** The blocks in each. */
  readonly batch: number;
  /** Of each step, which then reaches the kernel as a patch would. By default full. */
  readonly rank?: number;
  /** Narrows where a step may lead. */
  readonly confine?: (filters: Float64Array, depth: number) => Float64Array;
}

export function learn(
  bench: Workbench,
  blocks: readonly Block[],
  schedule: Schedule,
  random: Random,
): void {
  const { steps, batch, rank, confine } = schedule;
  const held = bench.layers.map((_, depth) => bench.filtersOf(depth));
  for (let step = 0; step < steps; step++) {
    const coded = Array.from({ length: batch }, () =>
      code(bench, blocks[random.below(blocks.length)]),
    );
    const rate = Math.min(1, LAST_RATE + (2 * (1 - LAST_RATE) * (steps - 1 - step)) / steps);
    bench.layers.forEach((layer, depth) => {
      const codes = coded.map((own) => own[depth]);
      const next = descend(held[depth], codes, layer, rate);
      if (rank === undefined) {
        held[depth] = confine?.(next, depth) ?? next;
        bench.setFilters(depth, held[depth]);
      } else {
        addScaled(next, held[depth], -1);
        const terms = leadingTerms(next, layer.channels, rank);
        held[depth] = withTerms(held[depth], terms);
        bench.addTerms(depth, terms);
      }
    });
  }
}

/** Learns with every λ raised alike, and then puts them back. */
export function learnSparsely(
  bench: Workbench,
  blocks: readonly Block[],
  schedule: Schedule,
  random: Random,
): void {
  const lambdas = bench.layers.map(({ weights }) => weights[LAMBDA]);
  const factor = Math.max(1, LEARNING_LAMBDA / lambdas[0]);
  bench.layers.forEach(({ weights }) => (weights[LAMBDA] *= factor));
  learn(bench, blocks, schedule, random);
  bench.layers.forEach(({ weights }, depth) => (weights[LAMBDA] = lambdas[depth]));
}

/** The filters after a step along their spheres, whose length is `rate` times the best for this batch. */
function descend(
  filters: Float64Array,
  batch: readonly Coded[],
  sizes: Sizes,
  rate: number,
): Float64Array {
  const gradient = new Float64Array(filters.length);
  const uses = new Float64Array(sizes.filters);
  for (const coded of batch) {
    addCorrelation(gradient, residualOf(coded, filters, sizes), coded, sizes);
    const length = coded.input.length / sizes.channels;
    coded.places.forEach(
      (at, index) => (uses[Math.floor(at / length)] += coded.values[index] ** 2),
    );
  }
  const floor = (USE_MIN * sumOf(uses)) / uses.length;
  if (floor === 0) return filters.slice();

  const outwards = productsOf(gradient, filters, sizes);
  const energies = productsOf(filters, filters, sizes);
  const direction = gradient.map((slope, at) => {
    const filter = filterAt(at, sizes);
    return (slope - (filters[at] * outwards[filter]) / energies[filter]) / (uses[filter] + floor);
  });
  let curvature = Number.MIN_VALUE;
  for (const coded of batch) {
    const change = new Float64Array(coded.input.length);
    addSynthesis(change, direction, coded, sizes, 1);
    curvature += dot(change, change);
  }
  const stride = (rate * dot(gradient, direction)) / curvature;
  return normalised(plusScaled(filters, direction, stride), sizes);
}

function filterAt(at: number, { filters, taps }: Sizes): number {
  return Math.floor(at / taps) % filters;
}

/** The inner product of each filter in one set with its like in another. */
function productsOf(one: Float64Array, other: Float64Array, sizes: Sizes): Float64Array {
  const products = new Float64Array(sizes.filters);
  for (let at = 0; at < one.length; at++) products[filterAt(at, sizes)] += one[at] * other[at];
  return products;
}

export function normalised(filters: Float64Array, sizes: Sizes): Float64Array {
  const norms = productsOf(filters, filters, sizes).map(Math.sqrt);
  return filters.map((tap, at) => tap / norms[filterAt(at, sizes)]);
}
