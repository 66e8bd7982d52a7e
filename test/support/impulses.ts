// Artifacts of one sample each, laid over a recording.
import { type Voltage, voltageOf } from "../../host/index.ts";
import { Random } from "../../host/math/random.ts";
import { clamp, noiseDeviation } from "../../host/math/statistics.ts";
import { samplesOf } from "../../host/io/voltage/memory.ts";

const SHARE = 0.01;
/** In deviations of the noise. */
const SIZE = 20;

/** An impulse has that size with either sign, or is drawn from a Gaussian of that deviation. */
export const IMPULSE_LAWS = {
  fixed: (random: Random): number => (random.uniform() < 0.5 ? -1 : 1),
  Gaussian: (random: Random): number => random.normal(),
};
export type ImpulseLaw = keyof typeof IMPULSE_LAWS;

export function struck(samples: Int16Array, law: ImpulseLaw, seed = 1): Int16Array {
  const [random, size] = [new Random(seed), SIZE * noiseDeviation(samples)];
  return samples.map((value) =>
    random.uniform() < SHARE
      ? clamp(value + size * IMPULSE_LAWS[law](random), -32768, 32767)
      : value,
  );
}

/** For a recording in 16 bits. */
export async function changed(
  voltage: Voltage,
  change: (samples: Int16Array) => Int16Array,
): Promise<Voltage> {
  const { sampleRate, channels } = voltage;
  return voltageOf(change(Int16Array.from(await samplesOf(voltage))), { sampleRate, channels });
}
