// Learns from new recordings, and gives the change as a patch of low rank.
import type { Voltage } from "../../../io/voltage/voltage.ts";
import { Random } from "../../../math/random.ts";
import { mean, variance } from "../../../math/statistics.ts";
import { InputError, checkInteger } from "../../../model/errors.ts";
import type { VoltageModel } from "../../../model/model.ts";
import { encodePatch, patchedStageOf, revisionOf } from "../../../model/patch.ts";
import type { MultilayerOptions } from "../../../model/stages/multilayer.ts";
import { applyPatch, settled } from "../../../runtime/patching.ts";
import { inUnitsOf } from "../../frontend/rescale.ts";
import type { AdaptContext, Adapter } from "../../method.ts";
import { checkSteps } from "../converter.ts";
import { STRETCHES_MAX, checkEnough, readStretches } from "../stretches.ts";
import { blocksOf, levelsOf, restingMeanOf } from "./blocks.ts";
import { withPeaks } from "./clipping.ts";
import { judge } from "./held-out.ts";
import { learnSparsely } from "./learning.ts";
import { leadingTerms, withTerms } from "./low-rank.ts";
import { type Split, split } from "./split.ts";
import { type Channel, groupsOf } from "./stage.ts";
import { termOf, wordsOf } from "./terms.ts";
import type { Term, Workbench } from "./workbench.ts";

const STEPS = 48;
const BATCH = 24;
/** A group is patched only if it saves this many standard errors of bits. */
const SIGNIFICANCE = 2;

export interface Adapted {
  /** With the patch applied, or else as it was. */
  readonly model: VoltageModel;
  /** Undefined if no change that it found predicts held-out samples better. */
  readonly patch: Uint8Array | undefined;
  /** The patches that `model` has taken since it was fitted. */
  readonly revision: number;
  readonly groups: number;
  readonly groupsPatched: number;
  /** What it takes to name the bin of a held-out sample, before and after. Fewer is better. */
  readonly bitsBefore: number;
  readonly bitsAfter: number;
}

interface Lesson {
  /** Zeros, if the group stays as it is. */
  readonly words: readonly number[];
  readonly bitsBefore: number;
  readonly bitsAfter: number;
}

export const adapter: Adapter<VoltageModel, Voltage> = {
  options: {},
  async adapt(given, recordings, context) {
    const { model: scaled } = await inUnitsOf(recordings[0], given);
    const { model, patch, bitsBefore, bitsAfter } = await adaptMultilayer(
      scaled,
      recordings,
      context,
    );
    return {
      model: { ...model, input: given.input },
      hasHelped: patch !== undefined,
      measure: "the bits to name a held-out sample",
      before: bitsBefore,
      after: bitsAfter,
      patch,
    };
  },
};

export async function adaptMultilayer(
  given: VoltageModel,
  recordings: Voltage | readonly Voltage[],
  { seed = 0, onProgress }: Partial<AdaptContext> = {},
): Promise<Adapted> {
  checkInteger("--seed", seed, 0, 2 ** 32 - 1);
  const model = await settled(given);
  const stage = model.stages[patchedStageOf(model)];
  const { length, margin, rank, widths } = stage.options as MultilayerOptions;
  const all = [recordings].flat();
  checkFor(model, all);
  const stretches = await readStretches(all, length, STRETCHES_MAX);
  checkEnough(stretches);
  checkSteps(stretches, model.input.noise);

  const lessons: Lesson[] = [];
  for (const { members, channels, bench } of groupsOf(stage)) {
    onProgress?.(lessons.length / widths.length, "learning filters");
    const levels = members.map((channel) =>
      levelsOf(stretches.channels[channel], model.input, channel),
    );
    const readings = channels.map((channel, member) => followed(channel, levels[member]));
    const parts = split(blocksOf(stretches, levels, readings), length, margin);
    lessons.push(lessonOf(bench, parts, rank, new Random(seed + lessons.length)));
  }
  onProgress?.(1, "learning filters");

  const groupsPatched = lessons.filter(
    ({ bitsBefore, bitsAfter }) => bitsAfter < bitsBefore,
  ).length;
  const patch =
    groupsPatched > 0
      ? encodePatch(model, Int16Array.from(lessons.flatMap(({ words }) => words)))
      : undefined;
  const adapted = patch ? await applyPatch(model, patch) : given;
  return {
    model: adapted,
    patch,
    revision: revisionOf(adapted),
    groups: lessons.length,
    groupsPatched,
    bitsBefore: mean(lessons.map(({ bitsBefore }) => bitsBefore)),
    bitsAfter: mean(lessons.map(({ bitsAfter }) => bitsAfter)),
  };
}

function checkFor({ input }: VoltageModel, recordings: readonly Voltage[]): void {
  if (recordings.length === 0) throw new InputError("Adapting needs at least one recording.");
  const { sampleRate, offsets } = input;
  const odd = recordings.find(
    (own) => own.channels !== offsets.length || own.sampleRate !== sampleRate,
  );
  if (!odd) return;
  throw new InputError(
    `${odd.name}: it has ${odd.channels} channels at ${odd.sampleRate} Hz, but the model takes ${offsets.length} at ${sampleRate} Hz. Fit a new model to it.`,
  );
}

/** With its baseline where the kernel will have moved it to. */
function followed(channel: Channel, levels: Int16Array): Channel {
  const moved = restingMeanOf(levels, channel.step) - channel.mean;
  return Math.abs(moved) > channel.step / 4
    ? { ...channel, baseline: channel.baseline + moved }
    : channel;
}

/** Every step is brought back to within a change of this rank, so nothing is lost when that is sent. */
function lessonOf(
  bench: Workbench,
  parts: Split | undefined,
  rank: number,
  random: Random,
): Lesson {
  const starts = bench.layers.map((_, depth) => bench.filtersOf(depth));
  const termsTo = (filters: Float64Array, depth: number): Term[] =>
    leadingTerms(
      filters.map((tap, at) => tap - starts[depth][at]),
      bench.layers[depth].channels,
      rank,
    );
  const zeros = starts
    .flatMap((filters, depth) => termsTo(filters, depth).flatMap(wordsOf))
    .fill(0);
  if (!parts) return { words: zeros, bitsBefore: 0, bitsAfter: 0 };

  const before = judge(bench, parts.trials);
  const confine = (filters: Float64Array, depth: number): Float64Array =>
    withTerms(starts[depth], termsTo(filters, depth));
  learnSparsely(
    bench,
    parts.training.map(withPeaks),
    { steps: STEPS, batch: BATCH, confine },
    random,
  );
  const words = bench.layers.flatMap(({ channels }, depth) => {
    const own = termsTo(bench.filtersOf(depth), depth).map(wordsOf);
    bench.setFilters(
      depth,
      withTerms(
        starts[depth],
        own.map((term) => termOf(term, channels)),
      ),
    );
    return own.flat();
  });
  const after = judge(bench, parts.trials);
  const savings = before.bitsByTrial.map((bits, trial) => bits - after.bitsByTrial[trial]);
  const helps = mean(savings) > SIGNIFICANCE * Math.sqrt(variance(savings) / savings.length);
  return {
    words: helps ? words : zeros,
    bitsBefore: before.bits,
    bitsAfter: (helps ? after : before).bits,
  };
}
