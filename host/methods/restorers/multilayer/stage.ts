// Between the groups' workbenches and the tensors of the stage.
import { concatenated } from "../../../math/vectors.ts";
import { type Stage, createStage } from "../../../model/model.ts";
import type { MultilayerOptions } from "../../../model/stages/multilayer.ts";
import type { Reading } from "./blocks.ts";
import { type Design, shapesOf } from "./shape.ts";
import { transformOf } from "./twiddles.ts";
import { type Reals, Workbench } from "./workbench.ts";

/** A channel as it was fitted. Its mean is in levels. */
export interface Channel extends Reading {
  readonly mean: number;
}

/** The arrays of a group that each pooled tensor holds, in order. */
function arraysOf({ softness, gains, layers }: Workbench): [string, Reals[]][] {
  const ofLayers = (["weights", "spectra", "factors", "norms"] as const).map(
    (name): [string, Reals[]] => [`groups.pursuit.layers.${name}`, layers.map((own) => own[name])],
  );
  return [["groups.pursuit.softness", [softness]], ["groups.pursuit.gains", [gains]], ...ofLayers];
}

/** A copy of what a workbench adds to each of those. */
export function tensorsOf(bench: Workbench): Record<string, Float64Array> {
  return Object.fromEntries(arraysOf(bench).map(([name, arrays]) => [name, concatenated(arrays)]));
}

export function createStages(
  design: Design,
  channels: readonly Channel[],
  groups: readonly ReturnType<typeof tensorsOf>[],
): Stage[] {
  const [tap, restorer] = shapesOf(design);
  const pooled = Object.keys(groups[0]).map((name) => [
    name,
    concatenated(groups.map((own) => own[name])),
  ]);
  const each = (name: keyof Channel): number[] => channels.map((channel) => channel[name]);
  return [
    createStage(tap, {}),
    createStage(restorer, {
      ...Object.fromEntries(pooled),
      "groups.pursuit.layers.twiddles": transformOf(design.options.length).twiddles,
      "groups.channels": design.groups.flat(),
      stepLevels: each("step"),
      floors: each("floor"),
      ceilings: each("ceiling"),
      baselines: each("baseline"),
      fittedMeans: each("mean"),
      meansQ8: each("mean").map((mean) => mean * 2 ** 8),
    }),
  ];
}

export interface Group {
  /** Its members' places in the recording, and how each is read. */
  readonly members: readonly number[];
  readonly channels: readonly Channel[];
  readonly bench: Workbench;
}

/** Each group of a stage in turn, on a workbench of its own. */
export function* groupsOf(stage: Stage): Generator<Group> {
  const { length, steps, taps, widths } = stage.options as MultilayerOptions;
  const dataOf = (name: string): Float32Array | Int16Array =>
    stage.tensors[name].data as Float32Array | Int16Array;
  const taken = new Map<string, number>();
  const take = (name: string, count: number): Float32Array | Int16Array => {
    const start = taken.get(name) ?? 0;
    taken.set(name, start + count);
    return dataOf(name).subarray(start, start + count);
  };
  for (const own of widths) {
    const bench = new Workbench({ length, steps, taps, widths: own });
    for (const [name, arrays] of arraysOf(bench))
      arrays.forEach((array) => array.set(take(name, array.length)));
    const members = [...take("groups.channels", own[0])];
    const channels = members.map((at) => ({
      step: dataOf("stepLevels")[at],
      baseline: dataOf("baselines")[at],
      floor: dataOf("floors")[at],
      ceiling: dataOf("ceilings")[at],
      mean: dataOf("fittedMeans")[at],
    }));
    yield { members, channels, bench };
  }
}
