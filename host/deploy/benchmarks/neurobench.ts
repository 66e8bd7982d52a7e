// What a spiking decoder costs, by the definitions of NeuroBench 2.3 (Yik et al., 2025).
import { mapArena } from "../../model/arena-map.ts";
import type { CountsModel } from "../../model/model.ts";
import { planMemory } from "../../model/plan.ts";
import { total } from "../../model/stages/options.ts";
import type { SnnOptions } from "../../model/stages/snn.ts";
import { type Series, rowOf } from "../../io/recording.ts";
import { MODE_ADAPT, Machine, fastestEngine } from "../../runtime/machine.ts";

const THRESHOLD_Q12 = 4096;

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

/** The model's stage must be `snn`. Its first layer's input is each count less its rounded mean. */
export async function measureNeuroBench(model: CountsModel, counts: Series): Promise<NeuroBench> {
  const [{ options, tensors }] = model.stages;
  const { channels, outputs, cells } = options as SnnOptions;
  const [first, second] = cells;
  /** How many of each source's weights are not zero. */
  const fanOutsOf = (name: string, sources: number, targets: number): number[] => {
    const { data, shape } = tensors[`${name}.weights`];
    return Array.from(
      { length: sources },
      (_, source) =>
        (data as Int16Array)
          .subarray(source * shape[1], source * shape[1] + targets)
          .filter(Boolean).length,
    );
  };
  const input = fanOutsOf("input", channels, first);
  const recurrent = fanOutsOf("recurrent", first, first);
  const hidden = fanOutsOf("hidden", first, second);
  const readout = fanOutsOf("readout", second, outputs);

  const map = mapArena(model.stages, 1);
  const machine = await Machine.start(model.stages, map, fastestEngine());
  const viewOf = (name: string): Int16Array =>
    new Int16Array(
      machine.arena.buffer,
      map.stages[0].slots.get(name)?.address,
      tensors[name].data.length,
    );
  const [baseline, ceiling] = ["baseline", "ceiling"].map((name) =>
    viewOf(`centring.reader.${name}`),
  );
  const [early, late] = ["first", "second"].map((name) => viewOf(`${name}.potential`));
  const sent = (potentials: Int16Array, fanOuts?: readonly number[]): number =>
    potentials.reduce(
      (sum, value, cell) => sum + (value > THRESHOLD_Q12 ? (fanOuts?.[cell] ?? 1) : 0),
      0,
    );

  let [macs, acs, spikes] = [0, 0, 0];
  for (let bin = 0; bin < counts.length; bin++) {
    rowOf(counts, bin).forEach((count, channel) => {
      machine.input[channel] = Math.min(Math.round(count * model.input.scale), ceiling[channel]);
      if (machine.input[channel] !== baseline[channel]) macs += input[channel];
    });
    acs += sent(early, recurrent);
    machine.process(1, MODE_ADAPT);
    acs += sent(early, hidden) + sent(late, readout);
    spikes += sent(early) + sent(late);
  }

  const [{ parameterBytes, stateBytes }] = planMemory(model).stages;
  const denseOperations = first * (channels + first + second) + second * outputs;
  return {
    footprintBytes: parameterBytes + stateBytes,
    connectionSparsity: 1 - total([input, recurrent, hidden, readout].flat()) / denseOperations,
    activationSparsity: 1 - spikes / (counts.length * (first + second)),
    denseOperations,
    effectiveMacs: macs / counts.length,
    effectiveAcs: acs / counts.length,
  };
}
