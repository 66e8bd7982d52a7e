// How a converter's samples are brought to 16 bits, with many levels in each of its steps.
import type { Voltage } from "../../../io/voltage/voltage.ts";
import { clamp } from "../../../math/statistics.ts";
import type { VoltageInput } from "../../../model/ends.ts";
import { InputError } from "../../../model/errors.ts";
import { MID_SCALE } from "../../../runtime/voltage-port.ts";
import { type Tally, tallyMedian } from "../converter.ts";
import type { Stretches } from "../stretches.ts";

const STEP_LEVELS_MAX = 256;
const LEVEL_MAX = 32766;
/** A later sample may be this many times further out than any that the fit saw. */
const HEADROOM = 8;

export function inputFor(
  { sampleRate, unit }: Voltage,
  { name, isUnsigned }: Stretches,
  tallies: readonly Tally[],
  steps: readonly number[],
): VoltageInput {
  const step = Math.max(...steps);
  const medians = tallies.map(tallyMedian);
  const farthest = (zeros: readonly number[]): number =>
    Math.max(
      ...tallies.map(({ values }, at) =>
        Math.max(zeros[at] - values[0], values[values.length - 1] - zeros[at]),
      ),
    );
  const room = LEVEL_MAX / (HEADROOM * (farthest(medians) / step));
  const levels = clamp(2 ** Math.floor(Math.log2(room)), 1, STEP_LEVELS_MAX);
  // A scale of 1 means 16-bit samples that pass as they are, with no offsets but the type's.
  const scale = (levels === step && levels > 1 ? levels / 2 : levels) / step;
  const offsets = scale === 1 ? medians.map(() => (isUnsigned ? MID_SCALE : 0)) : medians;
  if (farthest(offsets) * scale > MID_SCALE) {
    throw new InputError(
      `${name}: its samples span more than 16 bits, and multilayer restores what a coarse converter gave. There is nothing in it to restore.`,
    );
  }
  return { kind: "voltage", sampleRate, scale, offsets, noise: steps, ...(unit && { unit }) };
}
