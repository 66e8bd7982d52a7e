// The shape of the high-pass that takes out a channel's smooth part.
import { dot, sumOf } from "../../../math/statistics.ts";
import type { Trial } from "./held-out.ts";
import { transformOf } from "./twiddles.ts";
import type { Workbench } from "./workbench.ts";

/** In radians a sample. A spectrum this smooth gives a filter that is shorter than a margin. */
const SMOOTHING = 0.06;
/** The power of rounding to whole steps. */
const ROUNDING_POWER = 1 / 12;
const POWER_MIN = 1e-4;

/** For each channel and frequency: its power over its white floor, in units of the rounding's. */
export function coloursOf(bench: Workbench, trials: readonly Trial[]): Float64Array {
  const [{ signal, channels }] = bench.layers;
  const { length } = bench.shape;
  const bins = length / 2;
  const taper = new Float64Array(length).map(
    (_, at) => Math.SQRT2 * Math.sin((Math.PI * (at + 0.5)) / length),
  );
  const powers = Array.from({ length: channels }, () => new Float64Array(bins));
  for (const { samples } of trials.map(({ block }) => block)) {
    for (let at = 0; at < samples.length; at++) signal[at] = samples[at] * taper[at % length];
    bench.transform(0, "toSpectra");
    powers.forEach((power, channel) => {
      for (let bin = 0, at = channel * length; bin < bins; bin++, at++) {
        power[bin] += (signal[at] ** 2 + signal[at + bins] ** 2) / (length * trials.length);
      }
    });
  }

  const frequencies = transformOf(length).angles.map((angle) => Math.acos(Math.cos(angle)));
  const kernels = Array.from(frequencies, (centre) => {
    const weights = frequencies.map((other) =>
      Math.exp(-(((other - centre) / SMOOTHING) ** 2) / 2),
    );
    const total = sumOf(weights);
    return weights.map((weight) => weight / total);
  });
  return Float64Array.from(
    powers.flatMap((power) => {
      const logs = power.map((own) => Math.log(own + POWER_MIN));
      const smooth = kernels.map((kernel) => Math.exp(dot(kernel, logs)));
      const floor = Math.min(...smooth);
      return smooth.map((own) => (own - floor) / ROUNDING_POWER);
    }),
  );
}
