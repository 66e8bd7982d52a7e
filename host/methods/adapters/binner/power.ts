// Spike-band power: a binner's gains for it, and the same values on the host to fit a decoder to.
import type { Voltage } from "../../../io/voltage/voltage.ts";
import { clamp } from "../../../math/statistics.ts";
import { mapArena } from "../../../model/arena-map.ts";
import type { Stage, VoltageModel } from "../../../model/model.ts";
import { leastBlock } from "../../../model/plan.ts";
import { MODE_ADAPT, Machine } from "../../../runtime/machine.ts";
import { feed } from "../../frontend/excerpt.ts";

/** The count of a channel whose noise lies wholly in the band. Rounding then adds far less than that noise does. */
const NOISE_COUNT = 48;
const BLOCK_HOPS = 16;

/** One for each channel, or none if the detector has no units for power. */
export function powerGainsQ16({ output, stages }: VoltageModel): number[] {
  if (!output.units.some(({ feature }) => feature)) return [];
  const levelsQ16 = stages[0].tensors.levelsQ16.data as Int32Array;
  const hop = leastBlock(stages);
  return Array.from(levelsQ16, (levelQ16) =>
    clamp((NOISE_COUNT * 2 ** 32) / (hop * levelQ16), 1, 2 ** 30),
  );
}

/** Writes the power into the last columns of some rows of counts. Bins that the kernel has not ended repeat the one before. */
export async function addPower(
  counts: Float32Array,
  { input, output, stages: before }: VoltageModel,
  binner: Stage,
  voltage: Voltage,
): Promise<void> {
  const stages = [...before, binner];
  const [width, channels] = [output.units.length, input.offsets.length];
  const block = BLOCK_HOPS * leastBlock(stages);
  const machine = await Machine.start(stages, mapArena(stages, block), "simd");
  const { words } = machine.outputOf(before.length);
  let end = width;
  for await (const frames of feed(
    machine.input,
    { voltage, from: 0, until: voltage.length },
    input,
    block,
  )) {
    const written = machine.process(frames, MODE_ADAPT) * width;
    for (let at = width; at <= written && end <= counts.length; at += width, end += width)
      counts.set(words.subarray(at - channels, at), end - channels);
  }
  for (; end > width && end <= counts.length; end += width)
    counts.copyWithin(end - channels, end - width - channels, end - width);
}
