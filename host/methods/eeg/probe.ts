// Runs the device's own kernels for a fit, so that it learns from just what the device will see.
import { mapArena } from "../../model/arena-map.ts";
import type { Stage } from "../../model/model.ts";
import type { ConditionerOptions } from "../../model/stages/conditioner.ts";
import type { FramingOptions } from "../../model/stages/eeg.ts";
import { packed } from "../../math/wasm.ts";
import { sizeOf } from "../../model/tensor.ts";
import { Machine, fastestEngine } from "../../runtime/machine.ts";

const BLOCK = 256;

/** Of the last stage: a float slot by its name, or the frame of output. A view lasts until the next call. */
export interface Sight {
  floats(name: string): Float32Array;
  readonly output: Int32Array;
}

/** Calls `see` after each bin that gives an output, or each block of samples. Gives the last stage as it ends. */
export async function probe(
  stages: readonly Stage[],
  levels: Int16Array,
  mode: number,
  see: (sight: Sight, index: number, frames: number) => void = () => {},
): Promise<Stage> {
  const last = stages.length - 1;
  const { channels } = stages[0].options as ConditionerOptions;
  const { binSamples: block = BLOCK } = stages[last].options as Partial<FramingOptions>;
  const map = mapArena(stages, block);
  const machine = await Machine.start(stages, map, fastestEngine());
  const floats = (name: string): Float32Array => {
    const { slot, address } = map.stages[last].slots.get(name) ?? map.output;
    return new Float32Array(machine.arena.buffer, address, sizeOf(slot) / 4);
  };
  for (let first = 0, index = 0; first < levels.length; first += block * channels) {
    const part = levels.subarray(first, first + block * channels);
    machine.input.set(part);
    const frames = machine.process(part.length / channels, mode);
    if (frames > 0) see({ floats, output: machine.output }, index++, frames);
  }
  return { ...stages[last], tensors: machine.tensors(last) };
}

/** What some stages give for every frame, with its padding. */
export async function samplesAfter(
  stages: readonly Stage[],
  levels: Int16Array,
): Promise<Float32Array> {
  const { channels } = stages[0].options as ConditionerOptions;
  const row = packed(channels);
  const samples = new Float32Array((levels.length / channels) * row);
  await probe(stages, levels, 0, ({ floats }, index, frames) =>
    samples.set(floats("output").subarray(0, frames * row), index * BLOCK * row),
  );
  return samples;
}
