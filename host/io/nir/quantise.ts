// A network in the kernel's integers.
import { clamp } from "../../math/statistics.ts";
import { padded } from "../../math/wasm.ts";
import { type Stage, createStage } from "../../model/model.ts";
import { type NirOptions, RESET_KINDS, SHIFT_MAX } from "../../model/stages/nir.ts";
import type { Cell } from "./cells.ts";
import type { Network } from "./network.ts";
import type { Source, Sum } from "./wiring.ts";

const ONE_Q20 = 2 ** 20;
const ONE_Q30 = 2 ** 30;
/** The shift at which a weight of 1 adds one threshold, negated. */
const SHIFT_BIAS = 17 - 20;
const WEIGHT_MAX = 32767;
const I32_MAX = 2 ** 31 - 1;
/** An output's bound is this many of its units, which is half of what a potential holds. */
const OUTPUT_SPAN = 1024;
/** An output that hardly leaks is given room for this many steps. */
const STEPS_MAX = 1e4;

export interface Counting {
  /** A kernel gets each count times this, up to the ceiling. */
  readonly scale: number;
  readonly ceiling: number;
}

/** With `isFine`, a second link holds what the first lost in rounding. Also gives the size of each output's unit. */
export function quantise(
  { sources, layers, readout }: Network,
  counting: Counting,
  isFine: boolean,
): { stage: Stage; deviation: number[] } {
  const [{ width: channels }] = sources;
  const countMax = counting.ceiling / counting.scale;
  const deviation = readout.cells.map((cell, output) => {
    const bound = boundOf(cell, readout.inputs[output], channels, countMax);
    return 2 ** Math.ceil(Math.log2(bound || 1)) / OUTPUT_SPAN;
  });
  const all = [
    ...layers,
    {
      ...readout,
      cells: readout.cells.map((cell, output) => ({ ...cell, threshold: deviation[output] })),
    },
  ];
  const perCell = (value: (cell: Cell, input: Sum) => number): number[] =>
    all.flatMap(({ cells, inputs }) => cells.map((cell, at) => value(cell, inputs[at])));
  const scaled = ({ threshold, reset }: Cell, value: number): number =>
    clamp((ONE_Q20 * value) / (threshold - reset), -I32_MAX, I32_MAX);

  const links = all.flatMap(({ cells, inputs }, target) =>
    sources.flatMap((source, index) => {
      const [scale, most] = index === 0 ? [counting.scale, counting.ceiling] : [1, 1];
      const rows = cells.map((cell, at) =>
        rowOf(inputs[at], source, cell.gain / (cell.threshold - cell.reset) / scale),
      );
      return Array.from({ length: isFine ? 2 : 1 }).flatMap(() =>
        rows.some((row) => row.some(Boolean))
          ? [{ ends: [index - 1, target] as [number, number], ...takeLink(rows, most) }]
          : [],
      );
    }),
  );
  const options: NirOptions = {
    channels,
    outputs: deviation.length,
    resets: layers.map(({ reset }) => RESET_KINDS.indexOf(reset)),
    cells: layers.map(({ cells }) => cells.length),
    links: links.map(({ ends }) => ends),
  };
  const stage = createStage(
    { method: "nir", options },
    {
      "reader.ceiling": new Array(channels).fill(counting.ceiling),
      "layers.potentialKeptQ30": perCell(({ beta }) => beta * ONE_Q30),
      "layers.currentKeptQ30": perCell(({ alpha }) => alpha * ONE_Q30),
      "layers.restQ20": perCell((cell) => scaled(cell, (1 - cell.beta) * (cell.rest - cell.reset))),
      "layers.biasQ20": perCell((cell, { terms, weights }) =>
        scaled(cell, terms[0] === 0 ? cell.gain * weights[0] : 0),
      ),
      "layers.potential": perCell((cell) => scaled(cell, cell.rest - cell.reset)),
      "links.weights": links.flatMap(({ weights }) => Array.from(weights)),
      "links.shift": links.flatMap(({ shifts }) => shifts),
    },
  );
  return { stage, deviation };
}

/** The most that a cell's potential can reach. */
function boundOf(
  { alpha, beta }: Cell,
  { terms, weights }: Sum,
  channels: number,
  countMax: number,
): number {
  const input = weights.reduce(
    (sum, weight, at) =>
      sum + Math.abs(weight) * (terms[at] >= 1 && terms[at] <= channels ? countMax : 1),
    0,
  );
  return input * Math.min(1 / (1 - alpha) / (1 - beta), STEPS_MAX);
}

function rowOf({ terms, weights }: Sum, { first, width }: Source, factor: number): Float64Array {
  const row = new Float64Array(width);
  terms.forEach((term, at) => {
    if (term >= first && term < first + width) row[term - first] = weights[at] * factor;
  });
  return row;
}

/**
 * Each row takes as many bits as its largest weight, and the largest sum of them, leave room for.
 * What rounding lost is left in `rows`.
 */
function takeLink(
  rows: readonly Float64Array[],
  activityMax: number,
): { weights: Float64Array; shifts: number[] } {
  const stride = padded(rows.length);
  const weights = new Float64Array(rows[0].length * stride);
  const shifts = rows.map((row, cell) => {
    const sizes = row.map(Math.abs);
    const room = Math.min(
      WEIGHT_MAX / Math.max(...sizes),
      (I32_MAX / activityMax - row.length) / sizes.reduce((sum, size) => sum + size),
    );
    const shift = Math.max(Math.min(Math.floor(Math.log2(room)) + SHIFT_BIAS, SHIFT_MAX), 1);
    // A weight of over 2,048 thresholds saturates its cell anyway.
    const factor = Math.min(2 ** (shift - SHIFT_BIAS), room);
    row.forEach((weight, column) => {
      weights[column * stride + cell] = Math.round(weight * factor);
      row[column] -= weights[column * stride + cell] / factor;
    });
    return shift;
  });
  return { weights, shifts };
}
