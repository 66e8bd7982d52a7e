// A model laid out in an arena, with the kernels bound to it: the host's side of the ABI.
import { instantiate } from "@assemblyscript/loader";
import kernels from "#kernels";
import { PAGE_BYTES, fromBase64 } from "../math/wasm.ts";
import type { ArenaMap, PlacedSlot } from "../model/arena-map.ts";
import { InputError } from "../model/errors.ts";
import type { Stage } from "../model/model.ts";
import { type Mailbox, postPatch } from "../model/patch.ts";
import { codeNamesOf, cursorOf } from "../model/stages/index.ts";
import { type Tensor, bytesOf, sizeOf, tensorFrom } from "../model/tensor.ts";
import { POSTS, type Post, decoderAddressOf } from "./posts.ts";

export const ENGINES = ["simd", "scalar"] as const;
export type Engine = (typeof ENGINES)[number];

export const MODE_LEARN = 1;
export const MODE_ADAPT = 2;
export const MODE_FOLLOW = 4;
export const MODE_MEASURE = 8;
export const MISSING = -(2 ** 31);

type Abi = {
  abiVersion(): number;
  process(firstStage: number, frames: number, mode: number): number;
};

const modules = new Map<Engine, Promise<WebAssembly.Module>>();

function compile(engine: Engine): Promise<WebAssembly.Module> {
  const module = modules.get(engine) ?? WebAssembly.compile(fromBase64(kernels[engine].code));
  modules.set(engine, module);
  return module;
}

/** The SIMD build where the engine has SIMD128, and the scalar one elsewhere. */
export function fastestEngine(): Engine {
  return modules.has("simd") || WebAssembly.validate(fromBase64(kernels.simd.code))
    ? "simd"
    : "scalar";
}

/** Lays out some stages in a memory that is all zeros. */
export function fillArena(buffer: ArrayBuffer, stages: readonly Stage[], map: ArenaMap): void {
  const arena = new Uint8Array(buffer);
  new Int32Array(buffer).set(map.records);
  stages.forEach(({ tensors }, index) => {
    for (const [name, placed] of map.stages[index].slots) {
      if (placed.slot.isSaved) arena.set(bytesOf(tensors[name]), placed.address);
    }
  });
}

/** What a pipeline needs of whatever runs its kernels. */
export type Backend = Pick<
  Machine,
  "input" | "output" | "targets" | "process" | "outputOf" | "tensors"
> &
  Partial<Pick<Machine, "patch" | "post">> & { close?(): void };

export class Machine {
  /** The memory cannot grow, so these views are made once. */
  readonly arena: Uint8Array;
  readonly input: Int16Array;
  /** A decoder's. `outputOf` has any other stage's. */
  readonly output: Int32Array;
  readonly targets: Int32Array;
  private readonly words: Int32Array;
  private readonly posts: Partial<Record<Post, number>> = {};

  private constructor(
    private readonly abi: Abi,
    private readonly map: ArenaMap,
    buffer: ArrayBuffer,
  ) {
    this.arena = new Uint8Array(buffer);
    this.words = new Int32Array(buffer);
    this.input = new Int16Array(buffer, map.input.address, sizeOf(map.input.slot) / 2);
    this.output = new Int32Array(buffer, map.output.address, sizeOf(map.output.slot) / 4);
    this.targets = new Int32Array(
      buffer,
      map.targets?.address,
      map.targets ? this.output.length : 0,
    );
  }

  /** The stages must be valid, and the map must be their own. */
  static async start(stages: readonly Stage[], map: ArenaMap, engine: Engine): Promise<Machine> {
    const absent = stages.find((stage) =>
      codeNamesOf([stage]).some((name) => !kernels[engine].needs[name]),
    );
    if (absent) {
      throw new InputError(
        `This export has no ${absent.method} stage${cursorOf(absent) ? " with a cursor" : ""}. Export the model itself with \`spikelet export\`.`,
      );
    }
    const pages = Math.ceil(map.bytes / PAGE_BYTES);
    const memory = new WebAssembly.Memory({ initial: pages, maximum: pages });
    const { exports } = await instantiate<Abi>(await compile(engine), { env: { memory } });
    fillArena(memory.buffer, stages, map);
    return new Machine(exports, map, memory.buffer);
  }

  /** Runs the first `frames` frames of input, from the stage at an address on. Returns the frames of output. */
  process(frames: number, mode: number, stageAddress = 0): number {
    return this.abi.process(stageAddress, frames, mode);
  }

  /** Writes to the decoder's state between two blocks. An observation is taken at once. */
  post(post: Post, words: Int32Array): void {
    const address = (this.posts[post] ??= decoderAddressOf(this.map, POSTS[post]));
    this.words.set(words, address / 4);
    if (post === "observation") this.process(0, 0);
  }

  /** Takes a patch now, between two blocks. One that is refused changes nothing. */
  patch(mailbox: Mailbox, bytes: Uint8Array, name?: string): void {
    postPatch(this.arena, mailbox, bytes, name);
    this.process(0, 0);
  }

  /** A view of the 16-bit frames that a stage writes, and the words in each. */
  outputOf(stage: number): { words: Int16Array; frameWords: number } {
    const { slot, address } = this.map.stages[stage].output;
    const words = new Int16Array(this.arena.buffer, address, sizeOf(slot) / 2);
    return { words, frameWords: slot.shape[1] };
  }

  /** A copy of what one slot holds now. */
  private read({ slot, address }: PlacedSlot): Tensor {
    return tensorFrom(slot.dtype, slot.shape, this.arena.subarray(address, address + sizeOf(slot)));
  }

  /** A copy of one stage's parameters, state and counters. */
  tensors(stage: number): Stage["tensors"] {
    const saved = [...this.map.stages[stage].slots].filter(([, { slot }]) => slot.isSaved);
    return Object.fromEntries(saved.map(([name, placed]) => [name, this.read(placed)]));
  }
}
