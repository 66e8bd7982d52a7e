// A fitted SNN as a NIR graph, with its weights and its input means as they now are.
import { binSecondsOf, namesOf } from "../../model/ends.ts";
import { InputError } from "../../model/errors.ts";
import { type Model, methodOf } from "../../model/model.ts";
import { LAYERS, type SnnOptions } from "../../model/stages/snn.ts";
import type { Graph, NirArray, NirNode } from "./graph.ts";

const WEIGHT_ONE = 2 ** 13;

function arrayOf(shape: number[], value: (row: number, column: number) => number): NirArray {
  const [rows, columns = 1] = shape;
  const values = new Float64Array(rows * columns);
  return { shape, values: values.map((_, at) => value(Math.floor(at / columns), at % columns)) };
}

export function graphOf(model: Model, name: string): Graph {
  const { input, output } = model;
  const stage = model.stages.find(({ method }) => method === "snn");
  if (!stage || output.kind !== "values")
    throw new InputError(
      `${name}: only a fitted snn becomes a NIR graph, and this is ${methodOf(model)}. Fit one.`,
    );
  const { channels, outputs, cells, layers, biasQ8 } = stage.options as SnnOptions;
  const [first, second] = cells;
  const dt = binSecondsOf(model) as number;
  // A chain's network takes whole counts of its units.
  const isChain = "units" in output;
  const scale = isChain ? 1 : input.scale;

  const at = (tensor: string, index: number): number => Number(stage.tensors[tensor].data[index]);
  const weightOf =
    (synapses: string) =>
    (cell: number, source: number): number =>
      at(`${synapses}.weights`, source * stage.tensors[`${synapses}.weights`].shape[1] + cell) /
      WEIGHT_ONE;
  const perCount = (cell: number, channel: number): number =>
    (weightOf("input")(cell, channel) * at("centring.gainQ16", channel)) / 2 ** 16;
  const biasOf = (cell: number): number =>
    arrayOf(
      [channels],
      (channel) => (perCount(cell, channel) * at("centring.meanQ15", channel)) / 2 ** 15,
    ).values.reduce(
      (sum, term) => sum - term,
      (weightOf("input")(cell, channels) * biasQ8) / 2 ** 8,
    );
  const neurons = (count: number, layer: number, fires: boolean): NirNode["arrays"] => {
    const own = `${LAYERS[layer]}.leaksQ15`;
    const stepsOf = (cell: number): number =>
      1 / (1 - (own in stage.tensors ? at(own, cell) / 2 ** 15 : layers[layer].leakQ16 / 2 ** 16));
    const every = (value: number): NirArray => arrayOf([count], () => value);
    return {
      tau: arrayOf([count], (cell) => dt * stepsOf(cell)),
      r: arrayOf([count], stepsOf),
      v_leak: every(0),
      ...(fires && { v_threshold: every(1), v_reset: every(0) }),
    };
  };

  const synapses = (name: string, rows: number, columns: number): NirNode => ({
    name,
    type: "Linear",
    arrays: { weight: arrayOf([rows, columns], weightOf(name)) },
  });
  const chain: NirNode[] = [
    { name: "input", type: "Input", arrays: { shape: arrayOf([1], () => channels) } },
    {
      name: "centred",
      type: "Affine",
      arrays: {
        weight: arrayOf([first, channels], (cell, channel) => scale * perCount(cell, channel)),
        bias: arrayOf([first], biasOf),
      },
    },
    { name: "first", type: "LIF", arrays: neurons(first, 0, true) },
    synapses("hidden", second, first),
    { name: "second", type: "LIF", arrays: neurons(second, 1, true) },
    synapses("readout", outputs, second),
    { name: "scores", type: "LI", arrays: neurons(outputs, 2, false) },
    {
      name: "units",
      type: "Affine",
      arrays: {
        weight: arrayOf([outputs, outputs], (row, column) =>
          row === column ? output.deviation[row] : 0,
        ),
        bias: arrayOf([outputs], (row) => output.mean[row]),
      },
    },
    { name: "output", type: "Output", arrays: { shape: arrayOf([1], () => outputs) } },
  ];
  return {
    nodes: [...chain, synapses("recurrent", first, first)],
    edges: [
      ...chain.slice(1).map((node, index) => [chain[index].name, node.name] as const),
      ["first", "recurrent"],
      ["recurrent", "first"],
    ],
    metadata: {
      dt: [dt],
      reset: ["subtract"],
      target: [output.target],
      output_names: output.names,
      ...(!isChain && { channel_names: namesOf(input) }),
    },
  };
}
