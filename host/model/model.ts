import { slotsOf } from "./layout.ts";
import { type StageShape, layoutOf } from "./stages/index.ts";
import { ARRAYS, type Tensor, lengthOf } from "./tensor.ts";

/** The input that a model expects. */
export interface ModelInput {
  readonly kind: "counts";
  readonly channelNames: readonly string[];
  readonly binSeconds: number;
  /** A kernel gets each count times this power of two, rounded. It is 1 for ordinary counts. */
  readonly scale: number;
  /** Each channel's mean count where the model was fitted. */
  readonly meanCounts: readonly number[];
}

/** What a model decodes. A kernel's standard score z means `mean + z · deviation`. */
export interface ModelOutput {
  readonly kind: "values";
  /** The target's name in the recording that it was fitted on. */
  readonly target: string;
  readonly names: readonly string[];
  readonly mean: readonly number[];
  readonly deviation: readonly number[];
}

export interface Stage extends StageShape {
  readonly tensors: Readonly<Record<string, Tensor>>;
}

/** How a model was made. It has no effect on what the model computes. */
export type Provenance = Readonly<Record<string, unknown>>;

/** A fitted pipeline with all its state: what a model file holds. */
export interface Model {
  readonly input: ModelInput;
  readonly output: ModelOutput;
  readonly stages: readonly Stage[];
  readonly provenance: Provenance;
}

/** A stage with the given values in its tensors, rounded, and zeros in the rest. */
export function createStage(
  shape: StageShape,
  values: Readonly<Record<string, ArrayLike<number>>>,
): Stage {
  const tensors: Record<string, Tensor> = {};
  for (const [name, slot] of slotsOf(layoutOf(shape))) {
    if (!slot.isSaved) continue;
    const data = new ARRAYS[slot.dtype](lengthOf(slot.shape));
    tensors[name] = { dtype: slot.dtype, shape: slot.shape, data };
  }
  for (const [name, source] of Object.entries(values)) {
    const { data } = tensors[name];
    if (source.length !== data.length) throw new Error(`${name} has ${data.length} elements`);
    for (let index = 0; index < data.length; index++) {
      const value = Math.round(source[index]);
      data[index] = data instanceof BigInt64Array ? BigInt(value) : value;
    }
  }
  return { ...shape, tensors };
}

function counterNames(stage: Stage): string[] {
  return [...slotsOf(layoutOf(stage))]
    .filter(([, { role }]) => role === "counters")
    .map(([name]) => name);
}

/** How often each bound has bitten since the fit, by names such as "snn.first.saturated". */
export function countersOf({ stages }: Model): Record<string, number> {
  const entries = stages.flatMap((stage) =>
    counterNames(stage).map((name) => [`${stage.method}.${name}`, stage.tensors[name].data[0]]),
  );
  return Object.fromEntries(entries);
}

export function resetCounters(stage: Stage): Stage {
  const zeros = counterNames(stage).map((name) => [
    name,
    { ...stage.tensors[name], data: new Uint32Array(1) },
  ]);
  return { ...stage, tensors: { ...stage.tensors, ...Object.fromEntries(zeros) } };
}
