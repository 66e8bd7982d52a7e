// What a stage says about itself. Generic code asks these questions, and names no stage.
import type { ZodMiniType } from "zod/mini";
import type { BinnedOutput, Input, SpikesOutput, ValuesOutput, WindowOutput } from "./ends.ts";
import type { Layout } from "./layout.ts";
import type { Port, TraceName } from "./ports.ts";
import type { CursorOptions } from "./stages/cursor.ts";
import type { Tensor } from "./tensor.ts";

export interface StageType<Options> {
  /** Its number in assembly/methods.ts. */
  readonly kind: number;
  /** Whether a fit adds it by itself, so that it is no part of a method's name. */
  readonly isImplicit?: true;
  /** Of an implicit stage that does a method's work more cheaply: the name of that method. */
  standsFor?(options: Options): string;
  /** Whether it learns from targets. */
  readonly learns?: true;
  /** Whether its target is the mean outcome that is expected (`--mean`), and not a value for each bin. */
  readonly learnsFromMean?: true;
  /** Whether it can follow drift, which needs no target. */
  readonly followsDrift?: true;
  /** Whether it can decode from LFP beside the counts, and takes gaps in either. */
  readonly takesLfp?: true;
  /** Whether its layout has a `mailbox`, through which it takes patches as it runs. */
  readonly takesPatches?: true;
  /** The output that says how surprising each bin is, as a z-score. */
  readonly surpriseOutput?: string;
  /** If threads can share out its groups of channels: the lists of its layout with a record for each. */
  readonly groupLists?: readonly string[];
  /** What to tell a user whose plan is over budget. */
  readonly shrinkHint?: string;
  /** What shortens its delay, as the start of a sentence. */
  readonly delayHint?: string;
  /** A little over what its code adds to an image for a Cortex-M4. */
  readonly codeKiB: number;
  readonly options: ZodMiniType<Options>;
  ports(options: Options): { readonly input: Port; readonly output: Port };
  /** What it reads of the front end's frames beside its own input: raw samples at their end, or the band itself. */
  taps?(options: Options): Partial<Port> | undefined;
  /** Of a stage whose work can be limited: its options with so many instructions for each sample of all channels. */
  limitedTo?(options: Options, perSample: number): Options;
  /** The most frames that it writes for this many. By default, as many. */
  framesOut?(options: Options, frames: number): number;
  /** The most that it holds its input back: in bins, or in samples of voltage. By default 0. */
  delay?(options: Options): number;
  /** What its frames end with, each on every channel of the recording, and how many samples late. */
  readonly traces?: { readonly given: readonly Trace[]; delay(options: Options): number };
  layout(options: Options): Layout;
  /** Of a decoder that steers a cursor. It then learns from observations, and takes no targets. */
  cursor?(options: Options): CursorOptions | undefined;
  /** Of a sorter: the tensors of its state that do not start at zero. */
  firstState?(options: Options): Readonly<Record<string, readonly number[]>>;
  /** Fitted to QEMU's counts for a Cortex-M4, with learning on. `spikes` is a unit's in one sample. */
  cost(options: Options, spikes: number): Partial<Work>;
  /** The network that NeuroBench's measures are taken of. */
  spikingNetwork?(options: Options): SpikingNetwork;
  /** Of a first stage: how often the pipeline could have reached a limit in a run. By default once a frame. */
  occasions?(observed: Observed<Options>): number;
  /** Its warnings about a run. Entries that are false are left out. */
  diagnose?(observed: Observed<Options>): readonly (string | false)[];
}

/** A signal that a stage gives beside its spikes. `run` writes it to the flag of the same name. */
export interface Trace {
  readonly name: TraceName;
  /** What it holds, such as "the signal less its spikes". */
  readonly help: string;
  /** Whether it is all that its model gives, so that it goes to `--output` and has no flag of its own. */
  readonly isOutput?: true;
  /** Whether it holds probabilities, and not voltage. */
  readonly isProbability?: true;
}

/** In instructions. */
export interface Work {
  /** For a frame of all channels. */
  readonly perSample: number;
  /** The same for the frame at which all that recurs falls due. By default every frame is alike. */
  readonly worstSample: number;
  readonly perBin: number;
  /** The most that `perSample` can be on any input. By default it is taken to be the same. */
  readonly mostPerSample: number;
  /** What the stage adds to the pipeline's worst hop, as a multiple of the pipeline's mean hop. */
  readonly burst: number;
}

/** Its parts are named by their paths in the stage's layout. */
export interface SpikingNetwork {
  /** The `CountReader`. The network's input is each count less that reader's baseline. */
  readonly reader: string;
  /** A cell fires when its potential is above this. */
  readonly threshold: number;
  /** The cells in each layer, by the name of its potentials. */
  readonly layers: Readonly<Record<string, number>>;
  readonly connections: readonly {
    /** A row for each source. Rows and columns past the sources and targets are no connections. */
    readonly weights: string;
    /** A layer. Without one, the sources are the channels. */
    readonly from?: string;
    readonly targets: number;
    /** Whether it carries the spikes of the bin before. */
    readonly isRecurrent?: true;
  }[];
}

/** What a model was given between two of its states. */
export interface Run {
  /** The recording's name, for messages. */
  readonly source: string;
  /** The bins or samples that were pushed. */
  readonly frames: number;
  /** The rows of output that it gave. */
  readonly outputs: number;
  readonly isFrozen: boolean;
  /** Whether all of the recording has the same label. */
  readonly hasOneLabel: boolean;
}

/** One stage's view of a run. */
export interface Observed<Options> extends Run {
  readonly options: Options;
  readonly before: Readonly<Record<string, Tensor>>;
  readonly after: Readonly<Record<string, Tensor>>;
  /** What the run added to each of its counters, by their paths in its layout. */
  readonly counters: Readonly<Record<string, number>>;
  /** These three are of the whole model. */
  readonly input: Input;
  readonly output: ValuesOutput | SpikesOutput | BinnedOutput | WindowOutput;
  readonly followsDrift: boolean;
}
