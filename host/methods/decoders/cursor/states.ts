// Fits click and idle, where a calibration marks them: softmax regression on its slots, against moving.
import { findName } from "../../../io/names.ts";
import { climb } from "../../../math/quasi-newton.ts";
import { InputError } from "../../../model/errors.ts";
import { STATE_ROWS } from "../../../model/stages/cursor.ts";
import { gainsOf, pool, quantiseWeights, withOffset } from "../centred.ts";
import type { Dataset, Part } from "../dataset.ts";
import { binsIn } from "../safeguards.ts";
import type { CursorContext } from "./options.ts";

/** The recording's columns, in the order of the states after moving. */
const NAMES = ["click", "idle"];
/** The natural logarithm of the odds that a current of 1 stands for in the kernel. */
const SCORE_UNIT = 8 * Math.LN2;
/** The precision of a Gaussian prior on each weight. */
const PENALTY = 10;
const EVALUATIONS = 100;
const SLOTS_MIN = 10;
/** How long idling must be sure before it counts, and moving again after either state. */
const IDLE_SECONDS = 0.5;
const MOVING_SECONDS = 0.06;

/** For each part, each slot's state: 0 moving, 1 click, 2 idle, or −1 where it is mixed or unknown. */
export type StateLabels = readonly Int8Array[];

export function stateLabelsOf({ recordings }: Dataset, slotBins: number): StateLabels | undefined {
  const labels = recordings.map(({ targets, counts }) => {
    const keys = [...targets.keys()];
    const shares = NAMES.map((name) => {
      const series = targets.get(keys[findName(keys, name)]);
      const marks = series?.names.length === 1 && {
        ...series,
        values: series.values.map((value) => Math.sign(Math.abs(value))),
      };
      return marks ? pool(marks, slotBins).values : undefined;
    });
    return new Int8Array(Math.floor(counts.length / slotBins)).map((_, slot) => {
      const [click, idle] = shares.map((own) => own?.[slot] ?? 0);
      return click > 0.5 ? 1 : idle > 0.5 ? 2 : click + idle === 0 ? 0 : -1;
    });
  });
  const counts = [0, 1, 2].map((state) =>
    labels.reduce((sum, own) => sum + own.filter((label) => label === state).length, 0),
  );
  if (counts[1] + counts[2] === 0) return undefined;
  const scarce = counts.findIndex(
    (count, state) => count < SLOTS_MIN && (count > 0 || state === 0),
  );
  if (scarce < 0) return labels;
  throw new InputError(
    `${recordings[0].name}: only ${counts[scarce]} stretches of ${slotBins} bins are marked as ${["neither click nor idle", ...NAMES][scarce]}, and a fit needs ${SLOTS_MIN}. Mark each attempt for as long as it lasts, or remove the column.`,
  );
}

export function stateTensors(
  dataset: Dataset,
  slots: readonly Part[],
  labels: StateLabels,
  biasQ8: number,
  { debounce = 0.1 }: CursorContext,
): Record<string, ArrayLike<number>> {
  const [gains, { mean }] = [gainsOf(dataset), dataset.channels];
  const bias = biasQ8 / 2 ** 8;
  const examples = slots.flatMap(({ counts }, part) =>
    Array.from(labels[part]).flatMap((state, slot) => {
      const input = new Float64Array(gains.length + 1).map((_, at) =>
        at < gains.length ? gains[at] * (counts.values[slot * gains.length + at] - mean[at]) : 1,
      );
      return state < 0 ? [] : [{ input, state }];
    }),
  );
  const odds = climb(
    (point) => posteriorOf(point, examples),
    new Float64Array(2 * (gains.length + 1)),
    EVALUATIONS,
  );
  const weights = new Float64Array((gains.length + 2) * STATE_ROWS);
  odds.forEach((weight, at) => {
    const source = at >> 1;
    weights[source * STATE_ROWS + (at & 1)] =
      weight / SCORE_UNIT / (source < gains.length ? 1 : bias);
  });
  return {
    "cursor.states.learner.synapses.weights": quantiseWeights(withOffset(weights, dataset)),
    "cursor.states.debounceBins": [MOVING_SECONDS, debounce, Math.max(IDLE_SECONDS, debounce)].map(
      (seconds) => binsIn(seconds, dataset.input.binSeconds, 65535),
    ),
  };
}

/** The log posterior of weights that lie as source by state. The last source is a constant, which has no prior. */
function posteriorOf(
  weights: Float64Array,
  examples: readonly { input: Float64Array; state: number }[],
): { value: number; gradient: Float64Array } {
  const gradient = weights.map((weight, at) => (at < weights.length - 2 ? -PENALTY * weight : 0));
  let value = gradient.reduce((sum, slope, at) => sum + (slope * weights[at]) / 2, 0);
  for (const { input, state } of examples) {
    const scores = [0, 0, 0];
    for (let at = 0; at < weights.length; at++)
      scores[1 + (at & 1)] += weights[at] * input[at >> 1];
    const highest = Math.max(...scores);
    const total =
      highest + Math.log(scores.reduce((sum, score) => sum + Math.exp(score - highest), 0));
    value += scores[state] - total;
    const errors = [1, 2].map((own) => Number(own === state) - Math.exp(scores[own] - total));
    for (let at = 0; at < weights.length; at++) gradient[at] += errors[at & 1] * input[at >> 1];
  }
  return { value, gradient };
}
