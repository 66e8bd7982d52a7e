// What a device sends: a frame for each bin of outputs or, from a sorter, for each 10 ms of spikes.
import type { Device } from "../../model/device.ts";
import { binSecondsOf } from "../../model/ends.ts";
import type { Model } from "../../model/model.ts";
import { total } from "../../model/stages/options.ts";
import { HEADER_BYTES } from "../../telemetry/frame.ts";

const SPIKE_FRAME_SECONDS = 0.01;
/** A header, the head of a record with its bin or sample, and the delimiters and CRC of a serial line. */
const FRAME_BYTES = HEADER_BYTES + 6 + 6;
/** As varints of usual sizes. */
const VALUE_BYTES = 2;
const SPIKE_BYTES = 5;

export interface RadioUse {
  readonly bitsPerSecond: number;
  /** From a result until the end of the frame that carries it. */
  readonly sendSeconds: number;
}

export function outputFrameBits(outputs: number): number {
  return 8 * (FRAME_BYTES + VALUE_BYTES * outputs);
}

export function radioOf({ input, output }: Model, { radioBitsPerSecond }: Device): RadioUse {
  if (output.kind === "values") {
    const bits = outputFrameBits(output.names.length);
    const binSeconds = binSecondsOf({ input, output }) as number;
    return { bitsPerSecond: bits / binSeconds, sendSeconds: bits / radioBitsPerSecond };
  }
  const spikes = SPIKE_FRAME_SECONDS * total(output.units.map(({ rateHz }) => rateHz));
  const bits = 8 * (FRAME_BYTES + SPIKE_BYTES * spikes);
  return {
    bitsPerSecond: bits / SPIKE_FRAME_SECONDS,
    sendSeconds: SPIKE_FRAME_SECONDS + bits / radioBitsPerSecond,
  };
}
