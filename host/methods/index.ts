// The host's table of methods.
import { bandpower } from "./bandpower/bandpower.ts";
import { codebrain, tokenizer } from "./codebrain/codebrain.ts";
import { comp } from "./comp/comp.ts";
import { crsae } from "./crsae/crsae.ts";
import { deconv } from "./deconv/deconv.ts";
import { fda } from "./fda/fda.ts";
import { type AFTER_GCSC, gcsc } from "./gcsc/gcsc.ts";
import { gopsa } from "./gopsa/gopsa.ts";
import { hmm } from "./hmm/hmm.ts";
import { kalman } from "./kalman/kalman.ts";
import { mrine } from "./mrine/mrine.ts";
import { multilayer } from "./multilayer/multilayer.ts";
import { pgplvm } from "./pgplvm/pgplvm.ts";
import { poglm } from "./poglm/poglm.ts";
import { psdnorm } from "./psdnorm/psdnorm.ts";
import { rpnt } from "./rpnt/rpnt.ts";
import { snn } from "./snn/snn.ts";
import { threshold } from "./threshold/threshold.ts";
import { usleep } from "./usleep/usleep.ts";
import { wiener } from "./wiener/wiener.ts";

export const DECODERS = { snn, kalman, wiener, fda, rpnt, mrine, pgplvm, poglm };
export const DETECTORS = { hmm, comp, deconv, crsae, gcsc, threshold };
export const RESTORERS = { multilayer };
export const EEG_DECODERS = { bandpower, usleep, gopsa, codebrain, tokenizer };
export const METHODS = { ...DETECTORS, ...DECODERS, ...RESTORERS, psdnorm, ...EEG_DECODERS };

export type DecoderName = keyof typeof DECODERS;
export type DetectorName = keyof typeof DETECTORS;
export type RestorerName = keyof typeof RESTORERS;
type SorterChain = DetectorName | `gcsc+${(typeof AFTER_GCSC)[number]}`;
export type VoltageMethodName = SorterChain | `${SorterChain}+${DecoderName}` | RestorerName;
export type EegDecoderName = keyof typeof EEG_DECODERS;
export type EegMethodName = "psdnorm" | EegDecoderName | `psdnorm+${EegDecoderName}`;
export type MethodName = DecoderName | VoltageMethodName | EegMethodName;
