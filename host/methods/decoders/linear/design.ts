// The design matrix of a linear filter, kept sparse and never expanded over its lags.
import { balancingGains, forEachLevel } from "../../channels.ts";
import type { Dataset } from "../dataset.ts";
import { standardScores } from "../targets.ts";

/**
 * Row t holds gain · (level − baseline) for bins t, t − 1 and so on. Weights are ordered by
 * channel, lag and output, and results by row and output. Recordings follow each other with `lags`
 * empty rows after each, so that none reaches into the next.
 */
export class Design {
  readonly rows: number;
  readonly outputs: number;
  readonly gains: Float64Array;
  readonly baseline: Float64Array;
  /** Standard scores, with NaN where there is none. */
  readonly targets: Float64Array;
  /** The same, with NaN outside their share of the rows too. */
  readonly training: Float64Array;
  readonly validation: Float64Array;

  private readonly rowEnds: Uint32Array;
  private readonly channels: Uint16Array;
  private readonly excesses: Int16Array;

  constructor(
    { parts, channels, output }: Dataset,
    readonly lags: number,
  ) {
    this.rows = parts.reduce((sum, { counts }) => sum + counts.length + lags, 0);
    this.outputs = output.names.length;
    this.gains = balancingGains(channels);
    this.baseline = channels.mean.map(Math.round);
    this.targets = new Float64Array(this.rows * this.outputs).fill(NaN);
    this.training = this.targets.slice();
    this.validation = this.targets.slice();
    this.rowEnds = new Uint32Array(this.rows);
    this.channels = new Uint16Array(this.rows * this.gains.length);
    this.excesses = new Int16Array(this.channels.length);

    let [firstRow, entries] = [0, 0];
    for (const { counts, targets, trainingEnd } of parts) {
      forEachLevel(counts, channels, (bin, channel, level) => {
        this.channels[entries] = channel;
        this.excesses[entries] = level - this.baseline[channel];
        if (this.excesses[entries] !== 0) entries++;
        this.rowEnds[firstRow + bin] = entries;
      });
      standardScores(targets.values, output).forEach((score, index) => {
        const share = index < trainingEnd * this.outputs ? this.training : this.validation;
        share[firstRow * this.outputs + index] = score;
        this.targets[firstRow * this.outputs + index] = score;
      });
      firstRow += counts.length + lags;
    }
  }

  /** The number of weights. */
  get size(): number {
    return this.gains.length * this.lags * this.outputs;
  }

  /** X · weights. */
  times(weights: Float64Array): Float64Array {
    const { rowEnds, channels, excesses, gains, outputs } = this;
    const results = new Float64Array(this.rows * outputs);
    const span = this.lags * outputs;
    for (let row = 0, entry = 0; row < this.rows; row++) {
      for (const to = row * outputs; entry < rowEnds[row]; entry++) {
        const value = excesses[entry] * gains[channels[entry]];
        const from = channels[entry] * span;
        for (let at = 0; at < span; at++) results[to + at] += value * weights[from + at];
      }
    }
    return results;
  }

  /** Xᵀ · residuals. */
  transposedTimes(residuals: Float64Array): Float64Array {
    const { rowEnds, channels, excesses, gains, outputs } = this;
    const results = new Float64Array(this.size);
    const span = this.lags * outputs;
    for (let row = 0, entry = 0; row < this.rows; row++) {
      for (const from = row * outputs; entry < rowEnds[row]; entry++) {
        const value = excesses[entry] * gains[channels[entry]];
        const to = channels[entry] * span;
        for (let at = 0; at < span; at++) results[to + at] += value * residuals[from + at];
      }
    }
    return results;
  }
}
