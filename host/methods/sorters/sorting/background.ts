// What a review must know of the signal between spikes: how loud it gets, and how its bursts pass for each cell.
import { type Signal, correlate } from "../../../math/correlate.ts";
import { blocksOf } from "../../../math/scans.ts";
import { mean, quantile, sumOf } from "../../../math/statistics.ts";
import type { Cell } from "./cell.ts";

const LOUD = { share: 0.9998, ratio: 1.12 };

/** The norm that a hop seldom passes in any of some signals, which have no spikes. */
export function loudOf(signals: readonly Signal[], hop: number): number {
  const norms = signals.map((signal) => {
    const [sums, ...others] = signal.map((samples) => blocksOf(samples, hop).energies);
    for (const energies of others) energies.forEach((energy, at) => (sums[at] += energy));
    return LOUD.ratio * Math.sqrt(quantile(sums, LOUD.share));
  });
  return Math.max(0, ...norms);
}

/** `bursts` are whitened as the cells' signal is. */
export function withBurstGains(cells: readonly Cell[], bursts: Signal): Cell[] {
  const energyOf = (samples: Int16Array): number => sumOf(blocksOf(samples, 4096).energies);
  const usual = mean(bursts.map(energyOf));
  return cells.map((cell) => ({
    ...cell,
    burstGain: energyOf(correlate(bursts, cell.waveform, 15)) / usual,
  }));
}
