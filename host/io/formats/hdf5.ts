// HDF5 through h5wasm, which is loaded only when a file needs it. No file stays open between reads.
import { resolve } from "node:path";
import type { Dataset, Entity, File, Group } from "h5wasm/node";
import { InputError } from "../../model/errors.ts";
import type { Samples } from "../../model/samples.ts";
import { checkValues } from "../limits.ts";
import type { Blocks } from "./holdings.ts";
import { BLOCK_BYTES, like } from "./layouts.ts";

const INTEGER = 0;
const FLOAT = 1;
/** A slab that is copied out whole lingers as garbage, so it must be smaller than one that stays in place. */
const SLAB_BYTES = { least: 2 ** 21, copied: 2 ** 24, inPlace: 2 ** 26 };
const NATIVE_TYPES: Readonly<Record<string, (new (length: number) => Samples) | undefined>> = {
  "<h": Int16Array,
  "<H": Uint16Array,
  "<i": Int32Array,
  "<f": Float32Array,
  "<d": Float64Array,
};
const READ_FILTERS = [1, 2, 3, 4, 5, 6];

async function loadHdf5(): Promise<typeof import("h5wasm/node")> {
  // Where no WASM memory can be had, the library fails with an error that hides the cause.
  new WebAssembly.Memory({ initial: 0 });
  const library = await import("h5wasm/node").catch(() => {
    throw new InputError(
      "This copy of Spikelet has no HDF5. Convert the file to .npz with a full one.",
    );
  });
  (await library.ready).activate_throwing_error_handler();
  return library;
}

export async function writeHdf5(path: string, fill: (file: File) => unknown): Promise<void> {
  const file = new (await loadHdf5()).File(path, "w");
  try {
    await fill(file);
  } finally {
    file.close();
  }
}

export class Hdf5 {
  private constructor(
    readonly path: string,
    private readonly library: Awaited<ReturnType<typeof loadHdf5>>,
  ) {}

  static async at(path: string): Promise<Hdf5> {
    return new Hdf5(path, await loadHdf5());
  }

  use<Result>(action: (file: File) => Result): Result {
    let file: File | undefined;
    try {
      return action((file = new this.library.File(resolve(this.path), "r")));
    } catch (error) {
      if (error instanceof InputError) throw error;
      const isCut = /truncated file/.test(String(error));
      throw new InputError(
        `${this.path}: this HDF5 file is ${isCut ? "cut short, and the format cannot be read in part" : "damaged, or still open in its writer"}. Copy it again, or try h5clear on it.`,
      );
    } finally {
      file?.close();
    }
  }

  /** Part of a list of numbers, or of a matrix with one row or column. */
  numbers(path: string, from: number, until: number): Samples {
    checkValues(`${this.path}: ${path}`, until - from);
    if (from >= until) return new Float64Array();
    return this.slice(path, from, until);
  }

  /** Frames along one axis of a dataset with up to two. Whole chunks are read, so each is unpacked once. */
  blocks({ path, metadata, dtype }: Dataset, axis: number): Blocks {
    const Type = axis === 0 && metadata.shape?.length ? NATIVE_TYPES[String(dtype)] : undefined;
    const shape = metadata.shape ?? [];
    const channels = shape.length > 1 ? shape[1 - axis] : 1;
    const frameBytes = channels * Math.max(metadata.size, 2);
    const chunk = metadata.chunks?.[axis] ?? 1;
    const slab = Math.min(
      chunk * Math.ceil(SLAB_BYTES.least / frameBytes / chunk),
      Math.ceil(SLAB_BYTES[Type ? "inPlace" : "copied"] / frameBytes),
    );
    const read = (from: number, until: number): Samples => this.slice(path, from, until, axis);
    const size = channels * Math.ceil(BLOCK_BYTES / frameBytes);
    const inPlace = this.rowsInPlace.bind(this, path, shape);
    return function* (from, until) {
      const block = Type && new Type(size);
      for (let first = from; first < until;) {
        const end = Math.min(first - (first % slab) + slab, until);
        if (block) {
          yield* inPlace(first, end, block);
        } else {
          const frames =
            axis === 0 || channels === 1
              ? read(first, end)
              : transposed(read(first, end), channels);
          for (let at = 0; at < frames.length; at += size) yield frames.subarray(at, at + size);
        }
        first = end;
      }
    };
  }

  /** Along an axis, by default the first that has more than one place. */
  private slice(path: string, from: number, until: number, axis?: number): Samples {
    return this.use((file) => {
      const dataset = this.readable(file, path);
      const isByRow = (axis ?? dataset.shape?.findIndex((size) => size > 1) ?? 0) <= 0;
      const values = dataset.shape?.length
        ? dataset.slice(isByRow ? [[from, until]] : [[], [from, until]])
        : [dataset.value];
      const isNative = Object.values(NATIVE_TYPES).some((Type) => Type && values instanceof Type);
      return isNative
        ? (values as Samples)
        : Float64Array.from(values as ArrayLike<number>, Number);
    });
  }

  private readable(file: File, path: string): Dataset {
    const dataset = file.get(path) as Dataset;
    const foreign = dataset.filters.find(({ id }) => !READ_FILTERS.includes(id));
    if (!foreign) return dataset;
    throw new InputError(
      `${this.path}: ${dataset.path} is packed with ${foreign.name || `filter ${foreign.id}`}. Repack it: h5repack -f GZIP=4 IN OUT`,
    );
  }

  /** Unpacks rows into the library's own memory, and hands them on through one small block. */
  private *rowsInPlace(
    path: string,
    [, ...row]: readonly number[],
    from: number,
    until: number,
    block: Samples,
  ): Generator<Samples> {
    const module = this.library.Module;
    const bytes = (until - from) * (row[0] ?? 1) * block.BYTES_PER_ELEMENT;
    const address = module._malloc(bytes);
    try {
      this.use((file) => {
        this.readable(file, path);
        const [count, offset, strides] = [
          [until - from, ...row],
          [from, ...row.map(() => 0)],
          [1, ...row.map(() => 1)],
        ].map((list) => list.map(BigInt));
        module.get_dataset_data(file.file_id, path, count, offset, strides, BigInt(address));
      });
      for (let at = 0; at < bytes; at += block.byteLength) {
        const part = module.HEAPU8.subarray(
          address + at,
          address + Math.min(at + block.byteLength, bytes),
        );
        new Uint8Array(block.buffer).set(part);
        yield block.subarray(0, part.length / block.BYTES_PER_ELEMENT);
      }
    } finally {
      module._free(address);
    }
  }
}

function transposed(runs: Samples, channels: number): Samples {
  const frames = like(runs, runs.length);
  for (let channel = 0, at = 0; channel < channels; channel++)
    for (let to = channel; to < frames.length; to += channels) frames[to] = runs[at++];
  return frames;
}

export function isGroup(entity: Entity | null | undefined): entity is Group {
  return String((entity as Group | null)?.type) === "Group";
}

export function isDataset(entity: Entity | null | undefined): entity is Dataset {
  return String((entity as Dataset | null)?.type) === "Dataset";
}

export function groupIn(parent: Group, name: string): Group | undefined {
  const child = parent.keys().includes(name) ? parent.get(name) : undefined;
  return isGroup(child) ? child : undefined;
}

export function datasetIn(group: Group, name: string): Dataset | undefined {
  const child = group.keys().includes(name) ? group.get(name) : undefined;
  return isDataset(child) ? child : undefined;
}

export function isNumeric({ metadata }: Dataset): boolean {
  return metadata.type === INTEGER || metadata.type === FLOAT;
}

export function attributeOf(entity: Group | Dataset, name: string): unknown {
  const value = entity.attrs[name]?.value;
  return typeof value === "object" && value && "length" in value && value.length === 1
    ? value[0]
    : value;
}

/** All of a small dataset, as a list. One that is absent or large gives none. */
export function listOfDataset(dataset: Dataset | undefined, most = 2 ** 20): unknown[] {
  const value = dataset && dataset.metadata.total_size <= most ? dataset.value : null;
  if (value === null) return [];
  return typeof value === "object" && "length" in value
    ? Array.from(value as ArrayLike<unknown>)
    : [value];
}

/** The same for the first of some datasets that a group has. */
export function listIn(group: Group | undefined, ...names: string[]): unknown[] {
  return listOfDataset(group && names.map((name) => datasetIn(group, name)).find(Boolean));
}
