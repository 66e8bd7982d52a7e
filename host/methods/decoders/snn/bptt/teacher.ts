// A GRU that is trained first, and whose answers the spiking network then learns beside the target. They
// lack the part of the target that no counts foretell, and a GRU carries better to new bins.
import { padded } from "../../../../math/wasm.ts";
import type { Random } from "../../../../math/random.ts";
import { rateAt } from "./adam.ts";
import { Batches } from "./batches.ts";
import { Gru, type GruWeights, randomGru } from "./gru.ts";
import type { Lesson } from "./lesson.ts";
import * as recipe from "./recipe.ts";

export interface Teacher {
  /** Before and after it has seen the validation bins. */
  readonly early: GruWeights;
  readonly late: GruWeights;
}

export function trainTeacher(
  lesson: Lesson,
  allSteps: number,
  random: Random,
  onStep: () => void,
): Teacher {
  const batches = new Batches(lesson, random);
  const train = (start: GruWeights, share: number, rateShare: number): GruWeights => {
    const gru = new Gru(start, batches.extent);
    const steps = Math.round(share * allSteps);
    for (let step = 0; step < steps; step++) {
      onStep();
      batches.next(gru.activity.values);
      gru.forward();
      gru.backward(batches.targets);
      gru.step(
        rateShare * recipe.TEACHER_RATE * rateAt(step, steps),
        1 + recipe.AVERAGED_SHARE * steps,
      );
    }
    return gru.average;
  };
  const first = randomGru(
    lesson.deviations.length + 1,
    recipe.TEACHER_UNITS,
    padded(lesson.outputs),
    random,
  );
  const early = train(first, 0.65, 1);
  batches.playsAll = true;
  return { early, late: train(early, 0.35, 0.6) };
}

/** Runs a window through it, and draws the targets towards its answers. */
export function consult(teacher: Gru, activity: Float32Array, targets: Float32Array): void {
  teacher.activity.values.set(activity);
  teacher
    .forward()
    .forEach((answer, at) => (targets[at] += recipe.TEACHER_SHARE * (answer - targets[at])));
}
