// What a fit needs to know about the target.
import { InputError } from "../../model/errors.ts";
import type { ValuesOutput } from "../../model/ends.ts";
import { type Series, columnOf } from "../../io/recording.ts";
import { quote } from "../../io/wording.ts";

const LABELLED_BINS_MIN = 20;
/** An output that never changed has no scale of its own, and stays at its value with this one. */
const CONSTANT_DEVIATION = 1e-12;
/** A value this many times its column's usual range outside that range is a glitch. */
const GLITCH_RANGES = 10;

/** Makes gaps of a tracker's glitches, since one alone could outweigh every other bin. */
export function withoutGlitches(targets: Series): { targets: Series; glitches: number } {
  const width = targets.names.length;
  const values = targets.values.slice();
  let glitches = 0;
  for (let column = 0; column < width; column++) {
    const sorted = columnOf(targets, column).filter(Number.isFinite).sort();
    const tail = Math.floor(sorted.length / 200);
    const [low, high] = [sorted[tail], sorted[sorted.length - 1 - tail]];
    const margin = GLITCH_RANGES * (high - low) || Infinity;
    for (let index = column; index < values.length; index += width) {
      if (!(values[index] < low - margin || values[index] > high + margin)) continue;
      values[index] = NaN;
      glitches++;
    }
  }
  return { targets: { ...targets, values }, glitches };
}

/** `where` is what messages call the recordings. */
export function measureTargets(
  all: readonly Series[],
  where: string,
): Pick<ValuesOutput, "mean" | "deviation"> {
  const columns = all[0].names.map((name, column) => {
    const known = all.flatMap((targets) =>
      Array.from(columnOf(targets, column).filter(Number.isFinite)),
    );
    if (known.length < LABELLED_BINS_MIN) {
      throw new InputError(
        `${where}: only ${known.length} bins have a value for ${quote(name)}, and a fit needs ${LABELLED_BINS_MIN}. Give more of the recording.`,
      );
    }
    // About the first value, so that a constant column has exactly no variance.
    const mean =
      known[0] + known.reduce((sum, value) => sum + (value - known[0]), 0) / known.length;
    const variance = known.reduce((sum, value) => sum + (value - mean) ** 2, 0) / known.length;
    return { mean, deviation: Math.sqrt(variance) };
  });
  if (columns.length > 0 && !columns.some(({ deviation }) => deviation > 0)) {
    throw new InputError(`${where}: the target never changes. Choose another with --target.`);
  }
  return {
    mean: columns.map(({ mean }) => mean),
    deviation: columns.map(({ deviation }) => deviation || CONSTANT_DEVIATION),
  };
}

/** Of whole rows of a target. In 64 bits, since its own units may not survive 32. */
export function standardScores(
  rows: ArrayLike<number>,
  { mean, deviation }: Pick<ValuesOutput, "mean" | "deviation">,
): Float64Array {
  return new Float64Array(rows).map(
    (value, at) => (value - mean[at % mean.length]) / deviation[at % mean.length],
  );
}
