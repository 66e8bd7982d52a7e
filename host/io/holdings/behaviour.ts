// The behaviour that goes with a rig's file: from the file itself, or from one of its own.
import { InputError } from "../../model/errors.ts";
import { findHoldings } from "../formats/index.ts";
import { type Holdings, type Signal, UNBROKEN, channelOf } from "../formats/holdings.ts";
import { inMemory } from "../formats/layouts.ts";
import { clockOfTimes } from "../formats/segments.ts";
import { roleOf } from "../formats/variables.ts";
import { openPlainTruth } from "../open-plain.ts";
import type { OpenOptions, Truth } from "../options.ts";
import type { Series } from "../recording.ts";
import { type Grid, timesOfGrid } from "./align.ts";
import { binTarget, findTarget, impliedTarget } from "./targets.ts";

type Signals = Pick<Holdings, "path" | "signals">;

export function signalOfSeries(
  name: string,
  { names, length, values }: Series,
  times: Float64Array | undefined,
): Signal {
  const clock = times
    ? clockOfTimes(length, (from, until) => times.subarray(from, until))
    : { sampleRate: undefined, segments: UNBROKEN };
  const [channels, blocks] = [names.map((own) => channelOf(own)), inMemory(values, names.length)];
  return { name, role: roleOf(name), length, channels, blocks, ...clock };
}

export function signalsOfTruth({ name, targets, times }: Truth): Signals {
  return {
    path: name,
    signals: [...targets].map(([own, series]) => signalOfSeries(own, series, times)),
  };
}

async function openBehaviourSignals(
  path: string,
  { target, expected }: OpenOptions,
): Promise<Signals> {
  return (
    (await findHoldings(path)) ??
    signalsOfTruth(
      await openPlainTruth(path, { target: target?.replace(/:velocity$/i, ""), expected }),
    )
  );
}

/** The target in some bins. One that nobody asked for may be absent, and `targetProblem` then says why. */
export async function truthOn(grid: Grid, own: Signals, options: OpenOptions): Promise<Truth> {
  const { behaviour, target } = options;
  const held = behaviour === undefined ? own : await openBehaviourSignals(behaviour, options);
  const clock = { name: own.path, binSeconds: grid.width, times: timesOfGrid(grid) };
  try {
    const found = findTarget(
      held,
      target ?? options.expected?.target ?? impliedTarget(held, options.expected?.targetNames),
    );
    return { ...clock, targets: new Map([[found.name, await binTarget(held.path, found, grid)]]) };
  } catch (error) {
    if (!(error instanceof InputError) || (behaviour ?? target) !== undefined) throw error;
    return { ...clock, targets: new Map(), targetProblem: error.message };
  }
}
