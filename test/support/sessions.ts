// Recordings of one animal on several days: the same kind of reaches, and cells of which half come back.
import type { Recording } from "../../host/index.ts";
import { Random } from "../../host/math/random.ts";
import { mapCounts, mapTarget, velocityOf } from "./data.ts";
import { TunedCells } from "./tuned-cells.ts";

const BIN_SECONDS = 0.05;
const LEAD_BINS_MAX = 3;

/** Its rate is exponential in a saturating speed and the cosine of the direction, some bins ahead. */
function cellOf(random: Random) {
  return {
    baseHz: 3 + 17 * random.uniform(),
    direction: 2 * Math.PI * random.uniform(),
    depth: 0.3 + 0.9 * random.uniform(),
    speedDepth: 0.4 * random.normal(),
    lead: random.below(LEAD_BINS_MAX + 1),
  };
}

export function simulateSessions(count: number, seconds: number, seed: number, channels = 40) {
  const random = new Random(seed);
  const lasting = Array.from({ length: channels }, () => cellOf(random));
  return Array.from({ length: count }, (_, day): Recording => {
    const cells = lasting.map((cell, channel) => (channel % 2 ? cellOf(random) : cell));
    const reaches = new TunedCells(channels, BIN_SECONDS, 100 * seed + day).record(seconds);
    const velocity = velocityOf(reaches);
    const counted = mapCounts(reaches, (__, bin, channel) => {
      const { baseHz, direction, depth, speedDepth, lead } = cells[channel];
      const at = 2 * Math.min(bin + lead, reaches.counts.length - 1);
      const drive = Math.tanh(Math.hypot(velocity[at], velocity[at + 1]) / 200);
      const cosine = Math.cos(Math.atan2(velocity[at + 1], velocity[at]) - direction);
      return random.poisson(BIN_SECONDS * baseHz * Math.exp(drive * (depth * cosine + speedDepth)));
    });
    return { ...counted, name: `day ${day}` };
  });
}

export function withoutTarget(recording: Recording): Recording {
  return { ...recording, targets: new Map() };
}

/** Keeps all counts, and the target for the first share of the bins. */
export function withFewLabels(recording: Recording, share: number): Recording {
  const end = share * recording.counts.length;
  return mapTarget(recording, 2, (velocity, column, bin) => (bin < end ? velocity[column] : NaN));
}
