// What the conditioner sees of a bin: each channel's recent features, the oldest first.
import type { Series } from "../../../io/recording.ts";
import { type Inlet, featuresOf } from "../../networks/inlet.ts";
import { type Block, blockOf } from "../../networks/weights.ts";

/** A bin of a recording, whose features are bins by channels. */
export interface Moment {
  readonly features: Block;
  readonly bin: number;
}

/** Every bin of some recordings, one recording after another. */
export function momentsIn(recordings: readonly Series[], inlet: Inlet): Moment[] {
  return recordings.flatMap((counts) => {
    const features = featuresOf(counts, inlet);
    return Array.from({ length: counts.length }, (_, bin) => ({ features, bin }));
  });
}

/** Bins by channels by lags. What lies before a recording's start is 0, as in a fresh stage. */
export function windowsAt(moments: readonly Moment[], lags: number): Block {
  const [, channels] = moments[0].features.shape;
  const windows = blockOf([moments.length, channels, lags]);
  moments.forEach(({ features, bin }, row) => {
    for (let lag = Math.max(lags - 1 - bin, 0); lag < lags; lag++) {
      const source = (bin - (lags - 1 - lag)) * channels;
      for (let channel = 0; channel < channels; channel++)
        windows.values[(row * channels + channel) * lags + lag] = features.values[source + channel];
    }
  });
  return windows;
}
