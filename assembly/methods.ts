// The device's table of methods. host/model/stages/index.ts gives each the same number.
import { Stage } from "./core/stage";
import {
  runBandpower,
  runBinner,
  runCodebrain,
  runComp,
  runConditioner,
  runCrsae,
  runDeconv,
  runFda,
  runFrontend,
  runGcsc,
  runGopsa,
  runHmm,
  runKalman,
  runMrine,
  runMultilayer,
  runNir,
  runPgplvm,
  runPoglm,
  runPsdnorm,
  runRpnt,
  runSnn,
  runThreshold,
  runTokenizer,
  runUsleep,
  runWiener,
} from "./stages";

const enum Kind {
  Snn = 1,
  Kalman = 2,
  Wiener = 3,
  Frontend = 4,
  Hmm = 5,
  Comp = 6,
  Threshold = 7,
  Binner = 8,
  Nir = 9,
  Deconv = 10,
  Crsae = 11,
  Gcsc = 12,
  Multilayer = 13,
  Fda = 14,
  Rpnt = 15,
  Mrine = 16,
  Pgplvm = 17,
  Poglm = 18,
  Conditioner = 19,
  Psdnorm = 20,
  Bandpower = 21,
  Usleep = 22,
  Gopsa = 23,
  Tokenizer = 24,
  Codebrain = 25,
}

export function runStage(stage: Stage, frames: i32, mode: i32): i32 {
  switch (stage.kind) {
    case Kind.Snn:
      return runSnn(stage, frames, mode);
    case Kind.Kalman:
      return runKalman(stage, frames);
    case Kind.Wiener:
      return runWiener(stage, frames);
    case Kind.Frontend:
      return runFrontend(stage, frames, mode);
    case Kind.Hmm:
      return runHmm(stage, frames, mode);
    case Kind.Comp:
      return runComp(stage, frames, mode);
    case Kind.Threshold:
      return runThreshold(stage, frames);
    case Kind.Binner:
      return runBinner(stage, frames);
    case Kind.Nir:
      return runNir(stage, frames);
    case Kind.Deconv:
      return runDeconv(stage, frames, mode);
    case Kind.Crsae:
      return runCrsae(stage, frames, mode);
    case Kind.Gcsc:
      return runGcsc(stage, frames, mode);
    case Kind.Multilayer:
      return runMultilayer(stage, frames);
    case Kind.Fda:
      return runFda(stage, frames, mode);
    case Kind.Rpnt:
      return runRpnt(stage, frames, mode);
    case Kind.Pgplvm:
      return runPgplvm(stage, frames);
    case Kind.Poglm:
      return runPoglm(stage, frames);
    case Kind.Mrine:
      return runMrine(stage, frames, mode);
    case Kind.Conditioner:
      return runConditioner(stage, frames);
    case Kind.Psdnorm:
      return runPsdnorm(stage, frames, mode);
    case Kind.Bandpower:
      return runBandpower(stage, frames);
    case Kind.Usleep:
      return runUsleep(stage, frames, mode);
    case Kind.Gopsa:
      return runGopsa(stage, frames, mode);
    case Kind.Tokenizer:
      return runTokenizer(stage, frames);
    case Kind.Codebrain:
      return runCodebrain(stage, frames);
    default:
      return unreachable();
  }
}
