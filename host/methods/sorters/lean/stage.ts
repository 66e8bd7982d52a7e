// Builds the event-driven sorter's stage from its groups.
import { clamp, times } from "../../../math/statistics.ts";
import { concatenated, largestOf } from "../../../math/vectors.ts";
import { type Stage, createStage } from "../../../model/model.ts";
import { type PeelerOptions, SHAPE_MARGIN, TRAITS } from "../../../model/stages/peeler.ts";
import { NAT, NOISE_ONE } from "../../../model/stages/sorter.ts";
import type { Gate } from "../../frontend/lean.ts";
import { KERNELS_Q14 } from "../interpolation.ts";
import { type Cell, freedomOf } from "../sorting/cell.ts";
import { SURGE_Z, toQ15 } from "../sorting/stage.ts";
import type { Folded, Template } from "./fold.ts";

/** A shape's largest value, which leaves interpolation room to overshoot. */
const SHAPE_PEAK = 24576;
/** A filter's sum has room for a match of 16 bits. */
const SHIFT_MAX = 16;

/** What the stage needs to know of a template beside its waveform. */
export interface Role {
  /** Its unit's number in the output, or a negative one. */
  readonly number: number;
  /** The least time between two spikes of that unit. */
  readonly period: number;
  /** Its cell, in SDs of the filter's noise. */
  readonly cell: Cell;
  /** −log of the probability that it fires, in nats. */
  readonly cost: number;
}

export function createPeeler(
  options: PeelerOptions,
  groups: readonly Folded[],
  roles: readonly Role[],
  gates: readonly (Gate | undefined)[],
): Stage {
  const templates = groups.flatMap((group) => group.templates);
  const traits = templates.map((template, at) => traitsOf(template, roles[at]));
  const sites = new Float64Array(options.channels).fill(-1);
  groups.forEach(({ channels }, site) => channels.forEach((channel) => (sites[channel] = site)));
  const perChannel = (valueOf: (gate: Gate) => number, otherwise: number): number[] =>
    times(options.channels, (channel) => (gates[channel] ? valueOf(gates[channel]) : otherwise));
  const margin = new Float64Array(SHAPE_MARGIN);
  const shapeOf = ({ rows, kept }: Template): Float64Array[] => {
    const gain = SHAPE_PEAK / peakOf(rows);
    return rows.flatMap((row) => [
      margin,
      row.subarray(kept.first, kept.first + kept.count).map((value) => gain * value),
      margin,
    ]);
  };
  return createStage(
    { method: "peeler", options },
    {
      kernels: KERNELS_Q14,
      siteOf: sites,
      sides: perChannel(({ sides }) => sides, 0),
      usualGates: perChannel(({ deviation, factor }) => clamp(deviation * factor, 1, 32767), 1),
      credit: [options.workLimit ?? 0],
      "groups.channels": groups.flatMap(({ channels }) => channels),
      "groups.templates.shape": concatenated(templates.flatMap(shapeOf)),
      "groups.templates.filters": concatenated(templates.map(({ taps }) => inBits(taps))),
      "groups.templates.whiteners": concatenated(
        templates.map(({ whiteners }) => inBits(concatenated(whiteners))),
      ),
      "groups.templates.anchors": templates.flatMap(({ anchors }) => anchors),
      "groups.traits": traits.flatMap((own) =>
        Object.entries(TRAITS).map(([name, [least, most]]) =>
          clamp(own[name as keyof typeof own], least, most),
        ),
      ),
      "groups.amplitudesQ8": templates.map(
        ({ amplitude }) => clamp(amplitude * NOISE_ONE, 1, 32767) * 2 ** 8,
      ),
      "groups.review.limits": templates.map(() => 32767),
      "groups.review.spillsQ8": roles.map(({ cell }) => 256 * (cell.spill ?? 0)),
      "groups.review.surgeRatiosQ5": templates.map(({ burstGain }) =>
        clamp((NOISE_ONE * SURGE_Z * Math.sqrt(burstGain)) / 2, 1, 255),
      ),
      "groups.review.loud": groups.map(({ loud }) => Math.min(loud, 32767)),
    },
  );
}

function peakOf(rows: readonly Float64Array[]): number {
  return Math.max(...rows.map(largestOf)) || 1;
}

/** The bits that bring a value to just under 2¹⁵. */
function bitsFor(value: number): number {
  return Math.floor(Math.log2(32767 / value));
}

function shiftFor(taps: Float64Array): number {
  return clamp(bitsFor(NOISE_ONE * largestOf(taps)), 1, SHIFT_MAX);
}

/** A filter whose output has the kernel's scale, with as many fractional bits as fit. */
function inBits(taps: Float64Array): Float64Array {
  const gain = NOISE_ONE * 2 ** shiftFor(taps);
  return taps.map((tap) => clamp(gain * tap, -32767, 32767));
}

function traitsOf(
  { taps, rows, amplitude, whiteners, noise }: Template,
  { number, period, cell, cost }: Role,
): Record<keyof typeof TRAITS, number> {
  const scale = (2 ** 15 * peakOf(rows)) / (SHAPE_PEAK * amplitude * NOISE_ONE);
  const scaleBits = clamp(bitsFor(scale), ...TRAITS.scaleBits);
  return {
    number,
    period,
    shift: shiftFor(taps),
    freedomQ15: toQ15(freedomOf(cell)),
    costQ6: NAT * (cost + Math.log(1 + cell.spread ** 2) / 2),
    scale: scale * 2 ** scaleBits,
    scaleBits,
    whitenerShift: shiftFor(concatenated(whiteners)),
    noise,
  };
}
