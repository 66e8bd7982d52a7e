import type { Device } from "../model/device.ts";
import type { CountsInput, Unit, ValuesOutput, WindowOutput } from "../model/ends.ts";
import type { CountsModel, EegModel, Provenance, Stage, VoltageModel } from "../model/model.ts";
import type { StageShape } from "../model/stages/index.ts";
import type { Scheme } from "../model/stages/poglm.ts";
import type { Recording } from "../io/recording.ts";
import type { Voltage } from "../io/voltage/voltage.ts";
import type { Report } from "../evaluate/reports/html.ts";
import type { Progress } from "../runtime/progress.ts";
import type { Dataset } from "./decoders/dataset.ts";
import type { EegChoices } from "./eeg/choices.ts";
import type { Study } from "./eeg/study.ts";
import type { FrontendChoices } from "./frontend/conditioning.ts";
import type { Excerpt } from "./frontend/excerpt.ts";
import type { Grouping } from "./frontend/groups.ts";
import type { NetworkChoices } from "./networks/choices.ts";
import type { LawName, Objective } from "./decoders/poglm/design.ts";
import type { RpntChoices } from "./decoders/rpnt/choices.ts";

/** The options that only some methods take. */
export interface MethodOptions extends FrontendChoices, NetworkChoices, RpntChoices, EegChoices {
  /** The channels that are sorted or restored together. By default those that lie close or see the same spikes. */
  readonly group?: Grouping;
  /** deconv, crsae, gcsc: the steps of FISTA in each hop, a multiple of 8. multilayer: those of ADMM in each block. */
  readonly steps?: number;
  /** crsae: works as hard on silence as on spikes, so that every hop takes the same time. */
  readonly constantCost?: boolean;
  /** multilayer: the converter's step, in the recording's units. By default it is read from the samples. */
  readonly converterStep?: number;
  /** multilayer: the rank of the patches that the model takes, 2 by default. */
  readonly rank?: number;
  /** threshold: in deviations of the noise, with the spikes' sign. By default 4, on their side. */
  readonly threshold?: number;
  /** snn: the learning rule. */
  readonly rule?: "paper" | "lean";
  /** snn: by its own rule, which is the default, or through time, which is slower and more accurate. */
  readonly train?: "local" | "bptt";
  /** snn: the cells in its two hidden layers, each a multiple of 8. */
  readonly hidden?: readonly [number, number];
  /** A network's most passes over the recording. With 0 the weights stay random. */
  readonly passes?: number;
  /** snn: a factor on the rate at which the fitted model goes on learning. */
  readonly learningRate?: number;
  /** fda: lets the input means follow the signal as it runs. */
  readonly followMeans?: boolean;
  /** The bins of history. */
  readonly lags?: number;
  /** pgplvm: the filter's points along each latent, a multiple of 4. */
  readonly grid?: number;
  /** pgplvm: the first guesses at the latent's path that the fit tries. */
  readonly starts?: number;
  /** In seconds. pgplvm: the latent's time constant, by default learned. psdnorm, usleep: that of following, 300 by default. */
  readonly timescale?: number;
  /** poglm: what the hidden units' posterior looks at, "forward-backward" by default. */
  readonly scheme?: Scheme;
  /** poglm: the law of a hidden count while it is fitted, "exponential" by default. */
  readonly law?: LawName;
  /** poglm: "joint", the default, adds the device's prediction to the variational "bound". */
  readonly objective?: Objective;
  /** mrine: leaves out the LFP of a recording, or of voltage. */
  readonly spikesOnly?: boolean;
}

export interface FitContext extends MethodOptions {
  readonly target: string;
  /** Whether the user named it. */
  readonly isTargetGiven: boolean;
  readonly binSeconds?: number | undefined;
  /** Undefined when the user gave none. */
  readonly budgetBytes: number | undefined;
  /** The stages before this one, which share the budget. */
  readonly upstream: readonly StageShape[];
  /** The device to keep up with, and the rate of its voltage. */
  readonly device?: Device;
  readonly sampleRate?: number;
  readonly seed: number;
  readonly threads: number;
  readonly progress: Progress;
}

export interface Fitted {
  readonly stage: Stage;
  /** Mean R² on the validation bins, before they too were fitted. */
  readonly validationR2: number;
  /** What was chosen, for people to read. */
  readonly settings: Provenance;
  /** In place of the dataset's, from a method that takes or gives something else. */
  readonly input?: CountsInput;
  readonly output?: ValuesOutput;
  /** More for the model's provenance, such as `warnings`, or the `history` that `train` gives. */
  readonly notes?: Provenance;
}

export interface Method {
  readonly summary: string;
  readonly options: readonly (keyof MethodOptions)[];
}

export type Shown = Partial<Pick<Report, "notes" | "charts" | "sections">>;

/** The host's half of a method from counts to values. */
export interface Decoder extends Method {
  /** Whether it leaves the target alone unless the user names one. */
  readonly isUnsupervised?: boolean;
  /** Whether it has no use for a target at all. */
  readonly refusesTarget?: boolean;
  /** Whether it takes LFP beside the counts, and gaps in either. */
  readonly takesLfp?: boolean;
  /** What it adds to the page of `fit --report`. */
  show?(model: CountsModel, recordings: readonly Recording[]): Shown | Promise<Shown>;
  fit(dataset: Dataset, context: FitContext): Fitted | Promise<Fitted>;
}

/** A front end and what finds spikes after it. */
export interface DetectorStages {
  readonly stages: readonly Stage[];
  readonly units: readonly Unit[];
  readonly settings: Provenance;
}

export interface Detection {
  /** From the most accurate to the smallest. */
  readonly variants: readonly { readonly shapes: readonly StageShape[]; build(): DetectorStages }[];
  readonly warnings: readonly string[];
}

/** The host's half of a method from voltage to spikes. */
export interface Detector extends Method {
  fit(excerpt: Excerpt, context: FitContext): Promise<Detection>;
}

/** The host's half of a method from voltage to better voltage. It stands alone. */
export interface Restorer extends Method {
  fit(recordings: readonly Voltage[], context: FitContext): Promise<VoltageModel>;
}

export interface EegFitted extends Pick<Fitted, "stage" | "settings" | "notes"> {
  readonly output: Omit<WindowOutput, "binSeconds" | "windowSeconds">;
  readonly warnings?: readonly string[];
}

/** The host's half of a method from EEG to values for each window. */
export interface EegDecoder extends Method {
  /** What it adds to the page of `fit --report`. */
  show?(model: EegModel): Shown;
  fit(study: Study, context: FitContext): Promise<EegFitted>;
}
