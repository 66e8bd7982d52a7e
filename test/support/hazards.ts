// The hazards of deployment on the public recordings, for the floors in the tests and for the benchmark.
import { join } from "node:path";
import {
  type CountsModel,
  type Recording,
  Pipeline,
  decode,
  fit,
  openRecording,
  score,
  selectRange,
} from "../../host/index.ts";
import { pickRows, rowOf } from "../../host/io/recording.ts";
import { targetOf } from "../../host/io/select.ts";
import { Random } from "../../host/math/random.ts";
import { mapCounts } from "./data.ts";
import { DATA } from "./protocol.ts";

export async function r2Of(model: CountsModel, recording: Recording): Promise<number> {
  return score(decode(await Pipeline.load(model), recording), recording).r2;
}

/** The channels, from the one that correlates best with the velocity two bins later. */
export function bestTuned(recording: Recording): number[] {
  const [{ counts }, velocity] = [recording, targetOf(recording).values];
  const tunings = counts.names.map((_, channel) => {
    const sums = [0, 0, 0, 0];
    for (let bin = 0; bin < counts.length - 2; bin++) {
      const count = rowOf(counts, bin)[channel];
      [count, count ** 2, count * velocity[2 * bin + 4], 2 * count * velocity[2 * bin + 5]].forEach(
        (term, at) => (sums[at] += term),
      );
    }
    return Math.hypot(sums[2], sums[3]) / Math.sqrt(sums[1] - sums[0] ** 2 / counts.length + 1);
  });
  return [...tunings.keys()].sort((one, other) => tunings[other] - tunings[one]);
}

/** Each second has a probability of 0.3 of being a burst of crossings, on each of some channels. */
export function withBursts(
  recording: Recording,
  channels: number[],
  seed: number,
  hertz = 300,
): Recording {
  const [random, { binSeconds = NaN }] = [new Random(seed), recording];
  const isBurst = channels.map(() =>
    Array.from({ length: recording.counts.length }, () => random.uniform() < 0.3),
  );
  return mapCounts(recording, (count, bin, channel) =>
    isBurst[channels.indexOf(channel)]?.[Math.floor(bin * binSeconds)]
      ? count + random.poisson(hertz * binSeconds)
      : count,
  );
}

/** Three minutes of bins that are drawn from those around which the hand is still for 250 ms each way, and then 20 s of `next`. */
export async function afterRest(
  model: CountsModel,
  whole: Recording,
  next: Recording,
  frozen: boolean,
) {
  const velocity = targetOf(whole);
  const { binSeconds = NaN } = whole;
  const speeds = Array.from({ length: velocity.length }, (_, bin) =>
    Math.hypot(...rowOf(velocity, bin)),
  );
  const still = [...speeds.keys()].filter(
    (bin) => bin >= 4 && speeds.slice(bin - 4, bin + 5).every((speed) => speed < 15),
  );
  const [random, window] = [new Random(1), Math.round(30 / binSeconds)];
  const rest = pickRows(
    whole.counts,
    Array.from({ length: 6 * window }, () => still[random.below(still.length)]),
  );
  const pipeline = await Pipeline.load(model, { frozen });
  // The first second belongs to whatever movement the fit ended in.
  const output = pipeline.process(rest.values).fill(0, 0, 2 * Math.round(1 / binSeconds));
  const drifts = [0, 1, 2, 3, 4, 5].map((at) => {
    const part = output.subarray(2 * at * window, 2 * (at + 1) * window);
    return (
      binSeconds *
      Math.hypot(
        ...[0, 1].map((axis) =>
          part.reduce((sum, value, index) => sum + (index % 2 === axis ? value : 0), 0),
        ),
      )
    );
  });
  const moving = selectRange(next, { until: "20s" });
  return { driftMm: Math.max(...drifts), r2: score(decode(pipeline, moving), moving).r2 };
}

/** Fits a cursor to the monkey's baseline trials. The result gives its r on the stabilised ones, after two minutes. */
export async function monkeyCursor(method: "snn" | "wiener") {
  const whole = await openRecording(join(DATA, "cursor", "degenhart_20160325.npz"));
  const trials = targetOf(whole, "trial").values;
  const { binSeconds = NaN } = whole;
  const between = (first: number, last: number) => {
    const [from, until] = [first, last + 1].map(
      (trial) => `${trials.findIndex((own) => own >= trial) * binSeconds}s`,
    );
    return selectRange(whole, { from, until });
  };
  const model = await fit(method, between(17, 320), {
    cursor: true,
    target: "intent",
    workspace: [-200, 200],
    budget: "128KiB",
  });
  const later = between(338, 780);
  /** With a seed, 30 channels are permuted and 6 silenced. */
  return async (seed: number | undefined, observe: "selections" | "nothing"): Promise<number> => {
    const order = new Random(seed ?? 0).shuffle([...later.counts.names.keys()]);
    const disturbed = mapCounts(later, (count, bin, channel) => {
      const at = seed === undefined ? Infinity : order.indexOf(channel);
      return at < 30 ? rowOf(later.counts, bin)[order[(at + 1) % 30]] : at < 36 ? 0 : count;
    });
    return score(decode(await Pipeline.load(model), disturbed, { observe }), later, {
      from: "120s",
      target: "intent",
    }).r;
  };
}
