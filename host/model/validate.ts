// Checks a model before a kernel sees it. Kernels check nothing themselves.
import * as z from "zod/mini";
import { InputError } from "./errors.ts";
import { type Slot, slotsOf } from "./layout.ts";
import type { Model, Stage } from "./model.ts";
import { STAGES, isMethod, layoutOf } from "./stages/index.ts";
import { ARRAYS, type Tensor, lengthOf } from "./tensor.ts";

const positive = z.number().check(z.positive());

const description = z.object({
  input: z.strictObject({
    kind: z.literal("counts"),
    channelNames: z.array(z.string()),
    binSeconds: positive,
    scale: positive,
    meanCounts: z.array(z.number().check(z.gte(0))),
  }),
  output: z.strictObject({
    kind: z.literal("values"),
    target: z.string(),
    names: z.array(z.string()),
    mean: z.array(z.number()),
    deviation: z.array(positive),
  }),
  // Every method is a decoder from counts to values, so none can follow another.
  stages: z.tuple([z.object({ method: z.string() })]),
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

  const [stage] = model.stages;
  if (!isMethod(stage.method)) {
    return `its method, ${JSON.stringify(stage.method)}, is unknown to this version of Spikelet`;
  }
  const badOption = mismatch(
    STAGES[stage.method].options,
    stage.options,
    `${stage.method} option `,
  );
  if (badOption) return badOption;

  const { channels, outputs } = stage.options;
  const { names, mean, deviation } = model.output;
  if ([model.input.channelNames, model.input.meanCounts].some((list) => list.length !== channels)) {
    return `it does not describe ${channels} channels`;
  }
  if ([names, mean, deviation].some((list) => list.length !== outputs)) {
    return `it does not describe ${outputs} outputs`;
  }
  return problemWithTensors(stage);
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
  if (!slot.range) return undefined;
  const [least, most] = slot.range;
  for (const value of data) {
    if (value < least || value > most) return `holds ${value}, outside ${least} to ${most}`;
  }
  return undefined;
}
