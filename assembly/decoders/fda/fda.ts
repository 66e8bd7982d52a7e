import { Vector } from "../../core/arena";
import { Mode, Stage } from "../../core/stage";
import { Dense, applyDense } from "../../layers/dense";
import { Inlet, readBin, writeScores } from "../../layers/ends";
import { Conditioner, condition, remember } from "./conditioner";
import { Field, stepFromOrigin } from "./field";

@unmanaged
class Fda {
  readonly inlet: Inlet;
  readonly conditioner: Conditioner;
  readonly field: Field;
  /** η⁺. */
  readonly readout: Dense;
  readonly features: Vector<f32>;
  readonly condition: Vector<f32>;
  readonly latent: Vector<f32>;
  readonly scores: Vector<f32>;
}

/** y = η⁺ v(0, 0, f(x)), where x is each channel's recent bins. */
export function runFda(stage: Stage, frames: i32, mode: i32): i32 {
  const fda = changetype<Fda>(stage.body);
  for (let frame = 0; frame < frames; frame++) {
    readBin(fda.features.data, fda.inlet, stage.input, frame, (mode & Mode.Adapt) != 0);
    remember(fda.conditioner, fda.features);
    condition(fda.condition.data, fda.conditioner);
    stepFromOrigin(fda.latent.data, fda.field, fda.condition.data);
    applyDense(fda.scores.data, fda.readout, fda.latent.data);
    writeScores(stage.output, frame, fda.scores.data);
  }
  return frames;
}
