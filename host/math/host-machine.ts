// The kernels that only the host calls, each time in a memory of their own.
import hostKernels from "#host-kernels";
import { PAGE_BYTES, fromBase64 } from "./wasm.ts";

/** Each takes addresses and sizes. assembly/host.ts lists them. */
export type HostKernels = Record<
  | "addDoubleProduct"
  | "addProduct"
  | "addRows"
  | "addSparseProduct"
  | "addStretches"
  | "addWaveforms"
  | "correlateRuns"
  | "dotRows"
  | "factorDoubles"
  | "listBeyond"
  | "mixRuns"
  | "productOfRuns"
  | "searchMatches"
  | "summariseBlocks"
  | "workOnLayers",
  (...addressesAndSizes: number[]) => number
>;

export interface HostMachine {
  readonly buffer: ArrayBuffer;
  readonly kernels: HostKernels;
}

let module: WebAssembly.Module | undefined;

export function startHostKernels(pages: number): HostMachine {
  const memory = new WebAssembly.Memory({ initial: pages });
  module ??= new WebAssembly.Module(fromBase64(hostKernels));
  const { exports } = new WebAssembly.Instance(module, { env: { memory } });
  return { buffer: memory.buffer, kernels: exports as HostKernels };
}

/** A machine, with views of all its memory. */
export interface Workspace extends HostMachine {
  readonly words: Int16Array;
  readonly integers: Int32Array;
  readonly floats: Float32Array;
  readonly doubles: Float64Array;
}

/**
 * Gives a workspace of at least so many bytes, whose content is undefined. One serves call after call, since
 * starting one takes longer than most calls do. It is held weakly, so a large one does not outlast its fit.
 */
export function reusedWorkspace(): (bytes: number) => Workspace {
  let held: WeakRef<Workspace> | undefined;
  return (bytes) => {
    const known = held?.deref();
    if (known && known.buffer.byteLength >= bytes) return known;
    const { buffer, kernels } = startHostKernels(Math.ceil((1.5 * bytes) / PAGE_BYTES) + 8);
    const [words, integers] = [new Int16Array(buffer), new Int32Array(buffer)];
    const [floats, doubles] = [new Float32Array(buffer), new Float64Array(buffer)];
    const workspace = { buffer, kernels, words, integers, floats, doubles };
    held = new WeakRef(workspace);
    return workspace;
  };
}

/** For a call that leaves nothing in it. */
export const workspaceOf = reusedWorkspace();
