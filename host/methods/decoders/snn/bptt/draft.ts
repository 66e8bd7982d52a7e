// A network while it is trained: how it starts, how it is pruned or joined, and what the kernel gets of it.
import { padded } from "../../../../math/wasm.ts";
import { startsOf, total } from "../../../../model/stages/options.ts";
import type { Dataset } from "../../dataset.ts";
import type { Random } from "../../../../math/random.ts";
import { narrowing } from "../../centred.ts";
import { OUTPUT_SECONDS } from "../constants.ts";
import type { Weights } from "../network.ts";
import { leakOf } from "./cells.ts";
import { FIRST_SECONDS, INPUT_SCALE, SECOND_SECONDS } from "./recipe.ts";

/** Each matrix has a row for each source. The input's last is the bias. */
export interface Draft {
  readonly input: Float32Array;
  readonly recurrent: Float32Array;
  readonly hidden: Float32Array;
  readonly readout: Float32Array;
  /** Of each layer's leaks. */
  readonly logits: readonly Float32Array[];
}

export type Sizes = readonly [first: number, second: number];

/** It puts a first cell about a third of the way to its threshold in a bin. */
const BIAS_WEIGHT = 0.15;

/** A cell sums more of narrow bins. */
export function inputScaleAt(binSeconds: number): number {
  return INPUT_SCALE * Math.sqrt(narrowing(binSeconds));
}

export function randomDraft(
  { input, output, channels }: Dataset,
  [first, second]: Sizes,
  random: Random,
): Draft {
  const { binSeconds } = input;
  const sources = channels.mean.length;
  const outputs = padded(output.names.length);
  const matrix = (rows: number, columns: number, size: number): Float32Array =>
    new Float32Array(rows * columns).map(
      () => ((2 * random.uniform() - 1) * size) / Math.sqrt(rows),
    );
  const logits = (cells: number, [least, most]: readonly number[]): Float32Array =>
    new Float32Array(cells).map(() => {
      const leak = Math.exp(-binSeconds / (least * (most / least) ** random.uniform()));
      return Math.log(Math.max(leak, 0.05) / (1 - leak));
    });
  return {
    input: matrix(sources + 1, first, inputScaleAt(binSeconds)).map((weight, at) => {
      const source = Math.floor(at / first);
      return source === sources ? BIAS_WEIGHT : channels.variance[source] > 0 ? weight : 0;
    }),
    recurrent: matrix(first, first, 0.5),
    hidden: matrix(first, second, 2),
    readout: matrix(second, outputs, 0.3).map((weight, at) =>
      at % outputs < output.names.length ? weight : 0,
    ),
    logits: [
      logits(first, FIRST_SECONDS),
      logits(second, SECOND_SECONDS),
      logits(outputs, [OUTPUT_SECONDS, OUTPUT_SECONDS]),
    ],
  };
}

/**
 * Keeps the cells that send the most: their rates times the energy of their outgoing weights. Whole
 * cells go, since the kernel stores a weight of zero like any other.
 */
export function prune(draft: Draft, rates: readonly Float32Array[], sizes: Sizes): Draft {
  const [first, second, outputs] = draft.logits.map(({ length }) => length);
  const energyOf = (matrix: Float32Array, columns: number, row: number): number =>
    matrix
      .subarray(row * columns, (row + 1) * columns)
      .reduce((sum, weight) => sum + weight ** 2, 0);
  const sent = [
    rates[0].map(
      (rate, cell) =>
        rate * (energyOf(draft.recurrent, first, cell) + energyOf(draft.hidden, second, cell)),
    ),
    rates[1].map((rate, cell) => rate * energyOf(draft.readout, outputs, cell)),
  ];
  const [firsts, seconds] = sent.map((amounts, layer) =>
    [...amounts.keys()].sort((one, other) => amounts[other] - amounts[one]).slice(0, sizes[layer]),
  );
  const all = (count: number): number[] => [...Array(count).keys()];
  const part = (
    matrix: Float32Array,
    width: number,
    rows: number[],
    columns: number[],
  ): Float32Array =>
    Float32Array.from(rows.flatMap((row) => columns.map((column) => matrix[row * width + column])));
  return {
    input: part(draft.input, first, all(draft.input.length / first), firsts),
    recurrent: part(draft.recurrent, first, firsts, firsts),
    hidden: part(draft.hidden, second, firsts, seconds),
    readout: part(draft.readout, outputs, seconds, all(outputs)),
    logits: [firsts, seconds, all(outputs)].map((kept, layer) =>
      part(draft.logits[layer], 0, [0], kept),
    ),
  };
}

/** One network whose outputs are the mean of theirs. Its weights between members are zero. */
export function join(members: readonly Draft[]): Draft {
  const sizesIn = (layer: number): number[] => members.map(({ logits }) => logits[layer].length);
  /** Each member's matrix goes in its own rows and columns, or where a side is no layer's, in all of them. */
  const joined = (
    name: Exclude<keyof Draft, "logits">,
    rowLayer?: number,
    columnLayer?: number,
  ): Float32Array => {
    const widths = sizesIn(columnLayer ?? 2);
    const heights = members.map((member, at) => member[name].length / widths[at]);
    const [height, width] = [
      rowLayer === undefined ? heights[0] : total(heights),
      columnLayer === undefined ? widths[0] : total(widths),
    ];
    const whole = new Float32Array(height * width);
    members.forEach((member, at) => {
      const top = rowLayer === undefined ? 0 : startsOf(heights)[at];
      const left = columnLayer === undefined ? 0 : startsOf(widths)[at];
      for (let row = 0; row < heights[at]; row++)
        whole.set(
          member[name].subarray(row * widths[at], (row + 1) * widths[at]),
          (top + row) * width + left,
        );
    });
    return whole;
  };
  const logitsOf = (layer: number): Float32Array =>
    Float32Array.from(members.flatMap(({ logits }) => [...logits[layer]]));
  return {
    input: joined("input", undefined, 0),
    recurrent: joined("recurrent", 0, 0),
    hidden: joined("hidden", 0, 1),
    readout: joined("readout", 1).map((weight) => weight / members.length),
    logits: [logitsOf(0), logitsOf(1), members[0].logits[2]],
  };
}

export function weightsOf(draft: Draft): Weights {
  // The kernel's input has a further column, for the offset.
  const input = new Float64Array(draft.input.length + draft.logits[0].length);
  input.set(draft.input);
  return {
    input,
    recurrent: Float64Array.from(draft.recurrent),
    hidden: Float64Array.from(draft.hidden),
    readout: Float64Array.from(draft.readout),
    leaks: draft.logits.map((logits) => Float64Array.from(logits, leakOf)),
  };
}
