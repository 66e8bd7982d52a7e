// The host's table of methods.
import { bandpower } from "./eeg/bandpower/bandpower.ts";
import { codebrain, tokenizer } from "./eeg/codebrain/codebrain.ts";
import { comp } from "./sorters/comp/comp.ts";
import { crsae } from "./sorters/crsae/crsae.ts";
import { deconv } from "./sorters/deconv/deconv.ts";
import { fda } from "./decoders/fda/fda.ts";
import { type AFTER_GCSC, gcsc } from "./sorters/gcsc/gcsc.ts";
import { gopsa } from "./eeg/gopsa/gopsa.ts";
import { hmm } from "./sorters/hmm/hmm.ts";
import { kalman } from "./decoders/kalman/kalman.ts";
import { mrine } from "./decoders/mrine/mrine.ts";
import { multilayer } from "./restorers/multilayer/multilayer.ts";
import { pgplvm } from "./decoders/pgplvm/pgplvm.ts";
import { poglm } from "./decoders/poglm/poglm.ts";
import { psdnorm } from "./eeg/psdnorm/psdnorm.ts";
import { rpnt } from "./decoders/rpnt/rpnt.ts";
import { snn } from "./decoders/snn/snn.ts";
import { threshold } from "./sorters/threshold/threshold.ts";
import { usleep } from "./eeg/usleep/usleep.ts";
import { wiener } from "./decoders/wiener/wiener.ts";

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
