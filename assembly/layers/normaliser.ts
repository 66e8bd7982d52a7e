// PSDNorm: filters each channel so that its spectrum is a reference's.
import { Matrix, Place, Scalar, Vector } from "../core/arena";
import { combine } from "../core/combination";
import { Curve, bend } from "../core/curves";
import { addProducts, addRow, blend, clearRow, copyRow, keepRow } from "../core/rows";
import { KEPT_MAX, push } from "./history";

/** ln 32. A flat or notched channel would otherwise get any gain at all. */
const LOG_GAIN_MAX: f32 = 3.4657359;

/** With f taps there are (f + 1) / 2 frequencies, and as many taps from the centre outwards. */
@unmanaged
export class Normaliser {
  /** For each frequency, a column of the windowed cosine and one of the sine. */
  readonly analysis: Matrix<f32>;
  /** For each tap, its share of each frequency's gain. */
  readonly synthesis: Matrix<f32>;
  /** ln √R. Like `powers` and `filters`, it has a column of channels for each frequency or tap. */
  readonly reference: Matrix<f32>;
  /** The frames from one segment to the next, and those since the last. */
  readonly hop: i32;
  readonly filled: Scalar<i32>;
  /** The segments in the averages, and the most that they span. With a span of 0 they are fixed. */
  readonly seen: Scalar<i32>;
  readonly span: Scalar<i32>;
  readonly means: Vector<f32>;
  readonly powers: Matrix<f32>;
  readonly filters: Matrix<f32>;
  /** The last f frames, less the means. */
  readonly history: Matrix<f32>;
  readonly gains: Matrix<f32>;
  readonly row: Vector<f32>;
}

/** Gives the frame of (f − 1) / 2 ago. The target may be the source. */
export function normalise(target: Place, own: Normaliser, source: Place, follows: bool): void {
  const row = own.row.data;
  const length = own.row.length;
  copyRow(row, source, length);
  addRow(row, own.means.data, length, -1);
  push(own.history, row);
  if (follows && own.span.value > 0 && ++own.filled.value >= own.hop) {
    own.filled.value = 0;
    observe(own);
    design(own);
  }

  const centre = own.filters.columns - 1;
  clearRow(target, length);
  for (let tap = 0; tap < own.history.columns; tap++)
    addProducts(target, own.filters.address(abs(tap - centre)), own.history.address(tap), length);
}

/** One more segment of Welch's average. */
function observe(own: Normaliser): void {
  const row = own.row.data;
  const length = own.row.length;
  own.seen.value = min(own.seen.value + 1, own.span.value);
  const share: f32 = 1 / f32(own.seen.value);
  for (let frame = 0; frame < own.hop; frame++)
    addRow(own.means.data, own.history.address(frame), length, share / f32(own.hop));
  keepRow(own.means.data, own.means.data, length, KEPT_MAX);

  const all = length * own.gains.columns;
  clearRow(own.gains.data, all);
  for (let part = 0; part < own.analysis.columns; part++) {
    combine<f32>(row, own.analysis.address(part), own.history);
    addProducts(own.gains.address(part >> 1), row, row, length);
  }
  blend(own.powers.data, 1 - share, own.gains.data, share, all);
  keepRow(own.powers.data, own.powers.data, all, KEPT_MAX);
}

/** h = the inverse DFT of √(R / P). */
function design(own: Normaliser): void {
  const gains = own.gains.data;
  const all = own.gains.rows * own.gains.columns;
  copyRow(gains, own.powers.data, all);
  bend(gains, all, Curve.Log);
  blend(gains, -0.5, own.reference.data, 1, all);
  keepRow(gains, gains, all, LOG_GAIN_MAX);
  bend(gains, all, Curve.Exp);
  for (let tap = 0; tap < own.filters.columns; tap++)
    combine<f32>(own.filters.address(tap), own.synthesis.address(tap), own.gains);
  keepRow(own.filters.data, own.filters.data, all, KEPT_MAX);
}
