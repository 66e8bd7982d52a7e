// Tells a converter that clipped from spikes whose peaks merely crowd into its last bin.
import { spread } from "../signal/statistics.ts";
import { ENDLESS, NO_CEILING, NO_FLOOR } from "./blocks.ts";
import { type Block, pursueBlock } from "./coding.ts";
import type { Channel } from "./stage.ts";
import type { Workbench } from "./workbench.ts";

const BLOCKS_MAX = 256;
/** Of an end bin's samples, those that the filters put beyond its outer edge. */
const BEYOND_SHARE_MIN = 0.25;

/** The channels, with each end bin closed again unless the filters need it open. */
export function confirmClipping(
  bench: Workbench,
  blocks: readonly Block[],
  channels: readonly Channel[],
): Channel[] {
  const { length } = bench.shape;
  // For each channel's floor and ceiling: the samples beyond, less the share that is asked for.
  const votes = channels.map(() => [0, 0]);
  for (const block of spread(
    blocks.filter(({ lows, highs }) => lows !== highs),
    BLOCKS_MAX,
  )) {
    pursueBlock(bench, block);
    block.samples.forEach((centre, at) => {
      const side = block.lows[at] === -ENDLESS ? -1 : block.highs[at] === ENDLESS ? 1 : 0;
      if (side === 0) return;
      const isBeyond = side * (bench.block.estimates[at] - centre) > 0.5;
      votes[Math.floor(at / length)][(side + 1) / 2] += Number(isBeyond) - BEYOND_SHARE_MIN;
    });
  }
  return channels.map((channel, at) => ({
    ...channel,
    floor: votes[at][0] > 0 ? channel.floor : NO_FLOOR,
    ceiling: votes[at][1] > 0 ? channel.ceiling : NO_CEILING,
  }));
}
