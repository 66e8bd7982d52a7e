// The labelled bins, and the batches that flow matching makes of them.
import type { FdaOptions } from "../../../model/stages/fda.ts";
import { rowOf } from "../../../io/recording.ts";
import type { Dataset } from "../dataset.ts";
import type { Inlet } from "../../networks/inlet.ts";
import { type Block, type Blocks, blockOf } from "../../networks/weights.ts";
import type { Random } from "../../../math/random.ts";
import { standardScores } from "../targets.ts";
import { type Moment, momentsIn, windowsAt } from "./windows.ts";

const DROPPED_SHARE = 0.15;
/** The most that a window is shifted by, in deviations, as if its channel's mean had drifted. */
const OFFSET_MAX = 0.25;
/** Of a point further along the flow against one at t = 0, which is where decoding reads the field. */
const LATER_EMPHASIS = 0.1;

export interface Example extends Moment {
  /** Standard scores, and NaN where one is missing. */
  readonly target: Float32Array;
  readonly isTraining: boolean;
}

export function examplesOf({ parts, output }: Dataset, inlet: Inlet): Example[] {
  return parts.flatMap(({ counts, targets, trainingEnd }) =>
    momentsIn([counts], inlet)
      .map((moment) => ({
        ...moment,
        target: new Float32Array(standardScores(rowOf(targets, moment.bin), output)),
        isTraining: moment.bin < trainingEnd,
      }))
      .filter(({ target }) => target.some(Number.isFinite)),
  );
}

/**
 * The batch of `flowLoss`. The conditioner costs far more than the field, so each example stands
 * twice: at t = 0, and at a random t. `frame` is η.
 */
export function lessonOf(
  examples: readonly Example[],
  { latents, outputs, lags }: FdaOptions,
  frame: Block,
  random: Random,
): Blocks {
  const rows = 2 * examples.length;
  const [positions, velocities] = [blockOf([rows, latents + 1]), blockOf([rows, latents])];
  const targetAt = (row: number): Float32Array => examples[row % examples.length].target;
  for (let row = 0; row < rows; row++) {
    const time = row < examples.length ? 0 : random.uniform();
    for (let latent = 0; latent < latents; latent++) {
      const start = random.normal();
      const end = targetAt(row).reduce(
        (sum, score, output) => sum + frame.values[latent * outputs + output] * (score || 0),
        0,
      );
      positions.values[row * (latents + 1) + latent] = (1 - time) * start + time * end;
      velocities.values[row * latents + latent] = end - start;
    }
    positions.values[row * (latents + 1) + latents] = time;
  }
  return {
    windows: disturb(windowsAt(examples, lags), random),
    positions,
    velocities,
    missing: blockOf([rows, outputs], (index) =>
      Number(Number.isNaN(targetAt(Math.floor(index / outputs))[index % outputs])),
    ),
    emphasis: blockOf([rows], (row) => (row < examples.length ? 1 : LATER_EMPHASIS)),
  };
}

/** Drops some channels of each example and shifts them all, in place. */
function disturb(windows: Block, random: Random): Block {
  const { shape, values } = windows;
  for (let start = 0; start < values.length; start += shape[2]) {
    const gain = random.uniform() < DROPPED_SHARE ? 0 : 1 / (1 - DROPPED_SHARE);
    const offset = OFFSET_MAX * (2 * random.uniform() - 1);
    for (let at = start; at < start + shape[2]; at++) values[at] = values[at] * gain + offset;
  }
  return windows;
}
