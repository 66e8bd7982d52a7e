import { clamp } from "../../../math/statistics.ts";
import { largestOf } from "../../../math/vectors.ts";
import { padded } from "../../../math/wasm.ts";
import type { Unit, VoltageInput } from "../../../model/ends.ts";
import type { Stage } from "../../../model/model.ts";
import { agesOf } from "../../../model/stages/coder.ts";
import { type DeconvOptions, SCALE_RANGE_Q16 } from "../../../model/stages/deconv.ts";
import type { StageShape } from "../../../model/stages/index.ts";
import { MARGIN, NOISE_ONE } from "../../../model/stages/sorter.ts";
import type { Detector } from "../../method.ts";
import { type Coder, codedVariants, coderOf, coderValues, thresholdOf } from "../coding/stage.ts";
import { STEPS, codedWindowFor } from "../coding/window.ts";
import type { AssembledGroup } from "../sorting/assemble.ts";
import { SORTER_OPTIONS, fitSorter } from "../sorting/fit.ts";
import { samplesBeforePeak } from "../sorting/raw-waveform.ts";
import { type Values, createSorter, packQ15, toQ15 } from "../sorting/stage.ts";
import { GREEDY } from "../sorting/tools.ts";
import type { Basis } from "./basis.ts";
import { type Tracker, finishDeconv } from "./finish.ts";
import { alphasFor, cutoffOf, weightFor } from "./penalty.ts";

const FRAME_SECONDS = 0.5;
/** A shape's peak, which leaves room for interpolation to overshoot. */
const SHAPE_PEAK = 30_000;

const OPTIONS = { ...SORTER_OPTIONS, ...STEPS };
const learner = { ...GREEDY, finish: finishDeconv };

export const deconv: Detector<typeof OPTIONS> = {
  role: "detector",
  summary: "spike sorter: sparse deconvolution, with clusters that drift; also gives the LFP",
  options: OPTIONS,
  learner,
  fit(excerpt, context) {
    const { input } = excerpt;
    const window = codedWindowFor(input.sampleRate, context.steps);
    const frameHops = Math.round((FRAME_SECONDS * input.sampleRate) / window.hop);
    return fitSorter(excerpt, context, {
      sorter: "deconv",
      learner,
      givesTraces: true,
      variants(groups) {
        const bases = groups.map(({ notes }) => (notes as Basis).axes.length);
        const options = { channels: input.offsets.length, bases, frameHops };
        return codedVariants(
          input.sampleRate,
          window,
          groups,
          { method: "deconv", options },
          (shape, cut) => createDeconv(shape, cut, input),
        );
      },
    });
  },
};

function createDeconv(
  shape: StageShape,
  groups: readonly AssembledGroup[],
  input: VoltageInput,
): Stage {
  const options = shape.options as DeconvOptions;
  const bases = groups.map(({ notes }) => notes as Basis);
  const coders = groups.map((group, at) => {
    const { filters } = bases[at];
    const norms = filters.map((filter) => Math.hypot(...filter));
    return coderOf(group, weightFor(norms, group.levels.length), { channels: 1, filters });
  });
  const trackers = groups.flatMap(({ found }) => found.map(({ notes }) => notes as Tracker));
  const units = groups.flatMap(({ found, cells }) =>
    found.map(({ unit, cell }, at) => ({ unit, kept: cells[at].amplitude / cell.amplitude })),
  );
  return createSorter(shape, groups, {
    ...coderValues(options, coders),
    "coders.filters": packQ15(bases.flatMap(({ filters }) => filters)),
    "clusters.basis": packQ15(bases.flatMap(({ axes }) => axes)),
    ...penaltyValues(coders, agesOf(options)),
    ...clusterValues(trackers, (options.frameHops * options.hop) / input.sampleRate),
    "shapes.channels": groups.flatMap(({ found }) => found[0].unit.channels),
    "shapes.samples": units.flatMap(({ unit }) => shapeOf(unit, options, input.sampleRate)),
    "shapes.gainsQ12": units.map(({ unit, kept }) => {
      const perStep =
        (unit.amplitudeScale * input.scale * extentOf(unit)) /
        Math.max(Math.abs(unit.peak), 1 / input.scale) /
        kept;
      return Math.min((perStep * 2 ** 27) / SHAPE_PEAK, 2 ** 31 - 1);
    }),
  });
}

function penaltyValues(coders: readonly Coder[], ages: number): Values {
  const alphas = coders.map(({ penalty, one }) =>
    alphasFor(penalty * one, ages).map((alpha) => Math.min(alpha, 32767)),
  );
  const cutoffs = coders.flatMap((coder, at) =>
    alphas[at].map((alpha) => cutoffOf(alpha, thresholdOf(coder))),
  );
  return { "penalties.alphas": alphas.flat(), "penalties.cutoffs": cutoffs };
}

function clusterValues(trackers: readonly Tracker[], frameSeconds: number): Values {
  const [least, most] = SCALE_RANGE_Q16;
  const inQ16 = (own: (tracker: Tracker) => readonly number[], lowest = 0): number[] =>
    trackers.flatMap(own).map((variance) => clamp(variance * 2 ** 16, lowest, most));
  return {
    "clusters.axes": trackers.flatMap(({ axes }) =>
      axes.flatMap((axis) =>
        Array.from({ length: padded(axis.length) }, (_, at) => toQ15(axis[at] ?? 0)),
      ),
    ),
    "clusters.logSharesQ12": trackers.map(({ share }) => 2 ** 12 * Math.log(Math.max(share, 1e-6))),
    "clusters.scalesQ16": inQ16(({ scales }) => scales, least),
    "clusters.wanderQ16": inQ16(({ wanders }) => wanders.map((wander) => wander * frameSeconds)),
    "clusters.doubtsQ16": inQ16(({ doubts }) => doubts),
    "clusters.meansQ14": trackers.flatMap(({ mean }) =>
      mean.map((value) => clamp(value * NOISE_ONE, -32767, 32767) * 2 ** 8),
    ),
  };
}

function extentOf({ waveform }: Unit): number {
  return largestOf(waveform.flat(), Number.MIN_VALUE);
}

/** A unit's mean waveform in the recording, from a spike's onset on, between margins of zeros. */
function shapeOf(unit: Unit, { length, tail, lead }: DeconvOptions, sampleRate: number): number[] {
  const first = samplesBeforePeak(sampleRate) - lead;
  const margin = Array<number>(MARGIN).fill(0);
  const factor = SHAPE_PEAK / extentOf(unit);
  return unit.waveform.flatMap((trace) => [
    ...margin,
    ...Array.from({ length: length + tail }, (_, at) => factor * (trace[first + at] ?? 0)),
    ...margin,
  ]);
}
