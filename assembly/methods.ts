// The device's table of methods. host/model/stages/index.ts gives each the same number.
import { Stage } from "./core/stage";
import { runKalman } from "./decoders/kalman/kalman";
import { runSnn } from "./decoders/snn/snn";
import { runWiener } from "./decoders/wiener/wiener";

const enum Kind {
  Snn = 1,
  Kalman = 2,
  Wiener = 3,
}

export function runStage(stage: Stage, frames: i32, mode: i32): i32 {
  switch (stage.kind) {
    case Kind.Snn:
      return runSnn(stage, frames, mode);
    case Kind.Kalman:
      return runKalman(stage, frames);
    case Kind.Wiener:
      return runWiener(stage, frames);
    default:
      return unreachable();
  }
}
