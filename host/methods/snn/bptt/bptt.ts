// Trains a network through time on the host. A large one is a committee of members that each learn alone,
// since their mean errs less than one network of that size. A small one is pruned from a larger.
import { padded } from "../../../model/layout.ts";
import { total } from "../../../model/stages/options.ts";
import type { Progress } from "../../../runtime/progress.ts";
import type { Dataset } from "../../dataset.ts";
import type { Random } from "../../random.ts";
import { clamp } from "../../signal/statistics.ts";
import type { Weights } from "../network.ts";
import { type Phase, coursesFor, follow } from "./course.ts";
import { type Draft, type Sizes, join, randomDraft, weightsOf } from "./draft.ts";
import { lessonOf } from "./lesson.ts";
import * as recipe from "./recipe.ts";

/** Besides its products, a bin costs about as much as this many weights for each channel and cell. */
const WEIGHTS_PER_CELL = 60;

export interface Schooled {
  readonly weights: Weights;
  /** As they were before they had seen any validation bin. */
  readonly validated: Weights;
  readonly passes: number;
  readonly members: number;
  /** Undefined unless it was pruned. */
  readonly startSizes: Sizes | undefined;
}

export function trainThroughTime(
  dataset: Dataset,
  sizes: Sizes,
  givenPasses: number | undefined,
  random: Random,
  progress: Progress,
): Schooled {
  const lesson = lessonOf(dataset);
  const courses = coursesFor(sizes);
  const bins = lesson.targets.length / lesson.outputs;
  const work = total(courses.flat().map((phase) => workOf(dataset, phase)));
  const passes = givenPasses ?? defaultPasses(bins, work);

  const members: { last: Draft; validated: Draft }[] = [];
  let done = 0;
  for (const [member, phases] of courses.entries()) {
    const start = randomDraft(dataset, phases[0].sizes, random);
    const steps = (passes * bins) / recipe.BATCH_BINS;
    // The members feed the same outputs, so those have the leaks that the first one learns.
    const shared = members.at(0)?.last.logits[2];
    const draft = shared ? { ...start, logits: [...start.logits.slice(0, 2), shared] } : start;
    const onStep = (phase: Phase): void => {
      done += workOf(dataset, phase) / Math.ceil(phase.share * steps);
      const note =
        courses.length > 1 ? `member ${member + 1} of ${courses.length}` : `${phase.sizes} cells`;
      progress(Math.min(done / work, 1), `through time, ${note}`);
    };
    members.push(
      follow(draft, phases, { lesson, random, steps, learnsOutputLeaks: !shared, onStep }),
    );
  }
  const [last, validated] = (["last", "validated"] as const).map((state) =>
    weightsOf(join(members.map((member) => member[state]))),
  );
  const startSizes = courses[0].length > 1 ? courses[0][0].sizes : undefined;
  return { weights: last, validated, passes, members: members.length, startSizes };
}

function defaultPasses(bins: number, work: number): number {
  const wanted = clamp((recipe.STEPS * recipe.BATCH_BINS) / bins, ...recipe.PASSES);
  return Math.ceil(Math.min(wanted, recipe.WORK_MAX / work / bins));
}

/** A phase's part of the work of one bin, in weights. */
function workOf({ input, output }: Dataset, { sizes: [first, second], share }: Phase): number {
  const [channels, outputs] = [input.channelNames.length, padded(output.names.length)];
  const cells = channels + first + second + outputs;
  return (
    share * (first * (channels + first + second) + second * outputs + WEIGHTS_PER_CELL * cells)
  );
}
