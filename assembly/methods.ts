// The device's table of stages: one line for each, under the `kind` that the host's stage states.
import { Stage } from "./core/stage";
import * as stages from "./stages";

// prettier-ignore
export function runStage(stage: Stage, frames: i32, mode: i32): i32 {
  switch (stage.kind) {
    case 1: return stages.runSnn(stage, frames, mode);
    case 2: return stages.runKalman(stage, frames);
    case 3: return stages.runWiener(stage, frames, mode);
    case 4: return stages.runFrontend(stage, frames, mode);
    case 5: return stages.runHmm(stage, frames, mode);
    case 6: return stages.runComp(stage, frames, mode);
    case 7: return stages.runThreshold(stage, frames);
    case 8: return stages.runBinner(stage, frames);
    case 9: return stages.runNir(stage, frames);
    case 10: return stages.runDeconv(stage, frames, mode);
    case 11: return stages.runCrsae(stage, frames, mode);
    case 12: return stages.runGcsc(stage, frames, mode);
    case 13: return stages.runMultilayer(stage, frames);
    case 14: return stages.runFda(stage, frames, mode);
    case 15: return stages.runRpnt(stage, frames, mode);
    case 17: return stages.runPgplvm(stage, frames);
    case 18: return stages.runPoglm(stage, frames);
    case 16: return stages.runMrine(stage, frames, mode);
    case 19: return stages.runConditioner(stage, frames);
    case 20: return stages.runPsdnorm(stage, frames, mode);
    case 21: return stages.runBandpower(stage, frames);
    case 22: return stages.runUsleep(stage, frames, mode);
    case 23: return stages.runGopsa(stage, frames, mode);
    case 24: return stages.runTokenizer(stage, frames);
    case 25: return stages.runCodebrain(stage, frames);
    case 26: return stages.runHighpass(stage, frames, mode);
    case 27: return stages.runCrossings(stage, frames);
    case 28: return stages.runPeeler(stage, frames, mode);
    default: return unreachable();
  }
}
