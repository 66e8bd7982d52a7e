// The hidden units: what the model expects of them, and what the counts say that they did.
import { Matrix, Place, Vector } from "../../core/arena";
import { Curve, bend } from "../../core/curves";
import { addRow, copyRow, rescale } from "../../core/rows";
import { Dense, applyDense } from "../../layers/dense";
import { filterFuture, filterPast, push } from "../../layers/history";

/** A hidden unit's rate is in 0…1, and acts on others by its distance from this. */
const REST: f32 = 0.5;
/** A rate of 1 as a score, which resolves it to 10⁻⁶. */
const SCORE_GAIN: f32 = 256;

@unmanaged
export class Hidden {
  readonly count: i32;
  /** The model's weights: from the channels, between the units, and to the channels. */
  readonly incoming: Dense;
  readonly lateral: Dense;
  readonly outgoing: Dense;
  /** The history of the model's rates, less their rest. */
  readonly expected: Matrix<f32>;
  /** The posterior's weights: on past counts, on future counts, and on its own past. */
  readonly past: Dense;
  readonly future: Dense | null;
  readonly self: Dense | null;
  /** The history of c + A h, from the next bin back to the one whose future is now known. */
  readonly drives: Matrix<f32>;
  readonly inferred: Matrix<f32> | null;
  readonly rows: Matrix<f32>;
}

/**
 * Takes the units' rates one bin on, and adds their share to the channels' drive for that bin. Their
 * counts are not known, so these rates, which have seen the last bin, stand in. `filtered` is the
 * channels' history.
 */
export function addHiddenDrive(
  channelDrive: Place,
  hidden: Hidden,
  basis: Vector<f32>,
  filtered: Place,
): void {
  const drive = hidden.rows.address(0);
  const own = hidden.rows.address(1);
  const spare = hidden.rows.address(2);
  filterPast(own, basis, hidden.expected);
  applyDense(drive, hidden.incoming, filtered);
  addDense(drive, hidden.lateral, own, spare);
  bend(drive, hidden.expected.rows, Curve.Sigmoid);
  pushRates(hidden.expected, drive);
  filterPast(own, basis, hidden.expected);
  addDense(channelDrive, hidden.outgoing, own, spare);
}

/** Writes the posterior's rates, g = σ(c + A Σψ x(t − l) + B Σψ x(t + l) + S Σψ g(t − l)), as scores. */
export function inferHidden(
  scores: Place,
  hidden: Hidden,
  basis: Vector<f32>,
  history: Matrix<f32>,
  filtered: Place,
): void {
  const drive = hidden.rows.address(0);
  const source = hidden.rows.address(1);
  const spare = hidden.rows.address(2);
  const length = hidden.drives.rows;
  applyDense(drive, hidden.past, filtered);
  push(hidden.drives, drive);
  copyRow(drive, hidden.drives.address(hidden.drives.columns - 1), length);

  const future = hidden.future;
  if (future) {
    filterFuture(source, basis, history);
    addDense(drive, future, source, spare);
  }
  const inferred = hidden.inferred;
  if (inferred) {
    filterPast(source, basis, inferred);
    addDense(drive, changetype<Dense>(hidden.self), source, spare);
  }
  bend(drive, length, Curve.Sigmoid);
  rescale(scores, drive, length, SCORE_GAIN, 0);
  if (inferred) pushRates(inferred, drive);
}

function addDense(target: Place, layer: Dense, source: Place, spare: Place): void {
  applyDense(spare, layer, source);
  addRow(target, spare, layer.outputs);
}

function pushRates(history: Matrix<f32>, rates: Place): void {
  rescale(rates, rates, history.rows, 1, -REST);
  push(history, rates);
}
