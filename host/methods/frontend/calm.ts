// Where a group's signal is blanked, and where it is noise alone.
import type { Matrix } from "ml-matrix";
import type { Signal } from "../../math/correlate.ts";
import { blocksOf, indicesBeyond } from "../../math/scans.ts";
import { dot, medianOf, noiseDeviation, spread } from "../../math/statistics.ts";
import { rowVectors } from "../../math/symmetric.ts";
import { hopFor, tapsFor } from "./stage.ts";

/** A first guess at spikes: whitened samples over this many SDs. */
const LOUD = 4.5;
const NORMS_MAX = 15;
/** A channel of a dense probe is in several groups. */
const louds = new WeakMap<Int16Array, number[]>();

export class Calm {
  readonly taps: number;
  private readonly hop: number;
  /** The hops in which some channel is blanked, with their neighbours. */
  private readonly blanked: Uint8Array;

  constructor(
    filtered: Signal,
    readonly sampleRate: number,
  ) {
    const hop = hopFor(sampleRate);
    this.hop = hop;
    this.taps = tapsFor(sampleRate);
    this.blanked = new Uint8Array(Math.ceil(filtered[0].length / hop));
    for (const samples of filtered) {
      blocksOf(samples, hop).peaks.forEach((peak, at) => {
        if (peak === 0) this.blanked.fill(1, Math.max(at - 1, 0), at + 3);
      });
    }
  }

  /** The seconds that are not blanked. */
  get seconds(): number {
    return (this.blanked.reduce((sum, flag) => sum + 1 - flag, 0) * this.hop) / this.sampleRate;
  }

  /** Clears the blanked hops, in place. */
  blank(signal: Signal): Signal {
    this.blanked.forEach((isBlanked, at) => {
      if (isBlanked)
        for (const samples of signal) samples.fill(0, at * this.hop, (at + 1) * this.hop);
    });
    return signal;
  }

  loudIn(signal: Signal): number[] {
    const found = signal.map((samples) => {
      const own = louds.get(samples) ?? indicesBeyond(samples, LOUD * noiseDeviation(samples));
      louds.set(samples, own);
      return own;
    });
    return Array<number>().concat(...found);
  }

  /** The last samples of windows with none of these peaks near, or of all if those are too few. */
  ends(peaks: readonly number[], needed: number): number[] {
    const busy = this.blanked.slice();
    const [before, after] = [0.001 * this.sampleRate, 0.003 * this.sampleRate + this.taps / 2];
    for (const peak of peaks) {
      const end = Math.min(Math.ceil((peak + after) / this.hop), busy.length);
      for (let at = Math.max(Math.floor((peak - before) / this.hop), 0); at < end; at++)
        busy[at] = 1;
    }
    const ends: number[] = [];
    for (let at = Math.ceil(this.taps / this.hop); at < busy.length - 1; at++) {
      if (!busy[at]) ends.push(at * this.hop + 1, (at + 0.5) * this.hop + 2);
    }
    return ends.length >= needed || peaks.length === 0 ? ends : this.ends([], 0);
  }

  /** The median, over seconds, of each second's largest sample. */
  usualPeak(samples: Int16Array): number {
    return medianOf(this.summits(samples).map((at) => Math.abs(samples[at])));
  }

  /** The norm, once mixed, of the two hops around such a sample, on the channel where that is most. */
  usualNorm(signal: Signal, weights: Matrix): number {
    const [rows, frame] = [rowVectors(weights), new Float64Array(signal.length)];
    const normAt = (summit: number): number => {
      let energy = 0;
      for (let at = summit - this.hop; at < summit + this.hop; at++) {
        for (let from = 0; from < frame.length; from++) frame[from] = signal[from][at] ?? 0;
        for (const row of rows) energy += dot(row, frame) ** 2;
      }
      return Math.sqrt(energy);
    };
    return Math.max(
      ...signal.map((samples) => medianOf(spread(this.summits(samples), NORMS_MAX).map(normAt))),
    );
  }

  private summits(samples: Int16Array): number[] {
    const second = 8 * Math.floor(this.sampleRate / 8);
    const peaks = blocksOf(samples, second).peaks.subarray(0, Math.floor(samples.length / second));
    return Array.from(peaks, (peak, index) => {
      const own = samples.subarray(index * second, (index + 1) * second);
      return index * second + (indicesBeyond(own, peak - 1)[0] ?? 0);
    });
  }
}
