// The table of methods that can be recalibrated without labels.
import type { Model, VoltageModel } from "../model/model.ts";
import type { StageName } from "../model/stages/index.ts";
import type { AnyRecording } from "../io/kinds.ts";
import type { Voltage } from "../io/voltage/voltage.ts";
import type { Progress } from "../runtime/progress.ts";
import { eegAdapter } from "./eeg/adapter.ts";
import { fdaAdapter } from "./decoders/fda/adapter.ts";
import { inUnitsOf } from "./frontend/rescale.ts";
import { adaptMultilayer } from "./restorers/multilayer/adapt.ts";

export interface AdaptOptions {
  /** The same seed, options and recordings give the same model. It is 0 by default. */
  readonly seed?: number;
  /** fda: aligns by the flow's own likelihood, and uses no sample of the recording that it was fitted on. */
  readonly sourceFree?: boolean;
  /** gopsa: the mean outcome that is expected in the recordings. */
  readonly mean?: number;
  readonly onProgress?: Progress;
}

export interface Adapted<Kind extends Model = Model> {
  readonly model: Kind;
  /** If not, the model is the one that was given. */
  readonly hasHelped: boolean;
  /** What the method judges by, on signal that it held out. Lower is better. */
  readonly measure: string;
  readonly before: number;
  readonly after: number;
  /** For multilayer, where it has helped: the same change, for a running device. */
  readonly patch?: Uint8Array;
}

export interface Adapter {
  /** Those that only some methods take. */
  readonly options: readonly (keyof AdaptOptions)[];
  /** The recordings are of the model's kind. */
  adapt(
    model: Model,
    recordings: readonly AnyRecording[],
    options: AdaptOptions & Required<Pick<AdaptOptions, "seed" | "onProgress">>,
  ): Promise<Adapted>;
}

export const ADAPTERS: Readonly<Partial<Record<StageName, Adapter>>> = {
  fda: fdaAdapter,
  gopsa: eegAdapter,
  psdnorm: eegAdapter,
  usleep: eegAdapter,
  multilayer: {
    options: [],
    async adapt(given, recordings, options) {
      const voltages = recordings as Voltage[];
      const { model: scaled } = await inUnitsOf(voltages[0], given as VoltageModel);
      const { model, patch, bitsBefore, bitsAfter } = await adaptMultilayer(
        scaled,
        voltages,
        options,
      );
      const figures = {
        measure: "the bits to name a held-out sample",
        before: bitsBefore,
        after: bitsAfter,
      };
      return {
        model: { ...model, input: given.input } as Model,
        hasHelped: patch !== undefined,
        ...figures,
        patch,
      };
    },
  },
};
