// The kernels that only the host calls, each time in a memory of their own.
import hostKernels from "#host-kernels";
import { fromBase64 } from "./wasm.ts";

export type HostKernels = Record<
  "addDoubleProduct" | "addProduct" | "correlateRuns" | "factorDoubles" | "mixRuns",
  (...addressesAndSizes: number[]) => void
> & { workOnLayers(pursuit: number, task: number, depth: number, isDouble: number): number };

let module: WebAssembly.Module | undefined;

export function startHostKernels(pages: number): { buffer: ArrayBuffer; kernels: HostKernels } {
  const memory = new WebAssembly.Memory({ initial: pages });
  module ??= new WebAssembly.Module(fromBase64(hostKernels));
  const { exports } = new WebAssembly.Instance(module, { env: { memory } });
  return { buffer: memory.buffer, kernels: exports as HostKernels };
}
