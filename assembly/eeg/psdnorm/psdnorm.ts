import { Vector } from "../../core/arena";
import { samplesIn, samplesOut } from "../../core/ports";
import { Mode, Stage } from "../../core/stage";
import { writeScores } from "../../layers/ends";
import { Normaliser, normalise } from "../../layers/normaliser";

@unmanaged
class Psdnorm {
  readonly normaliser: Normaliser;
  /** Where no stage follows, a frame goes out from here as scores. */
  readonly scores: Vector<f32> | null;
}

export function runPsdnorm(stage: Stage, frames: i32, mode: i32): i32 {
  const own = changetype<Psdnorm>(stage.body);
  const scores = own.scores;
  for (let frame = 0; frame < frames; frame++) {
    const target = scores ? scores.data : samplesOut(stage).address(frame);
    normalise(target, own.normaliser, samplesIn(stage).address(frame), (mode & Mode.Adapt) != 0);
    if (scores) writeScores(stage.output, frame, target);
  }
  return frames;
}
