// Checks a model before a kernel sees it. Kernels check nothing themselves.
import * as z from "zod/mini";
import {
  binSecondsOf,
  channelsOf,
  inputSchema,
  outputSchema,
  problemWithInput,
  sampleRateOf,
} from "./ends.ts";
import { InputError } from "./errors.ts";
import { type Slot, slotsOf } from "./layout.ts";
import type { Model, Stage } from "./model.ts";
import { type Port, canFeed } from "./ports.ts";
import { STAGES, cursorOf, isStage, layoutOf } from "./stages/index.ts";
import { ARRAYS, type Tensor, lengthOf } from "./tensor.ts";

/** Above what any stage counts in a bin. */
const BIN_SAMPLES_MAX = 2 ** 21;

const description = z.object({
  input: inputSchema,
  output: outputSchema,
  stages: z.array(z.object({ method: z.string() })).check(z.minLength(1)),
  provenance: z.record(z.string(), z.unknown()),
});

/** Throws unless the model's description, options and tensors all agree with each other. */
export function validateModel(model: Model, name: string): void {
  const problem = problemWith(model);
  if (problem) throw new InputError(`${name} is not a valid model: ${problem}. Fit it again.`);
}

function problemWith(model: Model): string | undefined {
  const malformed = mismatch(description, model, "");
  if (malformed) return malformed;

  for (const { method, options } of model.stages) {
    if (!isStage(method)) {
      return `its method, ${JSON.stringify(method)}, is unknown to this version of Spikelet`;
    }
    const badOption = mismatch(STAGES[method].options, options, `${method} option `);
    if (badOption) return badOption;
  }
  const ports = model.stages.map(({ method, options }) => STAGES[method].ports(options));
  const gap = ports.findIndex(({ input }, at) => at > 0 && !canFeed(ports[at - 1].output, input));
  if (gap > 0) return `${model.stages[gap].method} cannot follow ${model.stages[gap - 1].method}`;
  const untapped = model.stages.find(({ method, options }) =>
    Object.entries(STAGES[method].taps?.(options) ?? {}).some(
      ([name, value]) => ports[0].output[name as keyof Port] !== value,
    ),
  );
  if (untapped) return `the front end does not pass on the samples that ${untapped.method} needs`;
  return (
    problemWithInput(model.input, ports[0].input) ??
    problemWithOutput(
      model,
      ports.map(({ output }) => output),
    ) ??
    problemWithUnits(model) ??
    problemWithBins(model) ??
    model.stages.map(problemWithTensors).find((problem) => problem !== undefined)
  );
}

function problemWithOutput({ output, stages }: Model, ports: readonly Port[]): string | undefined {
  const { kind, width } = ports[ports.length - 1];
  if (output.kind !== kind) return `its last stage does not give ${output.kind}`;
  if ("meaning" in output !== (ports[0].kind === "samples"))
    return "only a model of EEG has windows";
  const units = ports.find((port) => port.kind === "spikes")?.width;
  if (("units" in output ? output.units.length : undefined) !== units) {
    return `it does not describe ${units ?? 0} units`;
  }
  const axes = cursorOf(stages[stages.length - 1])?.axes;
  if (("workspace" in output ? output.workspace?.length : undefined) !== axes)
    return `it does not describe a workspace of ${axes ?? 0} axes`;
  const lists = output.kind === "values" ? [output.names, output.mean, output.deviation] : [];
  return lists.every(({ length }) => length === width)
    ? undefined
    : `it does not describe ${width} outputs`;
}

function problemWithUnits({ input, output }: Model): string | undefined {
  const at = ("units" in output ? output.units : []).findIndex(
    ({ channel, channels, waveform }) =>
      waveform.length > channels.length ||
      [channel, ...channels].some((own) => own >= channelsOf(input)),
  );
  return at < 0 ? undefined : `unit ${at} lies on a channel that the input lacks`;
}

function problemWithBins(model: Model): string | undefined {
  const [rate, binSeconds] = [sampleRateOf(model.input), binSecondsOf(model)];
  if (rate === undefined || binSeconds === undefined) return undefined;
  const samples = Math.round(binSeconds * rate);
  return samples >= 1 && samples <= BIN_SAMPLES_MAX
    ? undefined
    : `its bins of ${binSeconds} s hold ${samples} samples, and not from 1 to ${BIN_SAMPLES_MAX}`;
}

function mismatch(schema: z.ZodMiniType, value: unknown, label: string): string | undefined {
  const issue = schema.safeParse(value).error?.issues[0];
  if (!issue) return undefined;
  const path = issue.code === "unrecognized_keys" ? [...issue.path, issue.keys[0]] : issue.path;
  return `${label}${JSON.stringify(path.join("."))} is missing, unknown or out of range`;
}

function problemWithTensors(stage: Stage): string | undefined {
  const slots = slotsOf(layoutOf(stage));
  const extra = Object.keys(stage.tensors).find((name) => !slots.get(name)?.isSaved);
  if (extra !== undefined) return `${stage.method} has no tensor called ${JSON.stringify(extra)}`;
  for (const [name, slot] of slots) {
    const problem = slot.isSaved && problemWithTensor(stage.tensors[name], slot);
    if (problem) return `tensor ${name} ${problem}`;
  }
  return undefined;
}

function problemWithTensor(tensor: Tensor | undefined, slot: Slot): string | undefined {
  if (!tensor) return "is missing";
  const { dtype, shape, data } = tensor;
  const fits = data instanceof ARRAYS[slot.dtype] && data.length === lengthOf(slot.shape);
  if (!fits || dtype !== slot.dtype || shape.join() !== slot.shape.join()) {
    return `should be ${slot.dtype} [${slot.shape.join(", ")}]`;
  }
  for (let index = 0; slot.rangeAt && index < data.length; index++) {
    const [least, most] = slot.rangeAt(index) ?? [-Infinity, Infinity];
    if (!(data[index] >= least && data[index] <= most))
      return `holds ${data[index]}, outside ${least} to ${most}`;
  }
  return undefined;
}
