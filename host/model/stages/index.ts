// The model format's table of stages. assembly/methods.ts gives each the same number.
import type { Layout, StageType } from "../layout.ts";
import { bandpower } from "./bandpower.ts";
import { binner } from "./binner.ts";
import { codebrain, tokenizer } from "./codebrain.ts";
import { comp } from "./comp.ts";
import { conditioner } from "./conditioner.ts";
import { crsae } from "./crsae.ts";
import { deconv } from "./deconv.ts";
import { fda } from "./fda.ts";
import { frontend } from "./frontend.ts";
import { gcsc } from "./gcsc.ts";
import { gopsa } from "./gopsa.ts";
import { hmm } from "./hmm.ts";
import { kalman } from "./kalman.ts";
import { mrine } from "./mrine.ts";
import { multilayer } from "./multilayer.ts";
import { nir } from "./nir.ts";
import { pgplvm } from "./pgplvm.ts";
import { poglm } from "./poglm.ts";
import { psdnorm } from "./psdnorm.ts";
import { rpnt } from "./rpnt.ts";
import { snn } from "./snn.ts";
import { threshold } from "./threshold.ts";
import { usleep } from "./usleep.ts";
import { wiener } from "./wiener.ts";

const TABLE = {
  snn,
  kalman,
  wiener,
  frontend,
  hmm,
  comp,
  threshold,
  binner,
  nir,
  deconv,
  crsae,
  gcsc,
  multilayer,
  fda,
  rpnt,
  pgplvm,
  poglm,
  mrine,
  conditioner,
  psdnorm,
  bandpower,
  usleep,
  gopsa,
  tokenizer,
  codebrain,
};

export type StageName = keyof typeof TABLE;

/** A stage before it has tensors: enough to plan its memory. */
export interface StageShape {
  readonly method: StageName;
  /** The sizes, and the integer constants, that its kernel is given. */
  readonly options: object;
}

export const STAGES: Readonly<Record<StageName, StageType<StageShape["options"]>>> = TABLE;

export function isStage(name: string): name is StageName {
  return Object.hasOwn(STAGES, name);
}

export function layoutOf(stage: StageShape): Layout {
  return STAGES[stage.method].layout(stage.options);
}
