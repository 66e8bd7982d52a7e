// Each hot kernel by itself, at its usual size, beside a loop that does nothing but what limits it.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Random } from "../../host/math/random.ts";
import { onOneCore, race } from "../race.ts";

const CALLS = 200;
const TURNS = 120;
const WARM_UP_TURNS = 40;
const CELLS = 256;
/** The weights of a default network, which fit the second cache and not the first. */
const COLUMNS = 480;
const MATRIX_BYTES = 2 * CELLS * COLUMNS;
const ACTIVE = 48;

type Kernels = Record<string, (...addressesAndSizes: number[]) => void>;

interface Work {
  /** Products, or bytes. */
  readonly amount: number;
  call(index: number): void;
}

export interface Roof {
  readonly kernel: string;
  readonly limit: string;
  /** In thousands of millions a second. */
  readonly rate: number;
  readonly peak: number;
}

class Memory {
  readonly memory = new WebAssembly.Memory({ initial: 64 });
  private used = 0;

  room(bytes: number): number {
    return (this.used += 64 * Math.ceil(bytes / 64 + 1)) - 64 * Math.ceil(bytes / 64 + 1);
  }

  words(...values: number[]): number {
    const address = this.room(4 * values.length + 16);
    new Int32Array(this.memory.buffer, address).set(values);
    return address;
  }

  /** The record of a vector, or of a matrix, of elements that take at most 4 bytes. */
  record(...sizes: number[]): number {
    return this.words(this.room(sizes.reduce((product, size) => product * size, 4)), ...sizes);
  }
}

export async function roofline(folder: string): Promise<Roof[]> {
  const path = join(folder, "roofline.wasm");
  execFileSync("npx", ["asc", "assembly/roofline.ts", "--target", "host", "--outFile", path]);
  const arena = new Memory();
  const { instance } = await WebAssembly.instantiate(readFileSync(path), {
    env: { memory: arena.memory },
  });
  const { limits, kernels } = worksOf(instance.exports as Kernels, arena);

  const works = { ...limits, ...Object.fromEntries(kernels.map(([name, , work]) => [name, work])) };
  const turns = Object.entries(works).map(([name, { call }]) => [
    name,
    () => {
      const start = performance.now();
      for (let index = 0; index < CALLS; index++) call(index);
      return [(1000 * (performance.now() - start)) / CALLS];
    },
  ]);
  const timings = await onOneCore(() => race(Object.fromEntries(turns), TURNS, WARM_UP_TURNS));
  const rateOf = (name: string): number => works[name].amount / timings[name].medianUs / 1000;
  return kernels.map(([kernel, limit]) => ({
    kernel,
    limit,
    rate: rateOf(kernel),
    peak: rateOf(limit),
  }));
}

function worksOf(
  wasm: Kernels,
  arena: Memory,
): { limits: Record<string, Work>; kernels: [string, string, Work][] } {
  const random = new Random(0);
  const [data, small, other, target] = [MATRIX_BYTES, 2 ** 14, 2 ** 14, 2 ** 14].map((bytes) =>
    arena.room(bytes),
  );
  const weights = arena.words(data, CELLS, COLUMNS);
  const [sums, step] = [arena.record(CELLS), arena.record(CELLS)];
  const lists = Array.from({ length: CALLS }, () => {
    const columns = random
      .shuffle([...Array(COLUMNS).keys()])
      .slice(0, ACTIVE)
      .sort((one, next) => one - next);
    return arena.words(arena.words(ACTIVE, ...columns.map((column) => column | (256 << 16))));
  });
  const dither = arena.words(arena.record());
  const rows = arena.words(
    arena.words(...[0, 2, 4, 6, 8, 10].map((row) => row | ((row + 1) << 16))),
    12,
  );
  const hidden = arena.words(data, CELLS / 2, CELLS);
  const [left, right, product, terms] = [32 * CELLS, CELLS * CELLS, 32 * CELLS, 4 * CELLS].map(
    (floats) => arena.room(4 * floats),
  );
  new Float32Array(arena.memory.buffer, left, 32 * CELLS).fill(1);

  const [dots, floats, read, written] = [
    "products of int16",
    "products of float32",
    "bytes read",
    "bytes changed",
  ];
  const touched = 2 * CELLS * ACTIVE;
  return {
    limits: {
      [dots]: { amount: 32 * 1000, call: () => wasm.peakDots(small, 1000) },
      [floats]: { amount: 24 * 1000, call: () => wasm.peakFloats(other, 1000) },
      [read]: { amount: MATRIX_BYTES, call: () => wasm.peakRead(data, MATRIX_BYTES) },
      [written]: { amount: MATRIX_BYTES, call: () => wasm.peakUpdate(data, MATRIX_BYTES) },
    },
    kernels: [
      [
        "Matching a tetrode's waveform to a hop",
        dots,
        {
          amount: 32 * 4 * 96,
          call: () => wasm.correlateRuns(target, 32, small, 256, 4, other, 96, 15),
        },
      ],
      [
        "Whitening a wire's hop",
        dots,
        {
          amount: 32 * 40,
          call: () => wasm.correlateRuns(target, 32, small, 72, 1, other, 40, 10),
        },
      ],
      [
        "Mixing a hop of 12 channels",
        dots,
        { amount: 24 * 12, call: () => wasm.mixRuns(target, 24, small, rows, other) },
      ],
      [
        "Adding the columns of active sources",
        read,
        { amount: touched, call: (index) => wasm.addColumns(sums, weights, lists[index]) },
      ],
      [
        "Passing an error back",
        dots,
        {
          amount: (CELLS * CELLS) / 2,
          call: () => wasm.multiplyTransposed(step, hidden, sums, 10),
        },
      ],
      [
        "Learning from counts",
        written,
        {
          amount: touched,
          call: (index) => wasm.addOuterDithered(weights, step, lists[index], dither),
        },
      ],
      [
        "Learning from spikes",
        written,
        { amount: touched, call: (index) => wasm.addToColumns(weights, step, lists[index]) },
      ],
      [
        "A product of training through time",
        floats,
        {
          amount: 32 * CELLS * CELLS,
          call: () => wasm.addProduct(product, 32, CELLS, left, 4 * CELLS, 4, CELLS, right, terms),
        },
      ],
    ],
  };
}
