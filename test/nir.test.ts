import { describe, expect, it } from "vitest";
import {
  Pipeline,
  convert,
  fit,
  loadModel,
  openRecording,
  planMemory,
  saveModel,
} from "../host/index.ts";
import { writeGraph } from "../host/io/nir/graph.ts";
import { compare } from "../host/evaluate/metrics.ts";
import { scratchFolder, simulate } from "./support/data.ts";
import { ci } from "./support/tiers.ts";

const FIXTURES = "test/fixtures/snntorch";
const at = scratchFolder();

async function imported(path, options = {}) {
  await convert(path, at("model.spikelet"), options);
  return loadModel(at("model.spikelet"));
}
const run = async (model, counts, options = {}) =>
  (await Pipeline.load(model, options)).process(counts);

/** Each node is a type and its arrays. By default they form a chain, from an input of one. */
async function graph(nodes, edges?) {
  const arrayOf = (value) => ({
    shape: Array.isArray(value[0]) ? [value.length, value[0].length] : [value.length],
    values: Float64Array.from(value.flat()),
  });
  const all = { input: ["Input", { shape: [1] }], ...nodes, output: ["Output", { shape: [1] }] };
  const names = Object.keys(all);
  await writeGraph(at("graph.nir"), {
    nodes: Object.entries(all).map(([name, [type, arrays]]) => ({
      name,
      type,
      arrays: Object.fromEntries(
        Object.entries(arrays).map(([key, value]) => [key, arrayOf(value)]),
      ),
    })),
    edges: edges ?? names.slice(1).map((name, index) => [names[index], name]),
    metadata: { dt: [1] },
  });
  return at("graph.nir");
}

describe.each([
  ["recurrent", { reset: "subtract", potential: true }],
  ["synaptic", { reset: "zero", potential: true }],
  ["spiking", { reset: "subtract" }],
])("snnTorch's %s network", (name, options) => {
  it("gives the original's output, in the same bits on both builds and after a save", async () => {
    const { counts, targets } = await openRecording(`${FIXTURES}/session.npz`);
    const model = await imported(`${FIXTURES}/${name}.nir`, options);
    const outputs = await run(model, counts.values);
    const agreement = compare(outputs, targets.get(name).values, 2);
    for (const { r, r2 } of agreement) expect(Math.min(r, r2)).toBeGreaterThan(0.999999);

    const first = await Pipeline.load(model, { engine: "scalar", block: 7 });
    const head = first.process(counts.values.subarray(0, 24 * 333));
    expect([...head, ...(await run(first.save(), counts.values.subarray(24 * 333)))]).toEqual([
      ...outputs,
    ]);
    expect(Object.values(first.counters())).toEqual([0, 0]);
  });
});

it("keeps close with weights of half the size", async () => {
  const { counts, targets } = await openRecording(`${FIXTURES}/session.npz`);
  const [fine, coarse] = [
    await imported(`${FIXTURES}/recurrent.nir`),
    await imported(`${FIXTURES}/recurrent.nir`, { reset: "subtract", potential: true, bits: 16 }),
  ];
  expect([fine, coarse].map((model) => planMemory(model).ramBytes < 10_000)).toEqual([false, true]);
  for (const { r } of compare(await run(coarse, counts.values), targets.get("recurrent").values, 2))
    expect(r).toBeGreaterThan(0.99);
});

ci.it("takes a fitted snn to NIR and back", async () => {
  const { training, test } = simulate();
  const original = await fit("snn", training, { hidden: [32, 16] });
  await saveModel(original, at("snn.spikelet"));
  await convert(at("snn.spikelet"), at("snn.nir"));
  const model = await imported(at("snn.nir"));
  expect([model.input.binSeconds, model.output.names]).toEqual([0.05, original.output.names]);
  const agreement = compare(
    await run(model, test.counts.values),
    await run(original, test.counts.values, { frozen: true }),
    2,
  );
  // The two kernels round differently, and one spike that differs moves many that follow.
  for (const { r2 } of agreement) expect(r2).toBeGreaterThan(0.95);
});

it("follows NIR's equations for a rest, a reset and a threshold", async () => {
  const lif = { tau: [4], r: [3], v_leak: [-0.5], v_reset: [-1], v_threshold: [0.71] };
  const model = await imported(
    await graph({ scale: ["Scale", { scale: [0.3] }], lif: ["LIF", lif] }),
  );
  const counts = Array.from({ length: 300 }, (_, step) => (step * step) % 7);
  let potential = -0.5;
  const spikes = counts.map((count) => {
    potential += (-0.5 - potential + 0.9 * count) / 4;
    const fires = potential > 0.71;
    if (fires) potential = -1;
    return Number(fires);
  });
  expect(spikes).toContain(1);
  expect([...(await run(model, counts))]).toEqual(spikes);
});

const LEAKY = ["LI", { tau: [2], r: [1], v_leak: [0] }];
const LINEAR = ["Linear", { weight: [[1]] }];

it.each([
  [
    /"wait" \(Delay\), "wide" \(Conv1d\)/,
    { wait: ["Delay", { delay: [1] }], wide: ["Conv1d", {}] },
  ],
  [/"first" \(LI\) would pass a potential/, { first: LEAKY, second: LEAKY }],
  [/"fast" has a time constant of 0.5 s.*--step/, { fast: ["LI", { tau: [0.5], r: [1] }] }],
  [
    /"second" takes 2 values, but "first" gives 1/,
    { first: LINEAR, second: ["Linear", { weight: [[1, 2]] }] },
  ],
  [/"bad" lacks finite weights/, { bad: ["Linear", { weight: [[NaN]] }] }],
  [
    /"loop" is in a loop with no neuron/,
    { loop: LINEAR },
    [
      ["input", "loop"],
      ["loop", "loop"],
      ["loop", "output"],
    ],
  ],
])("refuses a graph with %s", async (message, nodes, edges = undefined) => {
  await expect(imported(await graph(nodes, edges))).rejects.toThrow(message);
});
