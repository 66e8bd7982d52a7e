import * as z from "zod/mini";
import { type Layout, Part, type Slot, parameter, pooled, scratch, state } from "../layout.ts";
import { padded } from "../../math/wasm.ts";
import {
  agesOf,
  coderLayout,
  codingCost,
  fitsWindow,
  hasGroupsApart,
  lineLayout,
  traceDelay,
  tracingFields,
  tracingPorts,
} from "./coder.ts";
import { integer } from "./options.ts";
import { MARGIN, burstOf, consistent, mostUnits, sorting } from "./sorter.ts";
import type { StageType } from "../stage-type.ts";

const BASIS_MAX = 8;
/** A cluster's variances, in squared deviations of the noise and in Q16. */
export const SCALE_RANGE_Q16 = [1 << 14, 1 << 29] as const;

const options = z
  .strictObject({
    ...tracingFields,
    /** For each group, the waveforms in its basis. Each serves every channel. */
    bases: z.array(integer(1, BASIS_MAX)),
    /** Between two steps of a cluster's mean. */
    frameHops: integer(1, 1 << 20),
  })
  .check(
    consistent,
    fitsWindow,
    hasGroupsApart,
    z.refine(({ bases, groups }) => bases.length === groups.length, { path: ["bases"] }),
  );
export type DeconvOptions = z.infer<typeof options>;

export const deconv: StageType<DeconvOptions> = {
  kind: 10,
  ...sorting,
  codeKiB: 15,
  options,
  ports: (own) => tracingPorts(own, 1),
  traces: { given: [{ name: "lfp", help: "the signal less its spikes" }], delay: traceDelay },
  layout,
  cost: (own, spikes) => ({ perSample: codingCost(own, 1.45 * spikes), burst: burstOf(own) }),
};

function layout(options: DeconvOptions): Layout {
  const { length, tail, groups, bases } = options;
  const banks = bases.map((count) => ({
    filters: parameter("I16", [count, length]),
    count,
    width: 1,
  }));
  const factorsQ15 = scratch("I16", [8]);
  const byAge = (): Slot => parameter("I16", [agesOf(options)], [0, 32767]);
  return {
    ...coderLayout(options, { overhang: tail, banks }),
    penalties: pooled(groups.map(() => ({ alphas: byAge(), cutoffs: byAge(), factorsQ15 }))),
    clusters: clustersOf(options),
    shapes: pooled(
      groups.map(({ channels, units }) => ({
        channels: parameter("I16", [channels], [0, options.channels - 1]),
        samples: parameter("I16", [units * channels, length + tail + 2 * MARGIN]),
        gainsQ12: parameter("I32", [units]),
      })),
    ),
    lfp: lineLayout(options, tail),
  };
}

function clustersOf(options: DeconvOptions): Layout[] {
  const { length, groups, bases, frameHops } = options;
  const most = Math.max(1, ...groups.map(({ channels }, at) => channels * bases[at]));
  const [features, wanted] = [0, 1].map(() => scratch("I16", [padded(most)]));
  const errors = scratch("I32", [mostUnits(options), most]);
  const [distancesQ8, chancesQ15] = [0, 1].map(() => scratch("I32", [mostUnits(options)]));
  const variances = [0, SCALE_RANGE_Q16[1]] as const;
  return pooled(
    groups.map(({ channels, units }, at) => {
      const dimensions = channels * bases[at];
      const shape = [units, dimensions];
      return {
        basis: parameter("I16", [bases[at], length]),
        axes: parameter("I16", [units * dimensions, padded(dimensions)]),
        logSharesQ12: parameter("I32", [units], [-(1 << 20), 0]),
        scalesQ16: parameter("I32", shape, SCALE_RANGE_Q16),
        wanderQ16: parameter("I32", shape, variances),
        meansQ14: state("I32", shape, [-32767 << 8, 32767 << 8]),
        doubtsQ16: state("I32", shape, variances),
        pullsQ14: state("I32", shape),
        weightsQ8: state("I32", [units], [0, 1 << 24]),
        frameHops,
        clock: state("I32", [], [0, frameHops - 1]),
        features: new Part(features, 0, [padded(dimensions)]),
        wanted: new Part(wanted, 0, [padded(dimensions)]),
        errors,
        distancesQ8,
        chancesQ15,
      };
    }),
  );
}
