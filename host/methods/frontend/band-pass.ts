// Runs an excerpt through the front end's kernel as far as the whitening, and keeps some channels.
import { mapArena } from "../../model/arena-map.ts";
import { Machine } from "../../runtime/machine.ts";
import type { Signal } from "../../math/correlate.ts";
import { type Excerpt, feed } from "./excerpt.ts";
import { type Conditioning, createFrontend, hopFor } from "./stage.ts";

const BLOCK = 512;
const PASS_THROUGH = Float64Array.of(0, 0, 0, 0, 0, 0, 0, 1);

export interface Traces {
  /** As the kernel takes them. */
  readonly raw: Signal;
  /** High-passed, referenced and scaled, with zeros where it is blanked. */
  readonly filtered: Signal;
}

/** Reads up to `lengthMax` samples. Each piece starts the filters afresh. */
export async function bandPass(
  { input, pieces, length: available }: Excerpt,
  conditioning: Conditioning,
  channels: readonly number[],
  lengthMax = Infinity,
): Promise<Traces> {
  const width = input.offsets.length;
  const hop = hopFor(input.sampleRate);
  const length = Math.min(available, lengthMax);
  const [raw, filtered] = [0, 1].map(() => channels.map(() => new Int16Array(length)));
  const whiteners = channels.map((channel) => ({
    channels: [channel],
    filters: [PASS_THROUGH],
    levels: [1],
  }));
  const stages = [createFrontend(conditioning, PASS_THROUGH.length, whiteners)];
  const map = mapArena(stages, BLOCK);

  let read = 0;
  for (const { voltage, from, until } of pieces) {
    if (read === length) break;
    const machine = await Machine.start(stages, map, "simd");
    const { words, frameWords } = machine.outputOf(0);
    let written = read;
    const piece = { voltage, from, until: Math.min(until, from + length - read) };
    for await (const frames of feed(machine.input, piece, input, BLOCK)) {
      const hops = machine.process(frames, 0);
      channels.forEach((channel, row) => {
        copyEvery(raw[row].subarray(read, read + frames), machine.input, channel, width, 1);
        const passed = filtered[row].subarray(written, written + hops * hop);
        copyEvery(passed, words, row * hop, frameWords, hop);
      });
      read += frames;
      written += hops * hop;
    }
  }
  return { raw, filtered };
}

/** Fills the target with runs of the source, which start `step` apart from `first` on. */
export function copyEvery(
  target: Int16Array,
  source: Int16Array,
  first: number,
  step: number,
  run: number,
): void {
  const { length } = target;
  if (run === 1) for (let to = 0; to < length; to++, first += step) target[to] = source[first];
  else
    for (let to = 0; to < length; first += step)
      for (let from = first; from < first + run;) target[to++] = source[from++];
}
