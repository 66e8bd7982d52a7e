// The named arrays of MATLAB, numpy and plain HDF5, before anything is known of their meaning.
import type { Blocks } from "./holdings.ts";
import { gather, interleaved, planar, runsOf } from "./layouts.ts";
import type { NumberType } from "../number-type.ts";
import type { Source } from "./source.ts";

const DEPTH_MAX = 4;
const VARIABLES_MAX = 4096;
const CELLS_LISTED_MAX = 256;
/** FieldTrip's history and hardware, which are large and hold no recording. */
const IGNORED = /^(cfg|hdr|elec|grad|wf)$/;

/** Up to two dimensions, as stored: `outer` runs of `inner` numbers. */
export interface Numbers {
  readonly kind: "numbers";
  readonly outer: number;
  readonly inner: number;
  /** Frames of `inner` numbers, and frames of `outer` numbers. */
  readonly byOuter: Blocks;
  readonly byInner: Blocks;
}

export interface Texts {
  readonly kind: "texts";
  readonly texts: readonly string[];
}

export interface Cells {
  readonly kind: "cells";
  /** MATLAB's rows × columns, with the rows running fastest. */
  readonly rows: number;
  readonly length: number;
  at(index: number): Value;
}

export type Fields = ReadonlyMap<string, () => Value>;
export type Value =
  Numbers | Texts | Cells | { readonly kind: "fields"; readonly fields: Fields } | undefined;

export function numbersAt(
  source: Source,
  start: number,
  type: NumberType,
  outer: number,
  inner: number,
): Numbers {
  return {
    kind: "numbers",
    outer,
    inner,
    byOuter: interleaved(source, start, type, inner || 1),
    byInner: planar(outer || 1, runsOf(source, start, type, inner)),
  };
}

/** In the order in which they are stored. Anything else gives none. */
export async function allOf(value: Value, name: string): Promise<Float64Array> {
  if (value?.kind !== "numbers" || value.outer * value.inner === 0) return new Float64Array();
  return value.outer === 1
    ? gather(value.byInner, value.inner, 1, name)
    : gather(value.byOuter, value.outer, value.inner, name);
}

/** By names like `data.trial{1}`. A cell of texts is one list. */
export function flatten(fields: Fields): Map<string, Numbers | Texts> {
  const flat = new Map<string, Numbers | Texts>();
  let visits = 0;
  const visit = (name: string, open: () => Value, depth: number): void => {
    const value = depth <= DEPTH_MAX && visits++ < VARIABLES_MAX ? open() : undefined;
    if (value?.kind === "fields") {
      for (const [field, own] of value.fields)
        if (!IGNORED.test(field)) visit(name ? `${name}.${field}` : field, own, depth + 1);
    } else if (value?.kind === "cells") {
      const each = Array.from(
        { length: Math.min(value.length, VARIABLES_MAX) },
        (_, index) => () => value.at(index),
      );
      if (each[0]?.()?.kind === "texts")
        flat.set(name, {
          kind: "texts",
          texts: each.map((own) => (own() as Texts | undefined)?.texts?.[0] ?? ""),
        });
      else if (each.length <= CELLS_LISTED_MAX)
        each.forEach((own, index) => visit(`${name}{${index + 1}}`, own, depth + 1));
    } else if (value) {
      flat.set(name, value);
    }
  };
  visit("", () => ({ kind: "fields", fields }), 0);
  return flat;
}
