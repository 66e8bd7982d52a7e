// The inputs that make a model work hardest, made from an ordinary one.
import { Random } from "../../math/random.ts";
import { clamp } from "../../math/statistics.ts";

/**
 * Each part is a gain times the sum of some copies of the signal, taken from other times. Copies crowd the
 * spikes and raise the noise. The last, with no copies, is noise at full scale.
 */
const PARTS = [
  { copies: 1, gain: 2 },
  { copies: 16, gain: 1 },
  { copies: 1, gain: 6 },
  { copies: 0, gain: 0 },
];
export const HOSTILE_PARTS = PARTS.length;

/** As many frames as it is given, in parts of equal length. */
export function hostileOf(levels: Int16Array, width: number): Int16Array {
  const frames = levels.length / width;
  const means = new Float64Array(width);
  levels.forEach((level, at) => (means[at % width] += level / frames));
  const random = new Random(1);
  return levels.map((_, at) => {
    const { copies, gain } = PARTS[Math.floor((PARTS.length * Math.floor(at / width)) / frames)];
    if (copies === 0) return random.below(2 ** 16 - 2) - 32766;
    const mean = means[at % width];
    let sum = 0;
    for (let copy = 0; copy < copies; copy++)
      sum +=
        levels[(at + width * Math.floor((copy * frames) / (copies + 0.618))) % levels.length] -
        mean;
    return clamp(Math.round(mean + gain * sum), -32766, 32766);
  });
}
