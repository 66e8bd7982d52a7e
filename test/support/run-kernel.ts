// Sorts whitened signal with a sorter's stage alone, as a device would.
import type { Signal } from "../../host/math/correlate.ts";
import { mapArena } from "../../host/model/arena-map.ts";
import type { Stage } from "../../host/model/model.ts";
import { NOISE_ONE, type SorterOptions, ports } from "../../host/model/stages/sorter.ts";
import { type Engine, Machine } from "../../host/runtime/machine.ts";
import { visitSpikes } from "../../host/runtime/spike-port.ts";
import type { Onset } from "../../host/methods/sorters/sorting/cell.ts";

const BLOCK_HOPS = 64;

/** Each unit's spikes in order of time. The noise is taken to be as at the fit. */
export async function runKernel(
  stage: Stage,
  signal: Signal,
  engine: Engine = "simd",
): Promise<Onset[][]> {
  const options = stage.options as SorterOptions;
  const { hop, lag, length } = options;
  const map = mapArena([stage], BLOCK_HOPS);
  const machine = await Machine.start([stage], map, engine);
  const [, frameWords] = map.input.slot.shape;
  const output = machine.outputOf(0);
  const onsets = Array.from({ length: ports(options).output.width }, (): Onset[] => []);

  const delay = lag + length - 1;
  const end = signal[0].length;
  for (let first = 0; first < end + delay; first += BLOCK_HOPS * hop) {
    if (first + BLOCK_HOPS * hop > end) machine.input.fill(0);
    signal.forEach((samples, channel) => {
      const block = samples.subarray(first, first + BLOCK_HOPS * hop);
      scatter(machine.input.subarray(channel * hop), frameWords, block, hop);
    });
    machine.process(BLOCK_HOPS, 0);
    visitSpikes(output, BLOCK_HOPS, hop, (unit, time, fitted) => {
      onsets[unit].push({ time: first + time - delay, amplitude: fitted / NOISE_ONE });
    });
  }
  return onsets;
}

function scatter(port: Int16Array, frameWords: number, samples: Int16Array, hop: number): void {
  for (let first = 0, at = 0; first < samples.length; first += hop, at += frameWords - hop) {
    const end = Math.min(first + hop, samples.length);
    for (let index = first; index < end; index++) port[at++] = samples[index];
  }
}
