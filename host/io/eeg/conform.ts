// A recording as a model takes it: in its channels, at its rate.
import type { EegInput } from "../../model/ends.ts";
import type { Samples } from "../../model/samples.ts";
import { placesOf } from "./channels.ts";
import type { Eeg } from "./eeg.ts";
import { resample } from "./resample.ts";

/** The result is read from its start. `factor` is the recording's units in one of the model's. */
export function conform(
  eeg: Eeg,
  { channelNames, sampleRate }: Pick<EegInput, "channelNames" | "sampleRate">,
  factor = 1,
): Eeg {
  const places = placesOf(eeg, channelNames);
  const width = eeg.channelNames.length;
  const stride = eeg.sampleRate / sampleRate;
  async function* picked(): AsyncGenerator<Samples> {
    for await (const block of eeg.blocks()) {
      const own = new Float64Array((block.length / width) * places.length);
      for (let start = 0, to = 0; start < block.length; start += width)
        for (let at = 0; at < places.length; at++) own[to++] = block[start + places[at]] / factor;
      yield own;
    }
  }
  return {
    ...eeg,
    channelNames,
    sampleRate,
    start: eeg.start / stride,
    length: Math.ceil(eeg.length / stride),
    segments: eeg.segments?.map(({ sample, seconds }) => ({ sample: sample / stride, seconds })),
    blocks: () => (stride === 1 ? picked() : resample(picked(), places.length, stride)),
  };
}
