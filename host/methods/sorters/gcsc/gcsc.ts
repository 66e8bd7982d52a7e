import { clamp, runsOf } from "../../../math/statistics.ts";
import type { Stage } from "../../../model/model.ts";
import type { GcscOptions } from "../../../model/stages/gcsc.ts";
import type { StageShape } from "../../../model/stages/index.ts";
import { NOISE_ONE } from "../../../model/stages/sorter.ts";
import type { FitContext } from "../../context.ts";
import type { Excerpt } from "../../frontend/excerpt.ts";
import { levelsQ16Of } from "../../frontend/stage.ts";
import type { Cleaner, Detection } from "../../method.ts";
import { codedVariants, coderOf, coderValues } from "../coding/stage.ts";
import { STEPS, codedWindowFor } from "../coding/window.ts";
import type { AssembledGroup } from "../sorting/assemble.ts";
import { SORTER_OPTIONS, fitSorter } from "../sorting/fit.ts";
import type { Learner } from "../sorting/learner.ts";
import { type Variant, variantsOf } from "../sorting/shrink.ts";
import { createSorter, packQ15, toQ15 } from "../sorting/stage.ts";
import { GREEDY } from "../sorting/tools.ts";

import { type Notes, finishGcsc } from "./finish.ts";
import { type Component, weigherOf } from "./mixture.ts";
import { spansOf } from "./responses.ts";
import { jumpsOf, withoutSuspects } from "./suspects.ts";

const COMPONENTS = 4;
/** The next recording may have impulses that this one lacks, so every mixture gets this broad component. */
const GUARD: Component = { share: 1e-4, mean: 0, variance: 60 ** 2 };
/** The kernel takes a sample for an artifact from this probability on. */
const SCORE_MIN = 0.25;

const OPTIONS = { ...SORTER_OPTIONS, ...STEPS };
const learner = { ...GREEDY, finish: finishGcsc };

export const gcsc: Cleaner<typeof OPTIONS> = {
  role: "detector",
  summary: "spike sorter: sparse coding that withstands impulses; also cleans the signal",
  options: OPTIONS,
  learner,
  fit: (excerpt, context) => fitBefore(undefined, excerpt, context),
  fitBefore,
};

function fitBefore(
  next: Learner | undefined,
  excerpt: Excerpt,
  context: FitContext<typeof OPTIONS>,
): Promise<Detection> {
  const { sampleRate, offsets, scale } = excerpt.input;
  const window = codedWindowFor(sampleRate, context.steps);
  const options = {
    ...spansOf(window),
    channels: offsets.length,
    components: COMPONENTS,
    givesSignal: next !== undefined,
  };
  const jumps = jumpsOf(excerpt).map((jump) => Math.min(jump * scale, 32767));
  return fitSorter(withoutSuspects(excerpt), context, {
    sorter: "gcsc",
    learner,
    givesTraces: true,
    variants(groups) {
      const first = codedVariants(
        sampleRate,
        window,
        groups,
        { method: "gcsc", options },
        (shape, cut) => createGcsc(shape, cut, jumps),
      );
      if (next === undefined) return first;
      const second = variantsOf(next, sampleRate, groups);
      return second.map((variant, at) => joined(first[Math.min(at >> 1, 1)], variant));
    },
  });
}

function joined(first: Variant, second: Variant): Variant {
  const build: Variant["build"] = () => {
    const [before, { stages, groups, sizes }] = [first.build(), second.build()];
    return { stages: [...before.stages, ...stages], groups, sizes: { ...before.sizes, ...sizes } };
  };
  return { shapes: [...first.shapes, ...second.shapes], build };
}

export function createGcsc(
  shape: StageShape,
  groups: readonly AssembledGroup[],
  jumps: readonly number[],
): Stage {
  const options = shape.options as GcscOptions;
  const learned = groups.map(({ notes }) => notes as Notes | undefined);
  const noises = learned.flatMap((notes) => notes?.noise ?? []);
  const rows = noises.flatMap(({ responses }) =>
    responses.flatMap((response) => runsOf(response, options.length)),
  );
  const mixtures = noises.map(({ mixture }) => [
    ...mixture,
    ...Array<Component>(options.components - mixture.length).fill(GUARD),
  ]);
  const path = groups.length > 0 ? "noises.artifacts" : "artifacts";
  const coders = groups.map((group, at) => coderOf(group, learned[at]?.penalty ?? 0));
  return createSorter(shape, groups, {
    ...coderValues(options, coders),
    [`${path}.jumps`]: jumps,
    "noises.channels": groups.flatMap(({ found }) => found[0].unit.channels),
    "noises.responses": packQ15(rows),
    "noises.heads": packQ15(rows.map((row) => row.subarray(0, options.head))),
    "noises.gainsQ16": noises.flatMap(({ gains }) =>
      gains.map((gain) => clamp(gain * NOISE_ONE * 2 ** 16, 1, 2 ** 31 - 1)),
    ),
    "noises.mixture": mixtures.flatMap(wordsOf),
    "noises.gate": mixtures.map((mixture) => gateOf(mixture)),
    "noises.levelsQ16": levelsQ16Of(groups),
  });
}

/** The first component is the background. */
function wordsOf(mixture: readonly Component[]): number[] {
  return mixture.flatMap(({ share, mean, variance }, at) => {
    const deviation = Math.sqrt(Math.max(variance, 1));
    return [
      clamp(mean * NOISE_ONE, -32767, 32767),
      toQ15(1 / deviation),
      2 ** 8 * Math.log(share / deviation),
      at === 0 ? 0 : Math.max(toQ15(1 - mixture[0].variance / variance), 1),
    ];
  });
}

/** The least error, in the kernel's units and of either sign, that counts as an artifact. */
function gateOf(mixture: readonly Component[]): number {
  const floored = mixture.map((own) => ({ ...own, variance: Math.max(own.variance, 1) }));
  const [weigh, chances] = [weigherOf(floored), new Float64Array(mixture.length)];
  const isArtifact = (error: number): boolean => (
    weigh(error / NOISE_ONE, chances),
    1 - chances[0] >= SCORE_MIN
  );
  let gate = 0;
  while (gate < 32767 && !isArtifact(gate) && !isArtifact(-gate)) gate++;
  return gate;
}
