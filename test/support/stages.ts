// Runs a sorter's stage by itself, on whitened signal, and opens up its state.
import type { Engine } from "../../host/index.ts";
import { addScaled, dot, runsOf } from "../../host/math/statistics.ts";
import { mapArena } from "../../host/model/arena-map.ts";
import type { Stage } from "../../host/model/model.ts";
import { type CoderOptions, traceDelay } from "../../host/model/stages/coder.ts";
import { MARGIN, NOISE_ONE } from "../../host/model/stages/sorter.ts";
import { Machine } from "../../host/runtime/machine.ts";
import { visitSpikes } from "../../host/runtime/spike-port.ts";
import type { Spike } from "../reference/coding.ts";

type Rows = readonly Float64Array[];

/** A tensor's values, over the one that stands for 1. */
export function valuesOf({ tensors }: Pick<Stage, "tensors">, name: string, one = 1): Float64Array {
  return Float64Array.from(tensors[name].data as Int32Array, (value) => value / one);
}

/** Signals are in deviations of the noise. A stage that wants the recording too is given the same. */
export async function runStage(
  stage: Stage,
  signals: Rows,
  engine: Engine,
  mode = 0,
): Promise<{ spikes: Spike[]; tensors: Stage["tensors"] }> {
  const options = stage.options as CoderOptions;
  const { hop } = options;
  const machine = await Machine.start([stage], mapArena([stage], 1), engine);
  const starts = [
    0,
    ...("channels" in options ? [machine.input.length - signals.length * hop] : []),
  ];
  const spikes: Spike[] = [];
  for (let first = 0; first + hop <= signals[0].length; first += hop) {
    const samples = signals.flatMap((own) => [...own.subarray(first, first + hop)]);
    const words = samples.map((value) => Math.round(NOISE_ONE * value));
    for (const start of starts) machine.input.set(words, start);
    machine.process(1, mode);
    visitSpikes(machine.outputOf(0), 1, hop, (unit, time, fitted) => {
      spikes.push({
        unit,
        time: first + time - traceDelay(options),
        amplitude: fitted / NOISE_ONE,
      });
    });
  }
  return { spikes, tensors: machine.tensors(0) };
}

/** The samples under a coder's onsets. */
export function windowLength({ hop, lag, length }: CoderOptions): number {
  return hop + lag + length - 1;
}

/** One hop of a stage with one group, whose window then holds these signals, and whose onsets are all new. */
export async function codeWindow(
  fitted: Stage,
  signals: Rows,
  engine: Engine,
): Promise<{ codes: Rows; tensors: Stage["tensors"] }> {
  const stage = structuredClone(fitted);
  const { hop, lag } = stage.options as CoderOptions;
  const held = stage.tensors["coders.signal"].data as Int16Array;
  signals.forEach((signal, channel) =>
    held.set(
      signal.subarray(0, -hop).map((value) => Math.round(NOISE_ONE * value)),
      (channel * held.length) / signals.length + MARGIN + hop,
    ),
  );
  (stage.tensors["coders.awake"].data as Uint32Array).fill(2 ** 32 - 1);
  (stage.tensors["coders.coding.ages"].data as Int16Array).fill(0);
  const newest = signals.map((signal) => signal.subarray(-hop));
  const { tensors } = await runStage(stage, newest, engine);
  const codes = valuesOf({ tensors }, "coders.codes", descentOf(stage).one);
  return { codes: runsOf(codes, hop + lag), tensors };
}

/** L, the threshold, and what stands for a deviation of the noise in the codes. */
export function descentOf(stage: Stage): { bound: number; threshold: number; one: number } {
  const [fineBits, stepQ15, threshold] = ["fineBits", "stepQ15", "threshold"].map(
    (name) => valuesOf(stage, `coders.${name}`)[0],
  );
  const one = NOISE_ONE * 2 ** fineBits;
  return { bound: 2 ** 15 / stepQ15, threshold: threshold / one, one };
}

/** ‖one − other‖ / ‖other‖. */
export function relativeError(one: Rows, other: Rows): number {
  const [errors, wanted] = [one, other].map((rows) =>
    Float64Array.from(rows.flatMap((row) => [...row])),
  );
  addScaled(errors, wanted, -1);
  return Math.sqrt(dot(errors, errors) / dot(wanted, wanted));
}

/** Those of `some` that `others` has too, in the same unit and within a sample. */
export function sharedCount(some: readonly Spike[], others: readonly Spike[]): number {
  const left = new Set(others);
  return some.filter(({ unit, time }) => {
    const twin = others.find(
      (other) => other.unit === unit && Math.abs(other.time - time) <= 1 && left.has(other),
    );
    return twin && left.delete(twin);
  }).length;
}
