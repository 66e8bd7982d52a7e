// The training of one network, through the sizes that it is pruned to.
import { padded } from "../../../model/layout.ts";
import type { Random } from "../../random.ts";
import { narrowing } from "../constants.ts";
import { Batches } from "./batches.ts";
import { type Draft, type Sizes, prune } from "./draft.ts";
import type { Lesson } from "./lesson.ts";
import * as recipe from "./recipe.ts";
import { Unrolled } from "./unrolled.ts";

/** Each round of pruning keeps about this share of the cells. */
const KEPT_SHARE = 0.7;
/** Of the steps of a pruned network: at its first size, and in all the rounds between. */
const PHASE_SHARES = { teacher: 0.3, pruning: 0.1 };
/** The last phase is validated this far in, and then sees the validation bins too. */
const VALIDATED_SHARE = 0.4;
const WARM_UP_STEPS = 50;

export interface Phase {
  readonly sizes: Sizes;
  /** Of its network's steps. */
  readonly share: number;
}

interface Setting {
  readonly lesson: Lesson;
  readonly random: Random;
  readonly steps: number;
  readonly learnsOutputLeaks: boolean;
  onStep(phase: Phase): void;
}

/** The phases of each member of a network of this size. */
export function coursesFor(sizes: Sizes): Phase[][] {
  const members = Math.min(Math.floor(sizes[0] / recipe.MEMBER_CELLS), Math.floor(sizes[1] / 16));
  if (members < 2) return [pruningTo(sizes)];
  return Array.from({ length: members }, (_, member) => {
    const [first, second] = sizes.map((cells) => 8 * Math.floor((cells / 8 + member) / members));
    return [{ sizes: [first, second], share: 1 }];
  });
}

function pruningTo(sizes: Sizes): Phase[] {
  const ratio = Math.min(recipe.OVERSIZE, recipe.TEACHER_CELLS_MAX / sizes[0]);
  const rounds = Math.round(Math.log(ratio) / -Math.log(KEPT_SHARE));
  if (rounds < 1) return [{ sizes, share: 1 }];
  const { teacher, pruning } = PHASE_SHARES;
  const between = rounds > 1 ? pruning : 0;
  return Array.from({ length: rounds + 1 }, (_, round) => {
    const [first, second] = sizes.map((cells) =>
      padded(Math.floor(cells * ratio ** (1 - round / rounds))),
    );
    const share =
      round === 0 ? teacher : round === rounds ? 1 - teacher - between : between / (rounds - 1);
    return { sizes: [first, second], share };
  });
}

export function follow(
  start: Draft,
  phases: readonly Phase[],
  setting: Setting,
): { last: Draft; validated: Draft } {
  const { lesson, learnsOutputLeaks } = setting;
  const batches = new Batches(lesson, setting.random);
  const rates = { inputShare: Math.sqrt(narrowing(lesson.binSeconds)), learnsOutputLeaks };
  let draft = start;
  let validated: Draft | undefined;
  let teacher: Unrolled | undefined;
  phases.forEach((phase, index) => {
    const network = new Unrolled(draft, batches.extent, rates);
    const next = phases.at(index + 1);
    const steps = Math.ceil(phase.share * setting.steps);
    for (let step = 0; step < steps; step++) {
      setting.onStep(phase);
      if (!next && step === Math.ceil(VALIDATED_SHARE * steps)) {
        validated = structuredClone(network.draft);
        batches.playsAll = true;
      }
      batches.next(network.activity.values);
      if (teacher) drawTowards(teacher, network, batches.targets);
      network.forward();
      network.backward(batches.targets);
      // Between two rounds of pruning there is nothing to settle into.
      const fall = next && teacher ? 1 : (1 + Math.cos((Math.PI * step) / steps)) / 2;
      const rate = recipe.RATE * fall * Math.min((step + 1) / WARM_UP_STEPS, 1);
      network.step(rate, 1 + recipe.AVERAGED_SHARE * steps);
    }
    if (next) teacher ??= new Unrolled(network.draft, batches.extent);
    draft = next ? prune(network.draft, network.rates, next.sizes) : network.draft;
  });
  return { last: draft, validated: validated ?? draft };
}

/** A teacher's answer lacks the part of the target that no counts foretell, so it is a steadier guide. */
function drawTowards(teacher: Unrolled, pupil: Unrolled, targets: Float32Array): void {
  teacher.activity.values.set(pupil.activity.values);
  teacher
    .forward()
    .forEach((answer, at) => (targets[at] += recipe.TEACHER_SHARE * (answer - targets[at])));
}
