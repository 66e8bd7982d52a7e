import { USUAL_LEVELS } from "../../model/ends.ts";
import { Random } from "../../math/random.ts";
import type { EegModel } from "../../model/model.ts";
import { conform } from "../eeg/conform.ts";
import type { Eeg } from "../eeg/eeg.ts";
import { sliceSamples } from "../voltage/select.ts";

/** The share of a sample that the next keeps. */
const KEPT_SHARE = 0.8;

/** The first frames of a recording as a model takes them, or else red noise of the model's usual size. */
export async function framesFor(
  { input }: EegModel,
  frames: number,
  recording?: Eeg,
): Promise<Float64Array> {
  const channels = input.channelNames.length;
  const samples = new Float64Array(frames * channels);
  if (recording) {
    const part = sliceSamples(recording, 0, (frames * recording.sampleRate) / input.sampleRate);
    let filled = 0;
    for await (const block of conform(part, input).blocks()) {
      samples.set(block.subarray(0, samples.length - filled), filled);
      filled = Math.min(filled + block.length, samples.length);
    }
    return samples.subarray(0, filled);
  }
  const random = new Random(1);
  const size = (Math.sqrt(1 - KEPT_SHARE ** 2) * USUAL_LEVELS) / input.scale;
  for (let at = channels; at < samples.length; at++)
    samples[at] = KEPT_SHARE * samples[at - channels] + size * random.normal();
  return samples;
}
