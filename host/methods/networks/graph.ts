// The layers as jax-js traces them, and functions of them that take and give plain arrays.
//
// jax-js counts references: a function uses up each array that it is given, so one that is needed
// again is passed as `array.ref`. Weights are only ever borrowed, by `Reader`.
import { defaultDevice, init, jit, nn, numpy as np, valueAndGrad } from "@jax-js/jax";
import type { Curve } from "../../model/stages/layers.ts";
import { type Block, type Blocks, blockOf, mapBlocks } from "./weights.ts";

await init("wasm");
defaultDevice("wasm");

/** As in assembly/layers/norms.ts. */
const VARIANCE_FLOOR = 1e-5;

type Arrays = Record<string, np.Array>;

/** Gives a new reference to one of some named arrays. */
export type Reader = (name: string) => np.Array;

/** Of weights and a batch. It is traced once for each set of shapes. */
export type Graph<Result> = (weight: Reader, batch: Reader) => Result;

const CURVES: Readonly<Record<Curve, (values: np.Array) => np.Array>> = {
  exp: np.exp,
  log: np.log,
  sigmoid: nn.sigmoid,
  tanh: np.tanh,
  gelu: (values) => nn.gelu(values, { approximate: true }),
  relu: nn.relu,
  softplus: (values) => nn.relu(values.ref).add(np.log1p(np.exp(np.abs(values).neg()))),
};

export function bend(values: np.Array, curve: Curve): np.Array {
  return CURVES[curve](values);
}

export function constant(shape: number[], valueAt: (index: number) => number): np.Array {
  return arrayOf(blockOf(shape, valueAt));
}

/** A constant matrix. A boolean entry counts as 0 or 1. */
export function matrixOf(
  rows: number,
  columns: number,
  entryAt: (row: number, column: number) => number | boolean,
): np.Array {
  return constant([rows, columns], (at) => Number(entryAt(Math.floor(at / columns), at % columns)));
}

/** A matrix times the first axis of an array. */
export function along(matrix: np.Array, values: np.Array): np.Array {
  const [length, ...rest] = values.shape;
  return np.matmul(matrix, values.reshape([length, -1])).reshape([matrix.shape[0], ...rest]);
}

/** Scaled to a norm of 1 along an axis. */
export function unit(values: np.Array, axis: number): np.Array {
  return values.ref.div(np.sqrt(np.square(values).sum(axis, { keepdims: true }).add(1e-12)));
}

/** Moved along the first axis, with zeros where it has left. A negative lag moves it earlier. */
export function delayed(values: np.Array, lag: number): np.Array {
  if (lag === 0) return values;
  const { shape } = values;
  const rows = values.reshape([shape[0], -1]);
  const kept = rows.slice([Math.max(-lag, 0), shape[0] - Math.max(lag, 0)]);
  const ends: [number, number] = [Math.max(lag, 0), Math.max(-lag, 0)];
  return np.pad(kept, [ends, [0, 0]]).reshape(shape);
}

/** Along the last axis. The others are joined first, since a plain product of matrices is the fastest. */
export function dense(weight: Reader, name: string, input: np.Array): np.Array {
  const { shape } = input;
  const product = np.matmul(
    input.reshape([-1, shape[shape.length - 1]]),
    weight(`${name}.weights`),
  );
  return product.add(weight(`${name}.bias`)).reshape([...shape.slice(0, -1), -1]);
}

export function perceptron(
  weight: Reader,
  name: string,
  layers: number,
  curve: Curve,
  input: np.Array,
): np.Array {
  let values = dense(weight, `${name}.layers.0`, input);
  for (let layer = 1; layer < layers; layer++)
    values = dense(weight, `${name}.layers.${layer}`, bend(values, curve));
  return values;
}

export function standardise(input: np.Array): np.Array {
  return nn.standardize(input, -1, { epsilon: VARIANCE_FLOOR });
}

export function norm(weight: Reader, name: string, input: np.Array): np.Array {
  return standardise(input)
    .mul(weight(`${name}.gains`))
    .add(weight(`${name}.bias`));
}

/** `dispose` frees what was compiled. */
export interface Compiled<Result> {
  (weights: Blocks, batch: Blocks): Result;
  dispose(): void;
}

export function compile(graph: Graph<np.Array>): Compiled<Block> {
  const run = jit((weights: Arrays, batch: Arrays) => lend(graph, weights, batch));
  const call = (weights: Blocks, batch: Blocks): Block =>
    download(run(upload(weights), upload(batch)));
  return Object.assign(call, { dispose: run.dispose });
}

/** A loss with its gradient, which leaves out the weights that are fixed. */
export function compileGradient(
  loss: Graph<np.Array>,
  isFixed: (name: string) => boolean = () => false,
): Compiled<{ loss: number; gradients: Blocks }> {
  const run = jit(
    valueAndGrad((free: Arrays, fixed: Arrays, batch: Arrays) =>
      lend(loss, { ...free, ...fixed }, batch),
    ),
  );
  const call = (weights: Blocks, batch: Blocks): { loss: number; gradients: Blocks } => {
    const [free, fixed] = [false, true].map((wanted) =>
      Object.fromEntries(Object.entries(weights).filter(([name]) => isFixed(name) === wanted)),
    );
    const [value, slopes] = run(upload(free), upload(fixed), upload(batch));
    return {
      loss: download(value).values[0],
      gradients: mapBlocks(free, (_, name) => download(slopes[name])),
    };
  };
  return Object.assign(call, { dispose: run.dispose });
}

function lend(graph: Graph<np.Array>, weights: Arrays, batch: Arrays): np.Array {
  const readerOf =
    (arrays: Arrays): Reader =>
    (name) => {
      if (!(name in arrays)) throw new Error(`there is no array called ${name}`);
      return arrays[name].ref;
    };
  const result = graph(readerOf(weights), readerOf(batch));
  for (const array of [...Object.values(weights), ...Object.values(batch)]) array.dispose();
  return result;
}

function arrayOf({ shape, values }: Block): np.Array {
  return np.array(values as Float32Array<ArrayBuffer>, { shape: [...shape] });
}

function upload(blocks: Blocks): Arrays {
  return mapBlocks(blocks, arrayOf);
}

function download(array: np.Array): Block {
  return { shape: array.shape, values: array.dataSync() as Float32Array };
}
