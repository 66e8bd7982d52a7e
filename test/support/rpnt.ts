// A small rpnt with three sites and random weights, none of which is at a value that would hide an error.
import type { Model } from "../../host/index.ts";
import { blockOf, mapBlocks } from "../../host/methods/networks/weights.ts";
import { Random } from "../../host/math/random.ts";
import { freshWeights, stageOf } from "../../host/methods/decoders/rpnt/weights.ts";
import type { RpntOptions } from "../../host/model/stages/rpnt.ts";
import { defaultChannelNames } from "../../host/io/names.ts";

const MONTAGE = [[4, 0, 2], [1], [3, 6, 5]];
const [CHANNELS, MEAN, GAIN] = [7, 2, 0.75];
/** The ABI rounds a standard score to 2⁻¹², which alone can move it by half of that. */
export const ROUNDING = 2 ** -13;

export function randomRpnt(bins: number, bits: 8 | 32 = 32, sizes: Partial<RpntOptions> = {}) {
  const random = new Random(5);
  const options: RpntOptions = {
    ...{ channels: CHANNELS, outputs: 3, takesRoot: false, followQ24: 0, givesRates: false, bits },
    ...{ width: 32, heads: 2, depth: 2, crossDepth: 1, lags: 5, taps: 3, rotaryBase: 100 },
    sites: MONTAGE.map(({ length }, site) => ({ channels: length, x: site, y: site ** 2 / 3 })),
    ...sizes,
  };
  const weights = mapBlocks(freshWeights(options, [MONTAGE], random), ({ shape, values }, name) =>
    blockOf(
      shape,
      (at) => (name.endsWith("kernels.bias") ? 0 : values[at]) + 0.12 * random.normal(),
    ),
  );
  const all = (value: number) => new Float64Array(CHANNELS).fill(value);
  const inlet = { ...options, scale: 1, ceiling: all(100), gains: all(GAIN), means: all(MEAN) };
  const model: Model = {
    input: {
      kind: "counts",
      channelNames: defaultChannelNames(CHANNELS),
      binSeconds: 0.05,
      scale: 1,
      meanCounts: [...all(MEAN)],
    },
    output: {
      kind: "values",
      target: "velocity",
      names: ["a", "b", "c"],
      mean: [0, 0, 0],
      deviation: [1, 1, 1],
    },
    stages: [stageOf(options, weights, inlet, MONTAGE)],
    provenance: {},
  };
  const counts = new Float32Array(bins * CHANNELS).map(() => random.poisson(MEAN));
  /** Sites × bins × channels. */
  const featuresOf = (own: Float32Array) =>
    MONTAGE.map((members) =>
      Array.from({ length: own.length / CHANNELS }, (_, bin) =>
        members.map((channel) => GAIN * (own[bin * CHANNELS + channel] - MEAN)),
      ),
    );
  return { options, weights, counts, model, featuresOf };
}

export function worstError(got: ArrayLike<number>, wanted: readonly number[]) {
  if (got.length !== wanted.length) return Infinity;
  return Math.max(...wanted.map((value, at) => Math.abs(got[at] - value)));
}
