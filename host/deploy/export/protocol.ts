// The requests and answers of a device's serial line. firmware-sim/c/README.md gives them in bytes.
import { MODE_LEARN } from "../../runtime/machine.ts";
import type { Post } from "../../runtime/posts.ts";

export const PROTOCOL_VERSION = 1;

const letter = (text: string): Uint8Array => Buffer.from(text);
export const REQUESTS = {
  push: letter("P"),
  identify: letter("I"),
  save: letter("S"),
  patch: letter("U"),
  observation: letter("O"),
  mask: letter("M"),
  costs: letter("C"),
  stages: letter("E"),
  quit: letter("Q"),
};
export const TAGS = {
  spike: letter("s"),
  values: letter("v"),
  traces: letter("t"),
  done: letter("."),
};
/** A bit of a push's mode that is for the line, and not the kernels: send the traces too. */
export const SEND_TRACES = 8;

/** A unit, an age and an amplitude. */
export const SPIKE_BYTES = 6;
export const COSTS_BYTES = 24;
/** The ticks of each of eight stages, as u64. */
export const STAGES_BYTES = 64;

export function bytesIn({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}

export function pushRequest(
  mode: number,
  frames: number,
  values: Int16Array,
  target?: Int32Array,
): Uint8Array {
  const head = Uint8Array.of(target ? mode | MODE_LEARN : mode & ~MODE_LEARN, frames);
  return Buffer.concat([
    REQUESTS.push,
    head,
    bytesIn(values),
    ...(target ? [bytesIn(target)] : []),
  ]);
}

export function postRequest(post: Post, words: Int32Array): Uint8Array {
  return Buffer.concat([REQUESTS[post], bytesIn(words)]);
}

export interface Costs {
  readonly pushes: number;
  readonly worstTicks: number;
  readonly ticks: number;
  readonly stackBytes: number;
  readonly overruns: number;
}

export function readCosts(bytes: Buffer): Costs {
  const [pushes, worstTicks, low, high, stackBytes, overruns] = [0, 4, 8, 12, 16, 20].map((at) =>
    bytes.readUInt32LE(at),
  );
  return { pushes, worstTicks, ticks: low + 2 ** 32 * high, stackBytes, overruns };
}

/** Turns a spike's sample in its hop into its age, and back. `filled` is the progress into the next hop. */
export function flipAge(
  value: number,
  { block, delay }: { block: number; delay: number },
  filled: number,
): number {
  return block - 1 + filled + delay - value;
}
