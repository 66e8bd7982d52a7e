// How far the counts are from the rates that were predicted for them.
import { Matrix, Place, Vector } from "../../core/arena";
import { Curve, bend } from "../../core/curves";
import { Run } from "../../core/reals";
import { addRow, blend, clearRow, copyRow, dotOf, keepRow, modulate, sumOf } from "../../core/rows";
import { KEPT_MAX } from "../../layers/history";

@unmanaged
export class Surprise {
  /** The count that a softplus of 1 stands for, on each channel. */
  readonly scales: Vector<f32>;
  /** What turns the two deviances into scores. */
  readonly gains: Vector<f32>;
  readonly followQ24: i32;
  /** For the bin to come. */
  readonly rates: Vector<f32>;
  readonly meanCounts: Vector<f32>;
  readonly meanRates: Vector<f32>;
  readonly rows: Matrix<f32>;
}

/** Writes two scores: the deviance of this bin, and that of the recent bins' averages. */
export function measureSurprise(scores: Run<f32>, surprise: Surprise, counts: Place): void {
  follow(surprise, surprise.meanCounts, counts);
  follow(surprise, surprise.meanRates, surprise.rates.data);
  scores[0] = surprise.gains[0] * devianceOf(surprise, counts, surprise.rates.data);
  scores[1] =
    surprise.gains[1] * devianceOf(surprise, surprise.meanCounts.data, surprise.meanRates.data);
}

/** Keeps the next bin's rates, which are given over their scales. */
export function expectRates(surprise: Surprise, rates: Place): void {
  const row = surprise.rows.address(0);
  const length = surprise.rates.length;
  clearRow(row, length);
  modulate(row, rates, length, surprise.scales.data, row);
  keepRow(surprise.rates.data, row, length, KEPT_MAX);
}

function follow(surprise: Surprise, means: Vector<f32>, values: Place): void {
  const share = f32(surprise.followQ24) / f32(1 << 24);
  blend(means.data, 1 - share, values, share, means.length);
  keepRow(means.data, means.data, means.length, KEPT_MAX);
}

/** Σ x ln (x / f) − x + f: by how many nats Poisson counts x are likelier at their own rates than at f. */
function devianceOf(surprise: Surprise, counts: Place, rates: Place): f32 {
  const length = surprise.rates.length;
  const ratios = surprise.rows.address(0);
  const other = surprise.rows.address(1);
  copyRow(ratios, counts, length);
  copyRow(other, rates, length);
  bend(ratios, 2 * length, Curve.Log);
  addRow(ratios, other, length, -1);
  copyRow(other, rates, length);
  addRow(other, counts, length, -1);
  return dotOf(counts, ratios, length) + sumOf(other, length);
}
