// Plays stretches of a lesson in parallel lanes, disturbed so that the network cannot learn them by heart.
import { padded } from "../../../../math/wasm.ts";
import type { Random } from "../../../../math/random.ts";
import { clamp } from "../../../../math/statistics.ts";
import { BIAS, narrowing } from "../../centred.ts";
import type { Extent } from "./cells.ts";
import type { Lesson } from "./lesson.ts";
import * as recipe from "./recipe.ts";

/** Activity is in Q8 in the kernel. */
const ACTIVITY_ONE = 256;
/** Each count's fate is read from a table of this many draws, from a random place on. */
const FATES = 2 ** 16;

interface Lane {
  bin: number;
  /** The bins that it may read, that at which it is first scored, and that at which it jumps. */
  start: number;
  end: number;
  scoredFrom: number;
  stop: number;
  readonly gains: Float32Array;
  readonly offsets: Float32Array;
}

export class Batches {
  readonly extent: Extent;
  /** Whether the validation bins are played too. */
  playsAll = false;
  /** A row for each lane of each bin, as wide as the output layer. */
  readonly targets: Float32Array;
  private readonly lanes: Lane[];
  /** For each fate: the bins by which a count is moved, and the factor that it is kept by. */
  private readonly shifts: Int16Array;
  private readonly factors: Float32Array;

  constructor(
    private readonly lesson: Lesson,
    private readonly random: Random,
  ) {
    const { binSeconds, deviations, outputs } = lesson;
    const bins = clamp(Math.round(recipe.WINDOW_SECONDS / binSeconds), ...recipe.WINDOW_BINS);
    this.extent = { bins, lanes: Math.round(recipe.BATCH_BINS / bins) };
    this.targets = new Float32Array(bins * this.extent.lanes * padded(outputs));
    this.lanes = Array.from({ length: this.extent.lanes }, () => ({
      bin: 0,
      start: 0,
      end: 0,
      scoredFrom: 0,
      stop: 0,
      gains: new Float32Array(deviations.length),
      offsets: new Float32Array(deviations.length),
    }));

    const reach = recipe.JITTER_SECONDS / binSeconds;
    const jittered = recipe.JITTERED_SHARE * Math.min(reach, 1) ** 2;
    this.shifts = new Int16Array(FATES).map(() => {
      const size =
        random.uniform() < jittered ? 1 + random.below(Math.max(Math.round(reach), 1)) : 0;
      return random.uniform() < 0.5 ? size : -size;
    });
    this.factors = new Float32Array(FATES).map(() => keptBy(recipe.DROPPED_SHARE, random));
  }

  /** Fills the next window's activity and targets. */
  next(activity: Float32Array): void {
    const { outputs, targets, deviations, binSeconds } = this.lesson;
    const [channels, width] = [deviations.length, padded(outputs)];
    const bias = BIAS * narrowing(binSeconds);
    this.targets.fill(NaN);
    for (let row = 0; row < this.targets.length / width; row++) {
      const lane = this.lanes[row % this.lanes.length];
      if (lane.bin >= lane.stop) this.jump(lane);
      this.play(lane, activity, row * (channels + 1));
      activity[row * (channels + 1) + channels] = bias;
      for (let output = 0; lane.bin >= lane.scoredFrom && output < outputs; output++)
        this.targets[row * width + output] = targets[lane.bin * outputs + output];
      lane.bin++;
    }
  }

  private play(lane: Lane, target: Float32Array, at: number): void {
    const { activity } = this.lesson;
    const { shifts, factors } = this;
    const { bin, start, end, gains, offsets } = lane;
    const channels = gains.length;
    const first = this.random.below(FATES);
    for (let channel = 0; channel < channels; channel++) {
      const fate = (first + channel) % FATES;
      const value = activity[clamp(bin + shifts[fate], start, end - 1) * channels + channel];
      const disturbed = value * factors[fate] * gains[channel] + offsets[channel];
      target[at + channel] = Math.floor(disturbed * ACTIVITY_ONE + 0.5) / ACTIVITY_ONE;
    }
  }

  private jump(lane: Lane): void {
    const { random } = this;
    const { spans, binSeconds, deviations } = this.lesson;
    const lengths = spans.map(
      ({ start, trainingEnd, end }) => (this.playsAll ? end : trainingEnd) - start,
    );
    let place = random.below(lengths.reduce((sum, length) => sum + length));
    const span = lengths.findIndex((length) => (place -= length) < 0);
    const length = Math.ceil(((0.5 + random.uniform()) * recipe.STRETCH_SECONDS) / binSeconds);
    lane.start = spans[span].start;
    lane.end = lane.start + lengths[span];
    // A stretch may hang over either end, so that the first and last bins are played as often as any.
    const first = lane.start - length + 1 + random.below(lengths[span] + length - 1);
    lane.bin = Math.max(first, lane.start);
    lane.stop = Math.min(first + length, lane.end);
    lane.scoredFrom = lane.bin + Math.round(recipe.SETTLING_SECONDS / binSeconds);
    deviations.forEach((deviation, channel) => {
      lane.gains[channel] = keptBy(recipe.SILENCED_SHARE, random);
      lane.offsets[channel] = recipe.OFFSET_SHARE * deviation * random.normal();
    });
  }
}

/** Zero for a share of the draws, and otherwise what keeps the mean at 1. */
function keptBy(share: number, random: Random): number {
  return random.uniform() < share ? 0 : 1 / (1 - share);
}
