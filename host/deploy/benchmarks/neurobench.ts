// What a spiking decoder costs, by the definitions of NeuroBench 2.3 (Yik et al., 2025).
import { mapArena } from "../../model/arena-map.ts";
import { channelsOf } from "../../model/ends.ts";
import type { Model } from "../../model/model.ts";
import { planMemory } from "../../model/plan.ts";
import { STAGES } from "../../model/stages/index.ts";
import { total } from "../../model/stages/options.ts";
import { MODE_ADAPT, Machine, fastestEngine } from "../../runtime/machine.ts";

/** Operations are for one bin, on average. A bias is no connection. */
export interface NeuroBench {
  /** Parameters and state. */
  readonly footprintBytes: number;
  /** The share of weights that are zero. */
  readonly connectionSparsity: number;
  /** The share of the spiking cells' outputs that are zero. */
  readonly activationSparsity: number;
  readonly denseOperations: number;
  /** Of weights and inputs that are both not zero: from counts, and from spikes. */
  readonly effectiveMacs: number;
  readonly effectiveAcs: number;
}

/** Undefined unless the model's first stage describes a spiking network. */
export async function measureNeuroBench(
  model: Model,
  levels: Int16Array,
): Promise<NeuroBench | undefined> {
  const [{ method, options, tensors }] = model.stages;
  const network = STAGES[method].spikingNetwork?.(options);
  if (!network) return undefined;
  const map = mapArena(model.stages, 1);
  const machine = await Machine.start(model.stages, map, fastestEngine());
  const viewOf = (name: string): Int16Array =>
    new Int16Array(
      machine.arena.buffer,
      map.stages[0].slots.get(name)?.address,
      tensors[name].data.length,
    );
  const [baseline, ceiling] = ["baseline", "ceiling"].map((name) =>
    viewOf(`${network.reader}.${name}`),
  );
  const firingIn = (layer: string): number[] =>
    [...viewOf(layer).entries()]
      .filter(([, value]) => value > network.threshold)
      .map(([cell]) => cell);
  const connections = network.connections.map((connection) => {
    const { weights, from, targets } = connection;
    const [rows, stride] = [viewOf(weights), tensors[weights].shape[1]];
    // How many of each source's weights are not zero.
    const fanOuts = Array.from(
      { length: from ? network.layers[from] : baseline.length },
      (_, source) =>
        rows.subarray(source * stride, source * stride + targets).filter(Boolean).length,
    );
    return { ...connection, fanOuts };
  });
  const carried = (isLate: boolean): number =>
    total(
      connections.flatMap(({ from, fanOuts, isRecurrent = false }) =>
        from && isRecurrent === isLate ? firingIn(from).map((cell) => fanOuts[cell]) : [],
      ),
    );
  const inlets = connections.filter(({ from }) => !from);

  const channels = channelsOf(model.input);
  const bins = levels.length / channels;
  let [macs, acs, spikes] = [0, 0, 0];
  for (let bin = 0; bin < bins; bin++) {
    levels.subarray(bin * channels, (bin + 1) * channels).forEach((level, channel) => {
      machine.input[channel] = Math.min(level, ceiling[channel]);
      if (machine.input[channel] !== baseline[channel])
        macs += total(inlets.map(({ fanOuts }) => fanOuts[channel]));
    });
    acs += carried(true);
    machine.process(1, MODE_ADAPT);
    acs += carried(false);
    spikes += Object.keys(network.layers).flatMap(firingIn).length;
  }

  const [{ parameterBytes, stateBytes }] = planMemory(model).stages;
  const denseOperations = total(
    connections.map(({ fanOuts, targets }) => fanOuts.length * targets),
  );
  return {
    footprintBytes: parameterBytes + stateBytes,
    connectionSparsity: 1 - total(connections.flatMap(({ fanOuts }) => fanOuts)) / denseOperations,
    activationSparsity: 1 - spikes / (bins * total(Object.values(network.layers))),
    denseOperations,
    effectiveMacs: macs / bins,
    effectiveAcs: acs / bins,
  };
}
