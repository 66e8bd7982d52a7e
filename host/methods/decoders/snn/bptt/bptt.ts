// Trains a network through time on the host, after its teacher. A large one is a committee of members that
// each learn alone, since their mean errs less than one network would. A small one is pruned from a larger.
import { padded } from "../../../../math/wasm.ts";
import { total } from "../../../../model/stages/options.ts";
import type { Progress } from "../../../../runtime/progress.ts";
import type { Dataset } from "../../dataset.ts";
import type { Random } from "../../../../math/random.ts";
import { clamp } from "../../../../math/statistics.ts";
import type { Weights } from "../network.ts";
import { type Phase, coursesFor, follow } from "./course.ts";
import { type Draft, type Sizes, join, randomDraft, weightsOf } from "./draft.ts";
import { lessonOf } from "./lesson.ts";
import * as recipe from "./recipe.ts";
import { trainTeacher } from "./teacher.ts";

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
  const teaching = 3 * recipe.TEACHER_PASSES_SHARE * consultingWorkOf(dataset);
  const work = teaching + total(courses.flat().map((phase) => workOf(dataset, phase)));
  const passes = givenPasses ?? defaultPasses(bins, work);

  const steps = (passes * bins) / recipe.BATCH_BINS;
  let done = 0;
  const report = (more: number, note: string): void =>
    progress(Math.min((done += more) / work, 1), note);
  const teacherSteps = recipe.TEACHER_PASSES_SHARE * steps;
  const teacher = trainTeacher(lesson, teacherSteps, random, () =>
    report(teaching / teacherSteps, "a teacher"),
  );

  const members: { last: Draft; validated: Draft }[] = [];
  for (const [member, phases] of courses.entries()) {
    const start = randomDraft(dataset, phases[0].sizes, random);
    // The members feed the same outputs, so those have the leaks that the first one learns.
    const shared = members.at(0)?.last.logits[2];
    const draft = shared ? { ...start, logits: [...start.logits.slice(0, 2), shared] } : start;
    const onStep = (phase: Phase): void => {
      const note =
        courses.length > 1 ? `member ${member + 1} of ${courses.length}` : `${phase.sizes} cells`;
      report(workOf(dataset, phase) / Math.ceil(phase.share * steps), note);
    };
    members.push(
      follow(draft, phases, { lesson, teacher, random, steps, learnsOutputLeaks: !shared, onStep }),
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

/** A phase's part of the work of one bin, forwards and back, in weights. */
function workOf(dataset: Dataset, { sizes: [first, second], share }: Phase): number {
  const [channels, outputs] = [
    dataset.input.channelNames.length,
    padded(dataset.output.names.length),
  ];
  const weights = first * (channels + first + second) + second * outputs;
  const cells = channels + first + second + outputs;
  return share * (weights + WEIGHTS_PER_CELL * cells + consultingWorkOf(dataset));
}

/** The teacher has three weights from each source to each unit, and the way forwards is a third of their work. */
function consultingWorkOf({ input }: Dataset): number {
  return (
    recipe.TEACHER_UNITS * (input.channelNames.length + recipe.TEACHER_UNITS + WEIGHTS_PER_CELL)
  );
}
