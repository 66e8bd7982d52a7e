// A hidden Markov model whose states lie in no space, so that it has no fold to be caught in.
import { Matrix } from "ml-matrix";
import type { Random } from "../../../math/random.ts";
import { addScaled, dot } from "../../../math/statistics.ts";
import { type Chain, likelihoodsOf, smooth, tallyOf } from "./smoother.ts";
import type { Spikes } from "./spikes.ts";

const ROUNDS = 12;
/** For these the chain only tends to stay, while the states find their rates. */
const STICKY_ROUNDS = 3;
const STAYING_CHANCE = 0.85;
/** What each state is taken to have had beforehand: spikes at the mean rate, and moves to any state. */
const PRIOR_SPIKES = 1;
const PRIOR_MOVES = 0.5;

/** Each bin's belief over the states. Each starts from `reach` bins on each side of a random one. */
export function freeStates(
  spikes: Spikes,
  states: number,
  reach: number,
  random: Random,
): Float64Array {
  const { bins, means } = spikes;
  let beliefs: Float64Array = new Float64Array(bins * states);
  for (let state = 0; state < states; state++) {
    const centre = Math.floor(((state + random.uniform()) / states) * bins);
    for (let bin = Math.max(centre - reach, 0); bin <= Math.min(centre + reach, bins - 1); bin++)
      beliefs[bin * states + state] = 1;
  }
  for (let round = 0; round < ROUNDS; round++) {
    const { visits, spikes: fired } = tallyOf(spikes, beliefs);
    const logGains = fired.map((own, channel) =>
      own.map((count, state) =>
        Math.log((count + PRIOR_SPIKES) / (visits[state] * means[channel] + PRIOR_SPIKES)),
      ),
    );
    const moves =
      round < STICKY_ROUNDS
        ? Matrix.eye(states, states, STAYING_CHANCE).add((1 - STAYING_CHANCE) / states)
        : linksOf(spikes, beliefs, 1).add(PRIOR_MOVES / states);
    moves.divColumnVector(moves.sum("row"));
    const chain: Chain = {
      resting: new Float64Array(states).fill(1 / states),
      forwards: productBy(moves.transpose()),
      backwards: productBy(moves),
    };
    beliefs = smooth({ spikes, likelihoods: likelihoodsOf(spikes, logGains), chain });
  }
  return beliefs;
}

/** How often each state comes `lag` bins before each other. */
export function linksOf({ bins, starts }: Spikes, beliefs: Float64Array, lag: number): Matrix {
  const states = beliefs.length / bins;
  const rows = Array.from({ length: states }, () => new Float64Array(states));
  for (let bin = 0, start = 0; bin < bins; bin++) {
    if (starts.has(bin)) start = bin;
    if (bin - lag < start) continue;
    const now = beliefs.subarray(bin * states, (bin + 1) * states);
    rows.forEach((row, state) => addScaled(row, now, beliefs[(bin - lag) * states + state]));
  }
  return new Matrix(rows);
}

function productBy(matrix: Matrix): Chain["forwards"] {
  const factors = Float64Array.from(matrix.to1DArray());
  const result = new Float64Array(matrix.rows);
  return {
    apply(values) {
      for (let row = 0; row < result.length; row++)
        result[row] = dot(values, factors, row * values.length);
      values.set(result);
    },
  };
}
