// A network's weights on the host: plain arrays, under the names that its stage gives them.
import type { Random } from "../../math/random.ts";
import { slotsOf } from "../../model/layout.ts";
import { type Stage, createStage } from "../../model/model.ts";
import { type StageShape, layoutOf } from "../../model/stages/index.ts";
import { lengthOf } from "../../model/tensor.ts";

const STEPS_MAX = 127;

export interface Block {
  readonly shape: readonly number[];
  readonly values: Float32Array;
}

/** Weights, or a batch. A dense layer "a" has "a.weights", of inputs by outputs, and "a.bias". */
export type Blocks = Readonly<Record<string, Block>>;

export function blockOf(shape: readonly number[], valueAt?: (index: number) => number): Block {
  const values = new Float32Array(lengthOf(shape));
  for (let index = 0; valueAt && index < values.length; index++) values[index] = valueAt(index);
  return { shape, values };
}

export function blockFrom(values: ArrayLike<number>, shape = [values.length]): Block {
  return { shape, values: Float32Array.from(values) };
}

/** The matrix with these columns. */
export function columnsBlock(columns: readonly ArrayLike<number>[]): Block {
  const width = columns.length;
  return blockOf([columns[0].length, width], (at) => columns[at % width][Math.floor(at / width)]);
}

export function noiseBlock(shape: readonly number[], deviation: number, random: Random): Block {
  return blockOf(shape, () => deviation * random.normal());
}

export function mapBlocks<Result>(
  blocks: Blocks,
  change: (block: Block, name: string) => Result,
): Record<string, Result> {
  return Object.fromEntries(
    Object.entries(blocks).map(([name, block]) => [name, change(block, name)]),
  );
}

/** With a gain of 1 it keeps the variance of independent inputs. */
export function denseWeights(
  name: string,
  inputs: number,
  outputs: number,
  random: Random,
  gain = 1,
): Blocks {
  const draw = (): number => (gain * random.normal()) / Math.sqrt(inputs);
  return {
    [`${name}.weights`]: blockOf([inputs, outputs], draw),
    [`${name}.bias`]: blockOf([outputs]),
  };
}

/** `lastGain` is that of its last layer. */
export function perceptronWeights(
  name: string,
  sizes: readonly number[],
  random: Random,
  lastGain = 1,
): Blocks {
  const layers = sizes.slice(1).map((outputs, at) => {
    const gain = at === sizes.length - 2 ? lastGain : 1;
    return denseWeights(`${name}.layers.${at}`, sizes[at], outputs, random, gain);
  });
  return Object.assign({}, ...layers);
}

export function normWeights(name: string, length: number): Blocks {
  return { [`${name}.gains`]: blockOf([length], () => 1), [`${name}.bias`]: blockOf([length]) };
}

/**
 * A stage with those of the weights that its layout has a place for, padded and, where it holds
 * them as int8, rounded. `others` are given as they are.
 */
export function createNetwork(
  shape: StageShape,
  weights: Blocks,
  others: Readonly<Record<string, ArrayLike<number>>> = {},
): Stage {
  const values: Record<string, ArrayLike<number>> = { ...others };
  for (const [name, slot] of slotsOf(layoutOf(shape))) {
    if (!(name in weights)) continue;
    const columns = slot.shape.at(-1) ?? 1;
    const padded = withColumns(weights[name], columns);
    values[name] = padded;
    if (slot.dtype !== "I8") continue;
    const scales = new Float32Array(columns);
    padded.forEach((value, at) => {
      scales[at % columns] = Math.max(scales[at % columns], Math.abs(value) / STEPS_MAX);
    });
    values[name] = padded.map((value, at) => value / (scales[at % columns] || 1));
    values[scalesOf(name)] = scales;
  }
  return createStage(shape, values);
}

/** A copy with new values in some tensors. The others keep their bytes, so int8 weights are not rounded twice. */
export function withTensors(
  stage: Stage,
  values: Readonly<Record<string, ArrayLike<number>>>,
  prefix = "",
): Stage {
  const tensors = { ...stage.tensors };
  for (const [name, own] of Object.entries(values)) {
    tensors[prefix + name] = structuredClone(tensors[prefix + name]);
    (tensors[prefix + name].data as Float32Array).set(own);
  }
  return { ...stage, tensors };
}

/** The reverse of `createNetwork`: what a stage holds of each of some weights. Any that it lacks are left as they are. */
export function weightsIn({ tensors }: Stage, like: Blocks): Blocks {
  return mapBlocks(like, (block, name) => {
    if (!(name in tensors)) return block;
    const { dtype, shape, data } = tensors[name];
    const scales = dtype === "I8" ? tensors[scalesOf(name)].data : undefined;
    const values = Float32Array.from(data as Float32Array, (value, at) =>
      scales ? value * Number(scales[at % scales.length]) : value,
    );
    return { ...block, values: withColumns({ shape, values }, block.shape.at(-1) ?? 1) };
  });
}

function scalesOf(weights: string): string {
  return weights.replace(/weights$/, "scales");
}

/** Each row cut, or padded with zeros. */
function withColumns({ shape, values }: Block, columns: number): Float32Array {
  const own = shape.at(-1) ?? 1;
  return new Float32Array((values.length / own) * columns).map((_, at) =>
    at % columns < own ? values[Math.floor(at / columns) * own + (at % columns)] : 0,
  );
}
