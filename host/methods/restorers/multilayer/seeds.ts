// A layer's first filters: the few shapes that explain most of its input's peaks.
import type { Random } from "../../../math/random.ts";
import { addScaled, dot, runsOf, spread } from "../../../math/statistics.ts";
import { concatenated, toUnit } from "../../../math/vectors.ts";
import type { Sizes } from "./coding.ts";

const SNIPPETS_MAX = 256;
/** Where a filter has its peak, as a share of its taps. */
const PEAK_SHARE = 0.35;
const AVERAGINGS = 3;
/** Of the noise that every seed starts with, so that no two are alike and none is 0. */
const JITTER = 1e-3;

/** Each input has a run for each channel. */
export function seedFilters(
  inputs: readonly Float64Array[],
  sizes: Sizes,
  random: Random,
): Float64Array {
  const { channels, filters: count, taps } = sizes;
  const snippets = spread(
    inputs.flatMap((input) => snippetAtPeak(input, sizes)),
    SNIPPETS_MAX,
  );
  let seeds = mostTelling(snippets, count);
  for (let round = 0; round < AVERAGINGS; round++) seeds = averaged(seeds, snippets);

  const filters = new Float64Array(channels * count * taps);
  for (let filter = 0; filter < count; filter++) {
    const seed = new Float64Array(channels * taps).map(
      (_, at) => (seeds[filter]?.[at] ?? 0) + JITTER * random.normal(),
    );
    runsOf(toUnit(seed), taps).forEach((run, channel) =>
      filters.set(run, (channel * count + filter) * taps),
    );
  }
  return filters;
}

/** None, if it is silent. */
function snippetAtPeak(input: Float64Array, { channels, taps }: Sizes): Float64Array[] {
  const length = input.length / channels;
  const lead = Math.round(PEAK_SHARE * taps);
  let [start, most] = [0, 0];
  // A block's ends wrap round.
  for (let time = taps; time < length - taps; time++) {
    let energy = 0;
    for (let at = time; at < input.length; at += length) energy += input[at] ** 2;
    if (energy > most) [start, most] = [time - lead, energy];
  }
  const runs = runsOf(input, length).map((run) => run.subarray(start, start + taps));
  return most > 0 ? [concatenated(runs)] : [];
}

/** Takes in turn the snippet that adds most to what is explained of the others. */
function mostTelling(snippets: readonly Float64Array[], count: number): Float64Array[] {
  const shapes = snippets.map((snippet) => toUnit(snippet.slice()));
  const explains = shapes.map((shape, own) =>
    snippets.map((snippet, other) => (other === own ? 0 : dot(shape, snippet) ** 2)),
  );
  let explained = snippets.map(() => 0);
  return Array.from({ length: Math.min(count, shapes.length) }, () => {
    const gains = explains.map((row) =>
      row.reduce((sum, energy, at) => sum + Math.max(energy - explained[at], 0), 0),
    );
    const best = gains.indexOf(Math.max(...gains));
    explained = explained.map((energy, at) => Math.max(energy, explains[best][at]));
    return shapes[best];
  });
}

/** Moves each seed to the mean of the snippets that are most like it, whatever their signs. */
function averaged(
  seeds: readonly Float64Array[],
  snippets: readonly Float64Array[],
): Float64Array[] {
  const sums = seeds.map((seed) => seed.map((tap) => JITTER * tap));
  for (const snippet of snippets) {
    const matches = seeds.map((seed) => dot(seed, snippet));
    const sizes = matches.map(Math.abs);
    const best = sizes.indexOf(Math.max(...sizes));
    addScaled(sums[best], snippet, matches[best]);
  }
  return sums.map(toUnit);
}
