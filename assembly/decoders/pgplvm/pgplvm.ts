import { Counter, Matrix, Place, Vector } from "../../core/arena";
import { combine, combinePart } from "../../core/combination";
import { Curve, bend } from "../../core/curves";
import { addRow, clearRow, copyRow, keepRow, modulate, rescale } from "../../core/rows";
import { Stage } from "../../core/stage";
import { Dense, applyDense } from "../../layers/dense";
import { countOf, writeScores } from "../../layers/ends";
import { softmax } from "../../layers/norms";
import { summarise } from "./summary";

/** Every point keeps this much belief, so that the filter can find its way back, and no product is subnormal. */
const BELIEF_MIN: f32 = 1e-12;

@unmanaged
class GridFilter {
  /** The largest count that each channel is believed at. */
  readonly ceiling: Vector<i16>;
  readonly clipped: Counter;
  /** A column for each latent: its value at each point, in the outputs' standard scores. */
  readonly places: Matrix<f32>;
  /** A column for each point along an axis: the chances of the next bin's. */
  readonly transition: Matrix<f32>;
  /** Its weights are each channel's log rate at each point, and its bias is minus the sum of the rates. */
  readonly tuning: Dense;
  /** The target at each point. Without one the outputs describe the belief. */
  readonly readout: Dense | null;
  /** One column for one latent, and a square for two. */
  readonly belief: Matrix<f32>;
  readonly counts: Vector<f32>;
  readonly evidence: Vector<f32>;
  readonly spare: Matrix<f32>;
  readonly scores: Vector<f32>;
}

/** Bayes' filter on a grid: p(x) ∝ exp (Σᵢ yᵢ fᵢ(x) − Σᵢ exp fᵢ(x)) · Σₓ′ p(x | x′) p(x′). */
export function runPgplvm(stage: Stage, frames: i32): i32 {
  const filter = changetype<GridFilter>(stage.body);
  const belief = filter.belief.data;
  const points = filter.evidence.length;
  const readout = filter.readout;
  for (let frame = 0; frame < frames; frame++) {
    for (let channel = 0; channel < filter.counts.length; channel++) {
      const count = stage.input.get(channel, frame);
      filter.counts[channel] = countOf(filter.ceiling, filter.clipped, count, channel);
    }
    weighCounts(filter.evidence.data, filter.tuning, filter.counts, filter.spare.data);
    diffuse(filter.belief, filter.transition, filter.spare);
    if (filter.belief.columns > 1) diffuse(filter.belief, filter.transition, filter.spare);
    bend(belief, points, Curve.Log);
    addRow(belief, filter.evidence.data, points);
    softmax(belief, points);
    rescale(belief, belief, points, 1, BELIEF_MIN);
    keepRow(belief, belief, points, 1);

    if (readout) applyDense(filter.scores.data, readout, belief);
    else summarise(filter.scores, belief, filter.places, filter.evidence.data);
    writeScores(stage.output, frame, filter.scores.data);
  }
  return frames;
}

/** A dense layer that passes over silent channels: it takes each run of the others at once. */
function weighCounts(target: Place, tuning: Dense, counts: Vector<f32>, spare: Place): void {
  const points = tuning.outputs;
  const scales = tuning.scales;
  clearRow(target, points);
  for (let first = 0, end = 0; first < counts.length; first = ++end) {
    while (end < counts.length && counts[end] > 0) end++;
    if (end == first) continue;
    const bytes = changetype<Matrix<i8>>(tuning.weights);
    if (scales) combinePart<i8>(spare, counts.at(first), bytes, first, end - first, 0, points);
    else combinePart<f32>(spare, counts.at(first), tuning.weights, first, end - first, 0, points);
    addRow(target, spare, points);
  }
  if (scales) modulate(target, target, points, scales.data, tuning.bias.data);
  else addRow(target, tuning.bias.data, points);
}

/** Moves the belief along its first axis, and then swaps the axes, so that a second call does the other. */
function diffuse(belief: Matrix<f32>, transition: Matrix<f32>, spare: Matrix<f32>): void {
  for (let column = 0; column < belief.columns; column++) {
    combine<f32>(spare.address(column), belief.address(column), transition);
  }
  if (belief.columns == 1) return copyRow(belief.data, spare.data, belief.rows);
  for (let column = 0; column < belief.columns; column++) {
    for (let row = 0; row < belief.rows; row++) belief.set(column, row, spare.get(row, column));
  }
}
