// The layouts of the layers that networks share. assembly/layers has their kernels.
import * as z from "zod/mini";
import { packed } from "../../math/wasm.ts";
import { type Layout, Numbered, type Slot, counter, parameter, scratch, state } from "../layout.ts";
import type { Observed } from "../stage-type.ts";

/** Every float of a model lies within this, so none is NaN or infinite. */
const FLOAT_MAX = 1e9;
const FINITE = [-FLOAT_MAX, FLOAT_MAX] as const;

/** As `Curve` numbers them. */
export const CURVES = ["exp", "log", "sigmoid", "tanh", "gelu", "relu", "softplus"] as const;
export type Curve = (typeof CURVES)[number];

/** Of a stored weight. */
export const bits = z.literal([8, 32]);
export type Bits = z.infer<typeof bits>;

export function floatParameter(...shape: number[]): Slot {
  return parameter("F32", shape, FINITE);
}

/** The kernel must hold what it keeps here to ±limit. */
export function floatState(limit: number, ...shape: number[]): Slot {
  return state("F32", shape, [-limit, limit]);
}

export function floatScratch(...shape: number[]): Slot {
  return scratch("F32", shape);
}

/** The instructions in one product of a dense layer, whose int8 weights must first be made floats. */
export function productCost(size: Bits): number {
  return size === 8 ? 7 : 5;
}

/** `Dense`. */
export function denseLayout(inputs: number, outputs: number, size: Bits): Layout {
  const shape = [inputs, packed(outputs)];
  return {
    weights: size === 8 ? parameter("I8", shape) : floatParameter(...shape),
    scales: size === 8 ? floatParameter(packed(outputs)) : null,
    bias: floatParameter(packed(outputs)),
  };
}

/** `Perceptron`, whose tensors are under "layers.0" and so on. `sizes` starts with its input's. */
export function perceptronLayout(sizes: readonly number[], curve: Curve, size: Bits): Layout {
  const inner = sizes.slice(1, -1);
  return {
    layers: Numbered.from(sizes.slice(1), (outputs, at) => denseLayout(sizes[at], outputs, size)),
    curve: CURVES.indexOf(curve),
    hidden: floatScratch(Math.min(inner.length, 2), packed(Math.max(0, ...inner))),
  };
}

/** `Norm`. */
export function normLayout(length: number): Layout {
  return { gains: floatParameter(length), bias: floatParameter(length) };
}

/** As in assembly/layers/history.ts. */
export const KEPT_MAX = 1e6;

/** The most segments that a normaliser averages, where a float still resolves each. */
export const SPAN_MAX = 2 ** 20;

/** The length of a normaliser's filter. */
export const oddTaps = z.int().check(
  z.gte(1),
  z.lte(65),
  z.refine((taps) => taps % 2 === 1),
);

export function hopOf(taps: number): number {
  return Math.max(taps >> 1, 1);
}

/** `Normaliser`. */
export function normaliserLayout(channels: number, taps: number): Layout {
  const [row, frequencies] = [packed(channels), (taps + 1) / 2];
  return {
    analysis: floatParameter(2 * frequencies, taps),
    synthesis: floatParameter(frequencies, frequencies),
    reference: floatParameter(frequencies, row),
    hop: hopOf(taps),
    filled: state("I32", [], [0, hopOf(taps) - 1]),
    seen: state("I32", [], [0, SPAN_MAX]),
    span: state("I32", [], [0, SPAN_MAX]),
    means: floatState(KEPT_MAX, row),
    powers: floatState(KEPT_MAX, frequencies, row),
    filters: floatState(KEPT_MAX, frequencies, row),
    history: floatState(KEPT_MAX, taps, row),
    gains: floatScratch(frequencies, row),
    row: floatScratch(row),
  };
}

/** A normaliser's instructions for a sample, if it designs its filters once in `hop` samples. */
export function normaliserCost(channels: number, taps: number, hop = hopOf(taps)): number {
  const design = ((taps + 1) / 2) * (14 * taps + 160);
  return packed(channels) * (40 + 11 * taps + design / hop);
}

/** A normaliser that follows a recording with only one state removes what marks that state. */
export function diagnoseNormalisers(observed: Observed<unknown>): (string | false)[] {
  const { before, source, isFrozen, hasOneLabel } = observed;
  const follows = Object.entries(before).some(
    ([name, { data }]) => name.endsWith("normaliser.span") && data[0] > 0,
  );
  return [
    follows &&
      !isFrozen &&
      hasOneLabel &&
      `the model follows the signal, and ${source} stays in one state, which that erases. First adapt it on all of this person's files.`,
  ];
}

export const inletFields = {
  takesRoot: z.boolean(),
  /** The share of the way that a channel's mean moves towards each bin. With 0 it stays. */
  followQ24: z.int().check(z.gte(0), z.lte(2 ** 24)),
};
export type InletOptions = z.infer<z.ZodMiniObject<typeof inletFields>>;

/** `Inlet`. */
export function inletLayout(channels: number, { takesRoot, followQ24 }: InletOptions): Layout {
  return {
    ceiling: parameter("I16", [channels], [0, 32767]),
    takesRoot: Number(takesRoot),
    gains: floatParameter(channels),
    means: state("F32", [channels], [0, 32767]),
    followQ24,
    clipped: counter(),
  };
}
