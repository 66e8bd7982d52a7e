// Divides a group's blocks into those that are learnt from and those that judge the result.
import { spread } from "../../../math/statistics.ts";
import type { Block } from "./coding.ts";
import { type Trial, trialsOf } from "./held-out.ts";

const BLOCKS_MIN = 8;
/** One block in this many is held out, up to this many samples of all channels. */
const HELD_OUT_STRIDE = 4;
const HELD_OUT_VALUES = 2 ** 17;
/** Many blocks hold only noise, so learning takes the liveliest share of them, or this many. */
const LIVELY_SHARE = 0.25;
const LIVELY_MIN = 64;
const CHANGE_SAMPLES = 4;

export interface Split {
  readonly training: readonly Block[];
  readonly trials: readonly Trial[];
}

/** Undefined when there are too few. */
export function split(blocks: readonly Block[], length: number, margin: number): Split | undefined {
  if (blocks.length < BLOCKS_MIN) return undefined;
  const isHeldOut = (_: Block, at: number): boolean => at % HELD_OUT_STRIDE === HELD_OUT_STRIDE - 1;
  const heldOut = spread(
    blocks.filter(isHeldOut),
    Math.ceil(HELD_OUT_VALUES / blocks[0].samples.length),
  );
  const others = blocks
    .filter((block, at) => !isHeldOut(block, at))
    .map((block) => ({ block, life: lifeOf(block) }))
    .sort((one, other) => other.life - one.life);
  const lively = others.slice(0, Math.max(LIVELY_SHARE * others.length, LIVELY_MIN));
  return { training: lively.map(({ block }) => block), trials: trialsOf(heldOut, length, margin) };
}

/** The energy of its changes over a few samples, which a slow wave hardly adds to. */
function lifeOf({ samples }: Block): number {
  let energy = 0;
  for (let at = CHANGE_SAMPLES; at < samples.length; at++)
    energy += (samples[at] - samples[at - CHANGE_SAMPLES]) ** 2;
  return energy;
}
