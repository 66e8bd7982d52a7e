// The training of one network, through the sizes that it is pruned to.
import { padded } from "../../../../math/wasm.ts";
import type { Random } from "../../../../math/random.ts";
import { rateAt } from "./adam.ts";
import { Batches } from "./batches.ts";
import { type Draft, type Sizes, inputScaleAt, prune } from "./draft.ts";
import { Gru } from "./gru.ts";
import type { Lesson } from "./lesson.ts";
import * as recipe from "./recipe.ts";
import { type Teacher, consult } from "./teacher.ts";
import { Unrolled } from "./unrolled.ts";

/** Each round of pruning keeps about this share of the cells. */
const KEPT_SHARE = 0.7;
/** Of the steps of a pruned network: at its first size, and in all the rounds between. */
const PHASE_SHARES = { whole: 0.15, pruning: 0.1 };
/** The last phase is validated this far in, and then sees the validation bins too. */
const VALIDATED_SHARE = 0.4;

export interface Phase {
  readonly sizes: Sizes;
  /** Of its network's steps. */
  readonly share: number;
}

interface Setting {
  readonly lesson: Lesson;
  readonly teacher: Teacher;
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
  const ratio = Math.min(recipe.OVERSIZE, recipe.OVERSIZED_CELLS_MAX / sizes[0]);
  const rounds = Math.round(Math.log(ratio) / -Math.log(KEPT_SHARE));
  if (rounds < 1) return [{ sizes, share: 1 }];
  const { whole, pruning } = PHASE_SHARES;
  const between = rounds > 1 ? pruning : 0;
  return Array.from({ length: rounds + 1 }, (_, round) => {
    const [first, second] = sizes.map((cells) =>
      padded(Math.floor(cells * ratio ** (1 - round / rounds))),
    );
    const share =
      round === 0 ? whole : round === rounds ? 1 - whole - between : between / (rounds - 1);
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
  const rates = { inputShare: inputScaleAt(lesson.binSeconds), learnsOutputLeaks };
  let teacher = new Gru(setting.teacher.early, batches.extent);
  let draft = start;
  let validated: Draft | undefined;
  phases.forEach((phase, index) => {
    const network = new Unrolled(draft, batches.extent, rates);
    const next = phases.at(index + 1);
    const steps = Math.ceil(phase.share * setting.steps);
    for (let step = 0; step < steps; step++) {
      setting.onStep(phase);
      if (!next && step === Math.ceil(VALIDATED_SHARE * steps)) {
        validated = structuredClone(network.draft);
        batches.playsAll = true;
        teacher = new Gru(setting.teacher.late, batches.extent);
      }
      batches.next(network.activity.values);
      consult(teacher, network.activity.values, batches.targets);
      network.forward();
      network.backward(batches.targets);
      // Before a round of pruning there is nothing to settle into, so the rate does not fall.
      network.step(
        recipe.RATE * rateAt(step, next ? Infinity : steps),
        1 + recipe.AVERAGED_SHARE * steps,
      );
    }
    draft = next ? prune(network.draft, network.rates, next.sizes) : network.draft;
  });
  return { last: draft, validated: validated ?? draft };
}
