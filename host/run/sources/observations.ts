// The observations of a cursor that a recording carries, as `cursor`, `selected` and `goal`.
import { findName } from "../../io/names.ts";
import type { Truth } from "../../io/options.ts";
import { type Series, rowOf } from "../../io/recording.ts";
import { plural } from "../../io/wording.ts";
import { times } from "../../math/statistics.ts";
import { InputError } from "../../model/errors.ts";
import type { Model } from "../../model/model.ts";
import { workspaceOf } from "../../runtime/posts.ts";
import type { SourceOptions } from "../source.ts";

export const OBSERVED = ["selections", "goals", "nothing"] as const;

type ObserveOptions = Pick<SourceOptions, "observe" | "learn">;

/** Those of a model's cursor, or 0. */
export function axesOf(model: Pick<Model, "output">, { observe }: ObserveOptions): number {
  const axes = workspaceOf(model)?.length ?? 0;
  if (axes > 0 || !observe) return axes;
  throw new InputError("--observe is for a model that was fitted with --cursor. Leave it out.");
}

/** Makes one bin's row, as `observationIn` reads it. It is undefined for a source without positions. */
export function observationRow(
  source: string,
  axes: number,
  valuesOf: (name: string) => ArrayLike<number> | undefined,
  { observe, learn }: ObserveOptions,
): number[] | undefined {
  if (observe === "nothing") return undefined;
  const read = (name: string, width: number): number[] | undefined => {
    const values = valuesOf(name);
    if (!values || values.length === width) return values && Array.from(values);
    throw new InputError(
      `${source}: "${name}" has ${plural(values.length, "column")}, but the model takes ${width}. Correct it, or add --observe nothing.`,
    );
  };
  const [position, selected] = [read("cursor", axes), read("selected", 1)];
  const goal = observe === "selections" ? undefined : read("goal", axes);
  if (position && (observe === "goals" ? goal : (selected ?? goal)))
    return [...position, selected?.[0] ?? 0, ...(goal ?? times(axes, () => NaN))];
  if (!observe && !learn) return undefined;
  const needed = { selections: '"selected"', goals: '"goal"', either: '"selected" or "goal"' }[
    observe ?? "either"
  ];
  throw new InputError(
    `${source}: a cursor learns from "cursor" with ${needed}, and it lacks them. Add them, or leave out --${observe ? "observe" : "learn"}.`,
  );
}

/** Those of every bin, for a model that steers a cursor. */
export function observationsOf(
  model: Pick<Model, "output">,
  { name, targets }: Pick<Truth, "name" | "targets">,
  options: ObserveOptions,
): Series | undefined {
  const axes = axesOf(model, options);
  if (!axes) return undefined;
  const keys = [...targets.keys()];
  const held = new Map(
    ["cursor", "selected", "goal"].map((key) => [key, targets.get(keys[findName(keys, key)])]),
  );
  const rowAt = (row: number): number[] | undefined =>
    observationRow(
      name,
      axes,
      (key) => {
        const series = held.get(key);
        return series && rowOf(series, row);
      },
      options,
    );
  if (!rowAt(0)) return undefined;
  const length = held.get("cursor")?.length ?? 0;
  const names = times(2 * axes + 1, String);
  const values = new Float64Array(length * names.length);
  for (let row = 0; row < length; row++) values.set(rowAt(row) ?? [], row * names.length);
  return { names, length, values };
}
