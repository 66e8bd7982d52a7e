// The layers that networks share: both builds against float64 and the host's graph, and the training loop.
import { nn, numpy as np } from "@jax-js/jax";
import asc from "assemblyscript/asc";
import { describe, expect, it } from "vitest";
import { compile, dense, norm, perceptron } from "../../host/methods/networks/graph.ts";
import { train } from "../../host/methods/networks/train.ts";
import { blockOf, denseWeights, perceptronWeights } from "../../host/methods/networks/weights.ts";
import { Random } from "../../host/math/random.ts";
import { encode } from "../../host/model/arena-map.ts";
import { slotsOf } from "../../host/model/layout.ts";
import { CURVES, normLayout, perceptronLayout } from "../../host/model/stages/layers.ts";
import { packed } from "../../host/math/wasm.ts";
import { ARRAYS, sizeOf } from "../../host/model/tensor.ts";

const [INPUT, OUTPUT, SLOTS] = [4096, 24_576, 45_056];
const builds = [];
for (const target of ["simd", "scalar"]) {
  let code;
  const flags = ["test/support/layer-kernels.ts", "--target", target];
  await asc.main(flags, { writeFile: (_, bytes) => void (code = bytes) });
  builds.push(new WebAssembly.Module(code));
}

/** Runs on both builds, which must agree to the bit, with a record at address 0 and the input at both places. */
function onBoth(input, outputs, call, layout = {}, values = {}) {
  const [simd, scalar] = builds.map((module) => {
    const memory = new WebAssembly.Memory({ initial: 2 });
    const addresses = new Map();
    let end = SLOTS;
    for (const [name, slot] of slotsOf(layout)) {
      addresses.set(slot, end);
      new ARRAYS[slot.dtype](memory.buffer, end).set(values[name] ?? []);
      end += sizeOf(slot);
    }
    new Int32Array(memory.buffer).set(encode(layout, addresses).records);
    for (const address of [INPUT, OUTPUT]) new Float32Array(memory.buffer, address).set(input);
    call(new WebAssembly.Instance(module, { env: { memory } }).exports);
    return new Float32Array(memory.buffer, OUTPUT, outputs).slice();
  });
  expect(scalar).toEqual(simd);
  return simd;
}

const worstError = (got, wanted) =>
  Math.max(...wanted.map((value, at) => Math.abs(got[at] - value)));
const random = new Random(1);
const noise = (...shape) => blockOf(shape, () => random.normal());

const EXACT = {
  exp: Math.exp,
  log: Math.log,
  sigmoid: (x) => 1 / (1 + Math.exp(-x)),
  tanh: Math.tanh,
  gelu: (x) => (x * (1 + Math.tanh(Math.sqrt(2 / Math.PI) * (x + 0.044715 * x ** 3)))) / 2,
  relu: (x) => Math.max(x, 0),
  softplus: (x) => Math.log1p(Math.exp(x)),
};

describe("a curve", () => {
  it.each(CURVES)("%s is within a part in a million, and finite for any input", (curve) => {
    const bend = (input) =>
      onBoth(input, input.length, (kernels) =>
        kernels.bend(OUTPUT, input.length, CURVES.indexOf(curve)),
      );
    const points = new Float32Array(4000).map((_, at) => (at - 2000) / 67);
    const input = curve === "log" ? points.map(Math.exp) : points;
    const got = bend(input);
    const floor = ["exp", "sigmoid", "softplus"].includes(curve) ? 0 : 1;
    const errors = Array.from(input, EXACT[curve]).map(
      (wanted, at) => Math.abs(got[at] - wanted) / Math.max(Math.abs(wanted), floor),
    );
    expect(Math.max(...errors)).toBeLessThan(1e-6);
    expect(bend([0, -1e9, 1e9, 1e-40]).every(Number.isFinite)).toBe(true);
  });
});

describe("a layer gives what the host's graph does", () => {
  const SIZES = [7, 61, 22, 3];
  const weights = { ...perceptronWeights("net", SIZES, random), "net.layers.1.bias": noise(22) };
  const input = noise(1, SIZES[0]);
  const graph = compile((weight, batch) => perceptron(weight, "net", 3, "gelu", batch("input")));
  const wanted = graph(weights, { input }).values;

  it.each([
    [32, 1e-5],
    [8, 0.05],
  ])("a perceptron with weights of %i bits", (bits, tolerance) => {
    const values = {};
    for (const [name, { shape, values: own }] of Object.entries(weights)) {
      const [columns, isRounded] = [shape.at(-1), bits === 8 && shape.length > 1];
      const step = Math.max(...own.map(Math.abs)) / 127;
      const wide = (values[name.slice(4)] = Array((own.length / columns) * packed(columns)).fill(
        0,
      ));
      own.forEach((value, at) => {
        wide[Math.floor(at / columns) * packed(columns) + (at % columns)] = isRounded
          ? Math.round(value / step)
          : value;
      });
      if (isRounded)
        values[name.slice(4).replace("weights", "scales")] = Array(packed(columns)).fill(step);
    }
    const layout = perceptronLayout(SIZES, "gelu", bits);
    const got = onBoth(
      input.values,
      3,
      (kernels) => kernels.applyPerceptron(OUTPUT, 0, INPUT),
      layout,
      values,
    );
    expect(worstError(got, wanted)).toBeLessThan(tolerance);
  });

  it("a norm and a softmax", () => {
    const [gains, bias, row] = [noise(20), noise(20), noise(20)];
    const both = compile((weight, batch) => nn.softmax(norm(weight, "own", batch("row"))));
    const call = (kernels) => (kernels.applyNorm(OUTPUT, 0, INPUT), kernels.softmax(OUTPUT, 20));
    const got = onBoth(row.values, 20, call, normLayout(20), {
      gains: gains.values,
      bias: bias.values,
    });
    expect(
      worstError(got, both({ "own.gains": gains, "own.bias": bias }, { row }).values),
    ).toBeLessThan(1e-6);
  });
});

describe("training", () => {
  const course = {
    name: "line",
    start: denseWeights("line", 1, 1, new Random(2)),
    rate: 0.05,
    steps: 400,
    loss: (weight, batch) =>
      np.square(dense(weight, "line", batch("x")).sub(batch("x").mul(3).add(1))).mean(),
    draw: (own) => ({ x: blockOf([16, 1], () => own.normal()) }),
  };
  const run = (changes) => train({ ...course, ...changes }, new Random(3), () => {});
  const lineOf = (weights) => ["weights", "bias"].map((name) => weights[`line.${name}`].values[0]);

  it("finds a line, the same for the same seed, and leaves what is fixed", () => {
    expect(lineOf(run().weights)).toEqual([expect.closeTo(3, 2), expect.closeTo(1, 2)]);
    expect(run()).toEqual(run());
    expect(lineOf(run({ rateShareOf: (name) => Number(name !== "line.bias") }).weights)[1]).toBe(0);
  });

  it("stops when validation has stopped improving, and keeps the best weights", () => {
    const { weights, steps, history } = run({ validate: (own) => -Math.abs(lineOf(own)[0] - 2) });
    expect(lineOf(weights)[0]).toBeCloseTo(2, 0);
    expect(history.at(-1)[0]).toBe(steps + 100);
  });

  it("keeps a start that nothing beats, unless it is told to discard it", () => {
    const validate = (own) => -Math.abs(lineOf(own)[1]);
    expect(run({ validate }).steps).toBe(0);
    expect(run({ validate, discardsStart: true }).steps).toBeGreaterThan(0);
  });

  it("says so when it diverges", () => {
    expect(() => run({ draw: () => ({ x: blockOf([16, 1], () => NaN) }) })).toThrow("diverged");
  });
});
