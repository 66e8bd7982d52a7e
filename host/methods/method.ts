import type { Provenance, Stage } from "../model/model.ts";
import type { Progress } from "../runtime/progress.ts";
import type { Dataset } from "./dataset.ts";

/** The options that only some methods take. */
export interface MethodOptions {
  /** snn: the learning rule. */
  readonly rule?: "paper" | "lean";
  /** snn: the cells in its two hidden layers, each a multiple of 8. */
  readonly hidden?: readonly [number, number];
  /** snn: the most passes over the recording. With 0 the weights stay random. */
  readonly passes?: number;
  /** snn: a factor on the rate at which the fitted model goes on learning. */
  readonly learningRate?: number;
  /** wiener: the bins of history. */
  readonly lags?: number;
}

export interface FitContext extends MethodOptions {
  /** Undefined when the user gave none. */
  readonly budgetBytes: number | undefined;
  readonly seed: number;
  readonly progress: Progress;
}

export interface Fitted {
  readonly stage: Stage;
  /** Mean R² on the validation bins, before they too were fitted. */
  readonly validationR2: number;
  /** What was chosen, for people to read. */
  readonly settings: Provenance;
}

/** The host's half of a method. */
export interface Method {
  readonly summary: string;
  readonly options: readonly (keyof MethodOptions)[];
  fit(dataset: Dataset, context: FitContext): Fitted | Promise<Fitted>;
}
