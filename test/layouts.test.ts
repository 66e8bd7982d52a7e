// A stage's layout on the host must be its kernel's class, field for field.
import { describe, expect, it } from "vitest";
import { Random } from "../host/math/random.ts";
import { mapArena } from "../host/model/arena-map.ts";
import { Part, Slot } from "../host/model/layout.ts";
import { STAGES } from "../host/model/stages/index.ts";
import { type KernelType, type Kernels, readKernels } from "./support/kernel-classes.ts";
import { STORED } from "./support/stored.ts";
import { variantsOf } from "./support/variants.ts";

const VARIANT_STEPS = 300;
const nameOf = (type: KernelType): string =>
  type.name + (type.arguments.length ? `<${type.arguments.map(nameOf).join(", ")}>` : "");

/** A view's record is an address and then a size for each dimension, so its class gives its rank. */
const isView = ({ fields }: KernelType): boolean => ["data", "run"].includes(fields?.[0]?.name);

/** The views whose class does not itself give the element type or the ranks of their slots. */
const VIEWS = {
  Counter: { element: "u32" },
  Events: { element: "i32", ranks: [1] },
  Table: { element: "i16" },
  Tiles: { ranks: [1, 2] },
};
/** A model file has no u64, and a v128 is four f32. */
const DTYPES = { u64: "I64", v128: "F32" };

function slotFaults(slot: Slot | Part, type: KernelType, path: string): string[] {
  const { dtype } = slot instanceof Part ? slot.whole : slot;
  const { shape } = slot;
  const fault = [`${path} is ${nameOf(type)} in the kernel, but ${dtype}[${shape}] on the host`];
  if (!isView(type)) return fault;
  const { element = type.arguments[0].name, ranks = [type.fields.length - 1] } =
    VIEWS[type.name] ?? {};
  const isTooNarrow = type.name === "Table" && 2 * shape[1] < type.arguments[0].bytes;
  const isAlike = dtype === (DTYPES[element] ?? element.toUpperCase());
  return isAlike && ranks.includes(shape.length) && !isTooNarrow ? [] : fault;
}

/** The kernel reads these weights as bytes when they come with scales. */
function fieldType(path: string, type: KernelType, record): KernelType {
  const holdsBytes = path === "Dense.weights" && record.scales;
  return holdsBytes ? { ...type, arguments: [{ ...type.arguments[0], name: "i8" }] } : type;
}

/** `filled` notes, for each field of each class, whether any layout has put something there. */
function faultsOf(field, type: KernelType, path: string, filled = new Map()): string[] {
  const differs = (host) => [`${path} is ${nameOf(type)} in the kernel, but ${host} on the host`];
  if (field === null) return type.isNullable ? [] : differs("null");
  if (typeof field !== "object")
    return Number.isInteger(field) && /^[iu]32$/.test(type.name) ? [] : differs(field);
  if (field instanceof Slot || field instanceof Part) return slotFaults(field, type, path);
  if (Array.isArray(field)) {
    if (type.name !== "Vector") return differs("a list");
    return field.flatMap((record) => faultsOf(record, type.arguments[0], path, filled));
  }
  if (!type.fields || isView(type)) return differs("a record");
  const [hosts, kernels] = [Object.keys(field), type.fields.map(({ name }) => name)];
  const at = [...kernels, undefined].findIndex((name, index) => name !== hosts[index]);
  if (at >= 0) {
    const [kernel, host] = [kernels, hosts].map((names) => names[at] ?? "absent");
    return [`Field ${at} of ${type.name} is ${kernel} in the kernel, but ${host} on the host`];
  }
  return type.fields.flatMap(({ name, offset, type: inner }, index) => {
    const own = `${type.name}.${name}`;
    if (offset !== 4 * index)
      return [`${own} is at byte ${offset}, but at ${4 * index} on the host`];
    filled.set(own, filled.get(own) || (field[name] !== null && field[name]?.length !== 0));
    return faultsOf(field[name], fieldType(own, inner, field), own, filled);
  });
}

/** Each stage's layouts: for its stored options, and for others that its schema allows. */
const LAYOUTS = Object.fromEntries(
  Object.entries(STAGES).map(([method, type]) => {
    const stored = STORED.flatMap(({ model }) => model.stages).filter(
      (own) => own.method === method,
    );
    const variants = stored.flatMap(({ options }, seed) =>
      variantsOf(type.options, options, VARIANT_STEPS / stored.length, new Random(seed)),
    );
    return [method, variants.map((options) => type.layout(options))];
  }),
);

function stageFaults({ stages }: Kernels, method: string, filled = new Map()): string[] {
  const { kind, body } = stages[method];
  const hostKind = STAGES[method].kind;
  const faults = LAYOUTS[method].flatMap((layout) => faultsOf(layout, body, method, filled));
  if (kind !== hostKind)
    faults.push(`${method} is stage ${kind} in the kernel, but ${hostKind} on the host`);
  return [...new Set(faults)];
}

const kernels = await readKernels();

it("has a kernel for each stage, and a stage for each kernel", () => {
  expect(Object.keys(kernels.stages).sort()).toEqual(Object.keys(STAGES).sort());
});

it.each(Object.keys(STAGES))("lays out %s as its kernel's classes", (method) => {
  expect(LAYOUTS[method].length, `Store a model with a ${method} stage`).toBeGreaterThan(0);
  const faults = stageFaults(kernels, method);
  expect(faults, faults.join("\n")).toEqual([]);
});

it("has tried options that fill every field of every class", () => {
  const filled = new Map();
  for (const method of Object.keys(STAGES)) stageFaults(kernels, method, filled);
  expect([...filled.keys()].filter((field) => !filled.get(field))).toEqual([]);
});

it.each(STORED)("writes the stage records of $name as the class Stage", ({ model: { stages } }) => {
  const map = mapArena(stages, 8);
  const offsets = Object.fromEntries(kernels.stage.fields.map((own) => [own.name, own.offset]));
  const ports = [map.input, ...map.stages.map(({ output }) => output)].map((own) => own.address);
  let address = 0;
  stages.forEach(({ method, options }, index) => {
    const word = (name: string): number => map.records[(address + offsets[name]) / 4];
    const data = (name: string): number => word(name) && map.records[word(name) / 4];
    const isLast = index === stages.length - 1;
    expect([word("kind"), data("input"), data("output"), data("targets")]).toEqual([
      STAGES[method].kind,
      ports[index],
      ports[index + 1],
      (isLast && map.targets?.address) || 0,
    ]);
    if (STAGES[method].taps?.(options)) expect(data("tap")).toBe(ports[1]);
    address = word("next");
    expect(address === 0).toBe(isLast);
  });
});

describe("kernels that have been changed", async () => {
  const swapped = (text, one, other) =>
    text.replace(new RegExp(`${one}|${other}`, "g"), (found) => (found === one ? other : one));
  const changed = await readKernels((text) =>
    swapped(text, "readonly fastShare: i32;", "readonly slowShare: i32;")
      .replace("readonly burstSums: Vector<i32>;", "readonly burstSums: Vector<f32>;")
      .replace("case 3: return stages.", "case 33: return stages."),
  );

  it.each([
    ["snn", /Field 0 of TraceSchedule is slowShare in the kernel, but fastShare on the host/],
    ["hmm", /Group.burstSums is Vector<f32> in the kernel, but I32\[\d+\] on the host/],
    ["wiener", /wiener is stage 33 in the kernel, but 3 on the host/],
  ])("no longer fit %s, and the fault is named", (method, fault) => {
    expect(stageFaults(changed, method).join("\n")).toMatch(fault);
  });
});
