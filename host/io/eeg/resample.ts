// Converts a rate by a windowed sinc, a block at a time. It shifts nothing in time.
import type { Samples } from "../../model/samples.ts";

/** Its half-width, in periods of the lower rate, and its edge as a share of that rate. */
const REACH = 32;
const EDGE = 0.48;
const TABLE_STEPS = 512;

/** Under a Blackman window. It is flat to 0.44 of the lower rate, and 70 dB down from 0.52. */
function kernelTable(): Float64Array {
  return Float64Array.from({ length: (REACH + 1) * TABLE_STEPS + 2 }, (_, step) => {
    const time = step / TABLE_STEPS;
    const [angle, turn] = [2 * Math.PI * EDGE * time, (Math.PI * time) / REACH];
    const window = time < REACH ? 0.42 + 0.5 * Math.cos(turn) + 0.08 * Math.cos(2 * turn) : 0;
    return window * (step === 0 ? 1 : Math.sin(angle) / angle);
  });
}

/** `stride` is the frames of input in one of output. The first and last frames are held beyond the ends. */
export async function* resample(
  blocks: AsyncIterable<Samples>,
  channels: number,
  stride: number,
): AsyncGenerator<Float64Array> {
  const table = kernelTable();
  const period = Math.max(stride, 1);
  const reach = REACH * period;
  let [held, dropped, given] = [new Float64Array(0), 0, 0];

  /** The output whose place in the input is before `end`. */
  function upTo(end: number): Float64Array {
    const last = dropped + held.length / channels - 1;
    const output = new Float64Array(Math.max(Math.ceil(end / stride) - given, 0) * channels);
    for (let start = 0; start < output.length; start += channels, given++) {
      const centre = given * stride;
      let total = 0;
      for (let frame = Math.ceil(centre - reach); frame <= centre + reach; frame++) {
        const place = (Math.abs(frame - centre) / period) * TABLE_STEPS;
        const step = Math.floor(place);
        const weight = table[step] + (place - step) * (table[step + 1] - table[step]);
        const from = (Math.max(Math.min(frame, last), dropped) - dropped) * channels;
        for (let channel = 0; channel < channels; channel++)
          output[start + channel] += weight * held[from + channel];
        total += weight;
      }
      // Else an offset would come out as a ripple.
      for (let channel = 0; channel < channels; channel++) output[start + channel] /= total;
    }
    return output;
  }

  for await (const block of blocks) {
    const spent = Math.max(Math.floor(given * stride - reach) - dropped, 0);
    const joined = new Float64Array(held.length - spent * channels + block.length);
    joined.set(held.subarray(spent * channels));
    joined.set(block, joined.length - block.length);
    [held, dropped] = [joined, dropped + spent];
    yield upTo(dropped + held.length / channels - reach - 1);
  }
  yield upTo(dropped + held.length / channels);
}
