// Learns from new recordings, and gives the change as a patch of low rank.
import type { Voltage } from "../../../io/voltage/voltage.ts";
import { Random } from "../../../math/random.ts";
import { mean, variance } from "../../../math/statistics.ts";
import { plusScaled } from "../../../math/vectors.ts";
import { InputError } from "../../../model/errors.ts";
import type { VoltageModel } from "../../../model/model.ts";
import { encodePatch, patchedStageOf } from "../../../model/patch.ts";
import type { MultilayerOptions } from "../../../model/stages/multilayer.ts";
import { applyPatch, settled } from "../../../runtime/patching.ts";
import { inUnitsOf } from "../../frontend/rescale.ts";
import type { AdaptContext, Adapted, Adapter } from "../../method.ts";
import { checkSteps } from "../converter.ts";
import { STRETCHES_MAX, checkEnough, readStretches } from "../stretches.ts";
import { blocksOf, levelsOf, restingMeanOf } from "./blocks.ts";
import { withPeaks } from "./clipping.ts";
import { type Split, judge, split } from "./held-out.ts";
import { learnSparsely } from "./learning.ts";
import { type Channel, groupsOf } from "./stage.ts";
import { leadingTerms, termOf, withTerms, wordsOf } from "./terms.ts";
import type { Term, Workbench } from "./workbench.ts";

const STEPS = 48;
const BATCH = 24;
/** A group is patched only if it saves this many standard errors of bits. */
const SIGNIFICANCE = 2;

interface GroupChange {
  /** Zeros, if the group stays as it is. */
  readonly words: readonly number[];
  readonly bitsBefore: number;
  readonly bitsAfter: number;
}

export const adapter: Adapter<VoltageModel, Voltage> = {
  options: {},
  async adapt(given, recordings, context) {
    const { model: scaled } = await inUnitsOf(recordings[0], given);
    const adapted = await adaptMultilayer(scaled, recordings, context);
    return { ...adapted, model: { ...adapted.model, input: given.input } };
  },
};

export async function adaptMultilayer(
  given: VoltageModel,
  recordings: Voltage | readonly Voltage[],
  { seed = 0, onProgress }: Partial<AdaptContext> = {},
): Promise<Adapted<VoltageModel>> {
  const model = await settled(given);
  const stage = model.stages[patchedStageOf(model)];
  const { length, margin, rank, widths } = stage.options as MultilayerOptions;
  const all = [recordings].flat();
  const { sampleRate, offsets } = model.input;
  const odd = all.find((own) => own.channels !== offsets.length || own.sampleRate !== sampleRate);
  if (odd) {
    throw new InputError(
      `${odd.name}: it has ${odd.channels} channels at ${odd.sampleRate} Hz, but the model takes ${offsets.length} at ${sampleRate} Hz. Fit a new model to it.`,
    );
  }
  const stretches = await readStretches(all, length, STRETCHES_MAX);
  checkEnough(stretches);
  checkSteps(stretches, model.input.noise);

  const changes: GroupChange[] = [];
  for (const { members, channels, bench } of groupsOf(stage)) {
    onProgress?.(changes.length / widths.length, "learning filters");
    const levels = members.map((channel) =>
      levelsOf(stretches.channels[channel], model.input, channel),
    );
    const readings = channels.map((channel, member) => followed(channel, levels[member]));
    const parts = split(blocksOf(stretches, levels, readings), length, margin);
    changes.push(changeOf(bench, parts, rank, new Random(seed + changes.length)));
  }
  onProgress?.(1, "learning filters");

  const hasHelped = changes.some(({ bitsBefore, bitsAfter }) => bitsAfter < bitsBefore);
  const words = Int16Array.from(changes.flatMap((change) => change.words));
  const patch = hasHelped ? encodePatch(model, words) : undefined;
  return {
    model: patch ? await applyPatch(model, patch) : given,
    hasHelped,
    measure: "the bits to name a held-out sample",
    before: mean(changes.map(({ bitsBefore }) => bitsBefore)),
    after: mean(changes.map(({ bitsAfter }) => bitsAfter)),
    patch,
  };
}

/** With its baseline where the kernel will have moved it to. */
function followed(channel: Channel, levels: Int16Array): Channel {
  const moved = restingMeanOf(levels, channel.step) - channel.mean;
  return Math.abs(moved) > channel.step / 4
    ? { ...channel, baseline: channel.baseline + moved }
    : channel;
}

/** Every step is brought back to within a change of this rank, so nothing is lost when that is sent. */
function changeOf(
  bench: Workbench,
  parts: Split | undefined,
  rank: number,
  random: Random,
): GroupChange {
  const starts = bench.layers.map((_, depth) => bench.filtersOf(depth));
  const termsTo = (filters: Float64Array, depth: number): Term[] =>
    leadingTerms(plusScaled(filters, starts[depth], -1), bench.layers[depth].channels, rank);
  const zeros = starts
    .flatMap((filters, depth) => termsTo(filters, depth).flatMap(wordsOf))
    .fill(0);
  if (!parts) return { words: zeros, bitsBefore: 0, bitsAfter: 0 };

  const before = judge(bench, parts.trials);
  const confine = (filters: Float64Array, depth: number): Float64Array =>
    withTerms(starts[depth], termsTo(filters, depth));
  const training = parts.training.map(withPeaks);
  learnSparsely(bench, training, { steps: STEPS, batch: BATCH, confine }, random);
  const words = bench.layers.flatMap(({ channels }, depth) => {
    const own = termsTo(bench.filtersOf(depth), depth).map(wordsOf);
    const sent = own.map((term) => termOf(term, channels));
    bench.setFilters(depth, withTerms(starts[depth], sent));
    return own.flat();
  });
  const after = judge(bench, parts.trials);
  const savings = before.bitsByTrial.map((bits, trial) => bits - after.bitsByTrial[trial]);
  const helps = mean(savings) > SIGNIFICANCE * Math.sqrt(variance(savings) / savings.length);
  if (!helps) return { words: zeros, bitsBefore: before.bits, bitsAfter: before.bits };
  return { words, bitsBefore: before.bits, bitsAfter: after.bits };
}
