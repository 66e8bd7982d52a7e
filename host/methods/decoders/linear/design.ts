// The design matrix of a linear filter, kept sparse and never expanded over its lags.
import { type HostKernels, startHostKernels } from "../../../math/host-machine.ts";
import { PAGE_BYTES } from "../../../math/wasm.ts";
import { balancingGains, forEachLevel } from "../../channels.ts";
import type { Dataset } from "../dataset.ts";
import { standardScores } from "../targets.ts";

/** The kernel takes runs of so many floats. */
const PASS_FLOATS = 20;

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
  /** Each channel's sum of squares about its mean. */
  readonly squares: Float64Array;
  /** Standard scores, with NaN where there is none. */
  readonly targets: Float64Array;
  /** The same, with NaN outside their share of the rows too. */
  readonly training: Float64Array;
  readonly validation: Float64Array;

  private readonly kernels: HostKernels;
  /** In the kernels' memory: a run of weights for each channel, a value for each row and output, and the kernels' arguments. */
  private readonly byChannel: Float32Array;
  private readonly byRow: Float32Array;
  private readonly places: readonly number[];

  constructor(
    { parts, channels, output }: Dataset,
    readonly lags: number,
  ) {
    this.rows = parts.reduce((sum, { counts }) => sum + counts.length + lags, 0);
    this.outputs = output.names.length;
    this.gains = balancingGains(channels);
    this.baseline = channels.mean.map(Math.round);
    this.squares = this.gains.map((gain, at) => gain ** 2 * channels.variance[at] * this.rows);
    this.targets = new Float64Array(this.rows * this.outputs).fill(NaN);
    this.training = this.targets.slice();
    this.validation = this.targets.slice();

    const run = PASS_FLOATS * Math.ceil((lags * this.outputs) / PASS_FLOATS);
    const [channelFloats, rowFloats] = [this.gains.length * run, this.rows * this.outputs + run];
    const endsAt = 4 * (channelFloats + rowFloats);
    const entriesAt = endsAt + 4 * this.rows;
    const bytes = entriesAt + 4 * this.rows * this.gains.length;
    const { buffer, kernels } = startHostKernels(Math.ceil(bytes / PAGE_BYTES));
    this.kernels = kernels;
    this.byChannel = new Float32Array(buffer, 0, channelFloats);
    this.byRow = new Float32Array(buffer, 4 * channelFloats, rowFloats);
    this.places = [endsAt, entriesAt, this.rows, 4 * channelFloats, 4 * this.outputs, 0, 4 * run];
    const [rowEnds, list] = [
      new Uint32Array(buffer, endsAt, this.rows),
      new Int32Array(buffer, entriesAt),
    ];

    let [firstRow, entries] = [0, 0];
    for (const { counts, targets, trainingEnd } of parts) {
      forEachLevel(counts, channels, (bin, channel, level) => {
        const excess = level - this.baseline[channel];
        if (excess !== 0) list[entries++] = (excess << 16) | channel;
        rowEnds[firstRow + bin] = entries;
      });
      rowEnds.fill(entries, firstRow + counts.length);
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
    const { byChannel, byRow, gains } = this;
    const [span, run] = [this.lags * this.outputs, byChannel.length / gains.length];
    byChannel.fill(0);
    for (let channel = 0; channel < gains.length; channel++) {
      for (let at = 0; at < span; at++)
        byChannel[channel * run + at] = gains[channel] * weights[channel * span + at];
    }
    byRow.fill(0);
    this.kernels.addSparseProduct(...this.places, 0);
    return new Float64Array(byRow.subarray(0, this.rows * this.outputs));
  }

  /** Xᵀ · residuals. */
  transposedTimes(residuals: Float64Array): Float64Array {
    const { byChannel, byRow, gains } = this;
    const [span, run] = [this.lags * this.outputs, byChannel.length / gains.length];
    byChannel.fill(0);
    byRow.fill(0, residuals.length).set(residuals);
    this.kernels.addSparseProduct(...this.places, 1);
    const results = new Float64Array(this.size);
    for (let channel = 0; channel < gains.length; channel++) {
      for (let at = 0; at < span; at++)
        results[channel * span + at] = gains[channel] * byChannel[channel * run + at];
    }
    return results;
  }
}
