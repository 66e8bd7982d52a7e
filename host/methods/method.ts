// What a method says about itself. Generic code asks these questions, and names no method.
import type { Report } from "../evaluate/reports/html.ts";
import type { Eeg } from "../io/eeg/eeg.ts";
import type { AnyRecording } from "../io/kinds.ts";
import type { Recording } from "../io/recording.ts";
import type { Voltage } from "../io/voltage/voltage.ts";
import type { CountsInput, Unit, ValuesOutput, WindowOutput } from "../model/ends.ts";
import type {
  CountsModel,
  EegModel,
  Model,
  Provenance,
  Stage,
  VoltageModel,
} from "../model/model.ts";
import type { StageShape } from "../model/stages/index.ts";
import type { Progress } from "../runtime/progress.ts";
import type { FitContext } from "./context.ts";
import type { Dataset } from "./decoders/dataset.ts";
import type { Study } from "./eeg/study.ts";
import type { Excerpt } from "./frontend/excerpt.ts";
import type { Chosen, Options } from "./options.ts";
import type { Learner } from "./sorters/sorting/learner.ts";

/** Its role says where it can stand in a chain. */
export type Method = Decoder | Detector | Restorer | Normaliser | EegDecoder;

interface Described<Role, Own extends Options> {
  readonly role: Role;
  readonly summary: string;
  /** They have been checked when `fit` gets them. */
  readonly options: Own;
}

export type Shown = Partial<Pick<Report, "notes" | "charts" | "sections">>;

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

/** From counts to values, alone or after a detector. */
export interface Decoder<
  Own extends Options = Options,
  Adapting extends Options = Options,
> extends Described<"decoder", Own> {
  /** Whether it leaves the target alone unless the user names one. */
  readonly isUnsupervised?: boolean;
  /** Whether it has no use for a target at all. */
  readonly refusesTarget?: true;
  /** Whether it takes LFP beside the counts, and gaps in either. */
  readonly takesLfp?: boolean;
  /** Whether it takes features that can be negative, such as z-scores. */
  readonly takesSigned?: true;
  /** At the end of a chain, it is given the counts of the chain's binner. */
  readonly adapter?: Adapter<CountsModel, Recording, Adapting>;
  /** What it adds to the page of `fit --report`. */
  show?(model: CountsModel, recordings: readonly Recording[]): Shown | Promise<Shown>;
  fit(dataset: Dataset, context: FitContext<Own>): Fitted | Promise<Fitted>;
}

/** A front end and what finds spikes after it. */
export interface DetectorStages {
  readonly stages: readonly Stage[];
  readonly units: readonly Unit[];
  readonly settings: Provenance;
}

export interface Detection {
  /** From the most accurate to the smallest. */
  readonly variants: readonly {
    readonly shapes: readonly StageShape[];
    build(): DetectorStages | Promise<DetectorStages>;
  }[];
  readonly warnings: readonly string[];
  /** More for the model's provenance. */
  readonly notes?: Provenance | undefined;
}

/** From voltage to spikes. */
export interface Detector<Own extends Options = Options> extends Described<"detector", Own> {
  /** How a sorter learns one group of channels. A thread finds it here, by the method's name. */
  readonly learner?: Learner;
  /** Whether it can sort the signal that a `Cleaner` hands on. */
  readonly takesCleaned?: true;
  /** Fits it to clean the signal for the sorter that has this learner. */
  fitBefore?(next: Learner, excerpt: Excerpt, context: FitContext<Own>): Promise<Detection>;
  fit(excerpt: Excerpt, context: FitContext<Own>): Promise<Detection>;
}

type With<Type, Name extends keyof Type> = Type & Required<Pick<Type, Name>>;

/** A sorter that can also stand before a `Matcher`. */
export type Cleaner<Own extends Options = Options> = With<Detector<Own>, "fitBefore">;
export type Matcher<Own extends Options = Options> = With<
  Detector<Own>,
  "takesCleaned" | "learner"
>;

/** From voltage to better voltage. It stands alone. */
export interface Restorer<
  Own extends Options = Options,
  Adapting extends Options = Options,
> extends Described<"restorer", Own> {
  readonly adapter?: Adapter<VoltageModel, Voltage, Adapting>;
  /** The whole page of `fit --report`. */
  report(
    model: VoltageModel,
    recordings: readonly Voltage[],
    onProgress?: Progress,
  ): Promise<string>;
  fit(recordings: readonly Voltage[], context: FitContext<Own>): Promise<VoltageModel>;
}

interface OfEeg<Adapting extends Options> {
  readonly adapter?: Adapter<EegModel, Eeg, Adapting>;
  /** What it adds to the page of `fit --report`. */
  show?(model: EegModel): Shown;
}

export interface Normalised {
  /** As the decoder after it sees the recordings. */
  readonly study: Study;
  readonly stages: readonly Stage[];
  readonly settings: Provenance;
}

/** From EEG to EEG, alone or before an `EegDecoder`. */
export interface Normaliser<Own extends Options = Options, Adapting extends Options = Options>
  extends Described<"normaliser", Own>, OfEeg<Adapting> {
  fit(study: Study, isLast: boolean, context: FitContext<Own>): Promise<Normalised>;
}

export interface EegFitted extends Pick<Fitted, "stage" | "settings" | "notes"> {
  readonly output: Omit<WindowOutput, "binSeconds" | "windowSeconds">;
  readonly warnings?: readonly string[];
}

/** From EEG to values for each window. */
export interface EegDecoder<Own extends Options = Options, Adapting extends Options = Options>
  extends Described<"eegDecoder", Own>, OfEeg<Adapting> {
  fit(study: Study, context: FitContext<Own>): Promise<EegFitted>;
}

export interface Adapted<Kind extends Model = Model> {
  readonly model: Kind;
  /** If not, the model is the one that was given. */
  readonly hasHelped: boolean;
  /** What the method judges by, on signal that it held out. Lower is better. */
  readonly measure: string;
  readonly before: number;
  readonly after: number;
  /** From a method that takes patches, where it has helped: the same change, for a running device. */
  readonly patch?: Uint8Array;
}

export type AdaptContext<Own = Options> = Chosen<Own> & {
  readonly seed: number;
  readonly onProgress: Progress;
};

/** Recalibrates a model from recordings with no labels. A chain is adapted by its last method that can. */
export interface Adapter<
  Kind extends Model = Model,
  Input = AnyRecording,
  Own extends Options = Options,
> {
  readonly options: Own;
  /** Refuses what can be told before any recording is read. */
  check?(model: Model, options: Chosen<Own>): void;
  adapt(
    model: Kind,
    recordings: readonly Input[],
    context: AdaptContext<Own>,
  ): Promise<Adapted<Kind>>;
}
