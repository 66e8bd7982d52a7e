import type {
  BinnedOutput,
  CountsInput,
  EegInput,
  SpikesOutput,
  ValuesOutput,
  VoltageInput,
  WindowOutput,
} from "./ends.ts";
import { InputError } from "./errors.ts";
import { COUNTER_MAX, slotsOf } from "./layout.ts";
import { STAGES, type StageShape, cursorOf, layoutOf, takesTargets } from "./stages/index.ts";
import { ARRAYS, type Tensor, lengthOf } from "./tensor.ts";

export interface Stage extends StageShape {
  readonly tensors: Readonly<Record<string, Tensor>>;
}

/** How a model was made. It has no effect on what the model computes. */
export type Provenance = Readonly<Record<string, unknown>>;

interface Fitted<Input, Output> {
  readonly input: Input;
  readonly output: Output;
  readonly stages: readonly Stage[];
  readonly provenance: Provenance;
}

/** A decoder of binned counts. */
export type CountsModel = Fitted<CountsInput, ValuesOutput>;

/** A sorter or a detector, alone or before a decoder. */
export type VoltageModel = Fitted<VoltageInput, SpikesOutput | BinnedOutput>;

/** A classifier, a regressor or an encoder of EEG, or a normaliser alone. */
export type EegModel = Fitted<EegInput, WindowOutput>;

/** A fitted pipeline with all its state: what a model file holds. */
export type Model = CountsModel | VoltageModel | EegModel;

export function takesVoltage(model: Model): model is VoltageModel {
  return model.input.kind === "voltage";
}

export function takesEeg(model: Model): model is EegModel {
  return model.input.kind === "eeg";
}

export function takesCounts(model: Model): model is CountsModel {
  return model.input.kind === "counts";
}

/** Each kind of input as a message calls it, and the class that runs it. */
const INPUTS = {
  counts: ["binned counts", "Pipeline"],
  voltage: ["raw voltage", "VoltagePipeline"],
  eeg: ["EEG", "EegPipeline"],
};

export function inputNameOf({ kind }: Pick<Model["input"], "kind">): string {
  return INPUTS[kind][0];
}

/** Refuses a model that was given to the wrong class. */
export function checkInput(model: Model, kind: Model["input"]["kind"]): void {
  if (model.input.kind === kind) return;
  const [input, pipeline] = INPUTS[model.input.kind];
  throw new InputError(`${methodOf(model)} takes ${input}. Load it with ${pipeline}.load.`);
}

/** As `fit` is given it: the names of its stages, joined by "+". */
export function methodOf({ stages }: Model): string {
  const nameOf = ({ method, options }: Stage): string | [] =>
    STAGES[method].standsFor?.(options) ?? (STAGES[method].isImplicit ? [] : method);
  return stages.flatMap(nameOf).join("+");
}

/** Whether `--learn` changes it: by targets, by observations of a cursor, or by following drift. */
export function canLearn({ stages }: Model): boolean {
  return stages.some(
    (own) => takesTargets(own) || cursorOf(own) || STAGES[own.method].followsDrift,
  );
}

/** A stage with the given values in its tensors, rounded to their types, and zeros in the rest. */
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
    // A list with no records has no tensors.
    if (source.length === 0 && !(name in tensors)) continue;
    const { data } = tensors[name];
    if (source.length !== data.length) throw new Error(`${name} has ${data.length} elements`);
    if (data instanceof Float32Array) data.set(source);
    else if (data instanceof BigInt64Array)
      data.set(Array.from(source, (value) => BigInt(Math.round(value))));
    else for (let index = 0; index < data.length; index++) data[index] = Math.round(source[index]);
  }
  return { ...shape, tensors };
}

function counterNames(stage: Stage): string[] {
  return [...slotsOf(layoutOf(stage))]
    .filter(([, { role }]) => role === "counters")
    .map(([name]) => name);
}

/** How often each limit has been reached since the fit, by the stage's name and the counter's path. */
export function countersOf({ stages }: Pick<Model, "stages">): Record<string, number> {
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

/** The stage with the counts of an earlier state added to its own. A counter stops at its largest value. */
export function addCounters(stage: Stage, earlier: Stage): Stage {
  const sums = counterNames(stage).map((name) => {
    const sum = Number(stage.tensors[name].data[0]) + Number(earlier.tensors[name].data[0]);
    return [name, { ...stage.tensors[name], data: Uint32Array.of(Math.min(sum, COUNTER_MAX)) }];
  });
  return { ...stage, tensors: { ...stage.tensors, ...Object.fromEntries(sums) } };
}

/** Whether any of its kernels computes in floating point. */
export function usesFloats({ stages }: Pick<Model, "stages">): boolean {
  return stages.some((stage) =>
    [...slotsOf(layoutOf(stage)).values()].some(({ dtype }) => dtype === "F32"),
  );
}
