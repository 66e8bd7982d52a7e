import { Vector } from "../../core/arena";
import { decayQ15 } from "../../core/functions";

/** Turns the first `count` log likelihoods, in Q12 and within ±2³⁰, into chances in Q15. Gives the likeliest. */
export function softmax(scores: Vector<i32>, count: i32): i32 {
  let best = 0;
  for (let index = 1; index < count; index++) if (scores[index] > scores[best]) best = index;
  const most = scores[best];
  let sum = 0;
  for (let index = 0; index < count; index++) {
    scores[index] = decayQ15(most - scores[index]);
    sum += scores[index];
  }
  for (let index = 0; index < count; index++) scores[index] = (scores[index] * 32767) / sum;
  return best;
}
