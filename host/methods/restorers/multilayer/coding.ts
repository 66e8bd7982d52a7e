// What a pursuit leaves, in the form that learning needs: each layer's input, and its few codes.
import type { LayerView, Workbench } from "./workbench.ts";

/** A block in steps of the converter, with a run for each channel, as the kernel takes it. */
export interface Block {
  readonly samples: Float32Array;
  readonly lows: Float32Array;
  readonly highs: Float32Array;
}

export interface Coded {
  /** A run for each channel. */
  readonly input: Float64Array;
  /** The codes a that are not 0: where each is, as filter × length + time, and its value. */
  readonly places: Int32Array;
  readonly values: Float64Array;
}

export function pursueBlock(bench: Workbench, { samples, lows, highs }: Block): void {
  bench.block.samples.set(samples);
  bench.block.lows.set(lows);
  bench.block.highs.set(highs);
  bench.pursue();
}

/** H v: some runs without their smooth part. */
export function highPassed(bench: Workbench, runs: ArrayLike<number>): Float64Array {
  const [{ signal, channels }] = bench.layers;
  const bins = bench.shape.length / 2;
  signal.set(runs);
  bench.transform(0, "toSpectra");
  for (let channel = 0; channel < channels; channel++) {
    for (let bin = 0; bin < bins; bin++) {
      const gain = bench.gains[channel * bins + bin] / bins;
      signal[2 * channel * bins + bin] *= gain;
      signal[(2 * channel + 1) * bins + bin] *= gain;
    }
  }
  bench.transform(0, "toRuns");
  return new Float64Array(signal);
}

/** One for each layer. */
export function code(bench: Workbench, block: Block): Coded[] {
  pursueBlock(bench, block);
  const { samples, moves } = bench.block;
  for (let at = 0; at < samples.length; at++) samples[at] -= moves[at];
  return bench.layers.map(({ codes, norms }, depth) => {
    const places: number[] = [];
    for (let at = 0; at < codes.length; at++) if (codes[at] !== 0) places.push(at);
    const values = Float64Array.from(places).map(
      (at) => codes[at] / norms[Math.floor(at / bench.shape.length)],
    );
    const input =
      depth === 0 ? highPassed(bench, samples) : new Float64Array(bench.layers[depth - 1].codes);
    return { input, places: Int32Array.from(places), values };
  });
}

export type Sizes = Pick<LayerView, "channels" | "filters" | "taps">;

/** runs += sign · E a. What passes a block's end comes back negated, as in the kernel. */
export function addSynthesis(
  runs: Float64Array,
  filters: Float64Array,
  { places, values }: Coded,
  { channels, filters: count, taps }: Sizes,
  sign: number,
): void {
  const length = runs.length / channels;
  for (let index = 0; index < places.length; index++) {
    const time = places[index] % length;
    const value = sign * values[index];
    const inside = Math.min(taps, length - time);
    let first = Math.floor(places[index] / length) * taps;
    for (let at = time; at < runs.length; at += length, first += count * taps) {
      for (let tap = 0; tap < inside; tap++) runs[at + tap] += value * filters[first + tap];
      for (let tap = inside; tap < taps; tap++)
        runs[at + tap - length] -= value * filters[first + tap];
    }
  }
}

/** The adjoint of that, as a function of the filters. */
export function addCorrelation(
  filters: Float64Array,
  runs: Float64Array,
  { places, values }: Coded,
  { channels, filters: count, taps }: Sizes,
): void {
  const length = runs.length / channels;
  for (let index = 0; index < places.length; index++) {
    const time = places[index] % length;
    const value = values[index];
    const inside = Math.min(taps, length - time);
    let first = Math.floor(places[index] / length) * taps;
    for (let at = time; at < runs.length; at += length, first += count * taps) {
      for (let tap = 0; tap < inside; tap++) filters[first + tap] += value * runs[at + tap];
      for (let tap = inside; tap < taps; tap++)
        filters[first + tap] -= value * runs[at + tap - length];
    }
  }
}

export function residualOf(coded: Coded, filters: Float64Array, sizes: Sizes): Float64Array {
  const residual = coded.input.slice();
  addSynthesis(residual, filters, coded, sizes, -1);
  return residual;
}
