import { Counter, Matrix, Vector } from "../../core/arena";
import { Curve, bend } from "../../core/curves";
import { Run } from "../../core/reals";
import { clearRow, keepRow, modulate, rescale } from "../../core/rows";
import { Stage } from "../../core/stage";
import { Dense, applyDense } from "../../layers/dense";
import { countOf, writeScores } from "../../layers/ends";
import { Hidden, addHiddenDrive, inferHidden } from "./hidden";
import { filterPast, push } from "../../layers/history";
import { Surprise, expectRates, measureSurprise } from "./surprise";

/** Over its channel's scale, a rate is in RATE_MIN…RATE_MAX, which is at most 512 as a score. */
const RATE_MIN: f32 = 1e-3;
const RATE_MAX: f32 = 64;
const SCORE_GAIN: f32 = 8;
const SURPRISES = 2;

@unmanaged
class Poglm {
  readonly ceiling: Vector<i16>;
  readonly clipped: Counter;
  /** A count enters the history as count · gain + offset. */
  readonly gains: Vector<f32>;
  readonly offsets: Vector<f32>;
  /** ψ. */
  readonly basis: Vector<f32>;
  readonly history: Matrix<f32>;
  readonly coupling: Dense;
  readonly hidden: Hidden | null;
  readonly surprise: Surprise;
  readonly rows: Matrix<f32>;
  /** A frame of output. Each part is written in order, over the padding of the one before. */
  readonly scores: Vector<f32>;
}

/** A partially observable GLM: f(t + 1) = softplus (b + W Σₗ ψₗ [x; z](t + 1 − l)). */
export function runPoglm(stage: Stage, frames: i32): i32 {
  const model = changetype<Poglm>(stage.body);
  const hidden = model.hidden;
  const length = model.gains.length;
  const counts = changetype<Run<f32>>(model.rows.address(0));
  const filtered = model.rows.address(1);
  const rates = model.rows.address(2);
  for (let frame = 0; frame < frames; frame++) {
    clearRow(counts.at(0), length);
    for (let channel = 0; channel < model.ceiling.length; channel++) {
      const count = stage.input.get(channel, frame);
      counts[channel] = countOf(model.ceiling, model.clipped, count, channel);
    }
    measureSurprise(changetype<Run<f32>>(model.scores.data), model.surprise, counts.at(0));

    modulate(filtered, counts.at(0), length, model.gains.data, model.offsets.data);
    push(model.history, filtered);
    filterPast(filtered, model.basis, model.history);
    applyDense(rates, model.coupling, filtered);
    if (hidden) {
      addHiddenDrive(rates, hidden, model.basis, filtered);
      inferHidden(model.scores.at(SURPRISES), hidden, model.basis, model.history, filtered);
    }
    bend(rates, length, Curve.Softplus);
    rescale(rates, rates, length, 1, RATE_MIN);
    keepRow(rates, rates, length, RATE_MAX);
    expectRates(model.surprise, rates);

    rescale(model.scores.at(SURPRISES + (hidden ? hidden.count : 0)), rates, length, SCORE_GAIN, 0);
    writeScores(stage.output, frame, model.scores.data);
  }
  return frames;
}
