// End bins that have no outer edge: a first guess at what they hide, and whether to leave them open.
import { clamp, spread } from "../../../math/statistics.ts";
import { ENDLESS, NO_CEILING, NO_FLOOR } from "./blocks.ts";
import { type Block, pursueBlock } from "./coding.ts";
import type { Channel } from "./stage.ts";
import type { Workbench } from "./workbench.ts";

const BLOCKS_MAX = 256;
/** Of an end bin's samples, those that the filters put beyond its outer edge. */
const BEYOND_SHARE_MIN = 0.25;

/**
 * The block with a parabola over each clipped run, which leaves it as steeply as the signal came in.
 * Filters learn from that as if it had been measured. Left free they would stay flat, since a flat
 * top is in its bin too, and takes the smallest codes.
 */
export function withPeaks(block: Block): Block {
  const { lows, highs } = block;
  if (lows === highs) return block;
  const samples = block.samples.slice();
  for (let start = 1, end = 1; start < samples.length; start = ++end) {
    while (end < samples.length && lows[end] !== highs[end] && samples[end] === samples[start])
      end++;
    if (end === start || start < 2 || end + 2 > samples.length) continue;
    const slope = (samples[start - 1] - samples[start - 2] + samples[end] - samples[end + 1]) / 2;
    for (let at = start; at < end; at++) {
      const peaked = samples[at] + (slope * (at - start + 0.5) * (end - at - 0.5)) / (end - start);
      samples[at] = clamp(peaked, lows[at], highs[at]);
    }
  }
  return { samples, lows: samples, highs: samples };
}

/** The channels, with each end bin closed again unless the filters need it open. */
export function confirmClipping(
  bench: Workbench,
  blocks: readonly Block[],
  channels: readonly Channel[],
): Channel[] {
  const { length } = bench.shape;
  // For each channel's floor and ceiling: the samples beyond, less the share that is asked for.
  const votes = channels.map(() => [0, 0]);
  const clipped = blocks.filter(({ lows, highs }) => lows !== highs);
  for (const block of spread(clipped, BLOCKS_MAX)) {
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
