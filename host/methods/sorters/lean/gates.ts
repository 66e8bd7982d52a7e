// Chooses the gates that a group's spikes pass, and the waveforms that are tried at each.
import { clamp } from "../../../math/statistics.ts";
import { maxBy } from "../../../math/vectors.ts";
import { SIDES } from "../../../model/ports.ts";
import { NO_ANCHOR } from "../../../model/stages/peeler.ts";
import type { Gate } from "../../frontend/lean.ts";
import type { Shape } from "./shapes.ts";
import type { LeanWindow } from "./window.ts";

/** In SDs of the noise. Within these, a gate lies under a waveform's peak by this many SDs of that peak. */
const GATES: readonly [number, number] = [2.5, 4];
const CLEARANCE = 2.5;
/** A waveform that has this many SDs near its peak, and this share of its largest lobe, is not sought by its rebound. Another's first lobe could pass for that. */
const CLEAR_PEAK = 6;
const MAIN_SHARE = 0.5;
/** A waveform with no larger peak than this would mostly be missed, so it gets no gate of its own. */
const PEAK_MIN = 2.4;
/** A waveform that has no clear peak also gets a gate at each lobe of this share of its largest. */
const HELPING_SHARE = 0.75;
/** A waveform is tried at a gate if, with this many SDs of noise, it could pass that by this share of its best. */
const NOISE_REACH = 3;
const RIVAL_SHARE = 0.7;

/** A waveform's extreme on one side of one channel. */
interface Lobe {
  readonly channel: number;
  readonly side: number;
  /** In SDs of that channel's noise. */
  readonly size: number;
  /** After the peak. */
  readonly time: number;
}

export interface Gated {
  /** For each channel of the group. */
  readonly gates: readonly Gate[];
  /** For each waveform, as its kernel takes them. */
  readonly anchors: readonly number[][];
}

/** `spreads` has the SD of each waveform's amplitude over its mean. */
export function fitGates(
  shapes: readonly Shape[],
  spreads: readonly number[],
  channels: readonly Pick<Gate, "deviation" | "limit">[],
  { shapeLead, lead, length }: LeanWindow,
): Gated {
  const reach = Math.ceil(lead / 2);
  const lobes = shapes.map(({ first, rows }) => {
    const all = rows.flatMap((row, at) =>
      [SIDES.negative, SIDES.positive].map((side): Lobe => {
        const sizes = row
          .slice(0, shapeLead - lead + length)
          .map((value) => (side === SIDES.negative ? -value : value));
        const [most, channel] = [Math.max(...sizes), first + at];
        return {
          channel,
          side,
          size: most / channels[channel].deviation,
          time: sizes.indexOf(most) - shapeLead,
        };
      }),
    );
    const near = all.map((lobe) => (lobe.time > reach ? { ...lobe, size: 0 } : lobe));
    return largestOf(near).size >= Math.max(MAIN_SHARE * largestOf(all).size, CLEAR_PEAK)
      ? near
      : all;
  });
  const gates = channels.map((own) => ({ ...own, factor: GATES[1], sides: 0 }));
  lobes.forEach((own, at) => {
    const best = largestOf(own);
    if (best.size < PEAK_MIN) return;
    const wanted = best.size - CLEARANCE * Math.hypot(1, best.size * spreads[at]);
    const used =
      wanted < GATES[0] ? own.filter(({ size }) => size >= HELPING_SHARE * best.size) : [best];
    for (const { channel, side } of used) {
      gates[channel].factor = Math.min(gates[channel].factor, clamp(wanted, ...GATES));
      gates[channel].sides |= side;
    }
  });
  const passingOf = ({ channel, side, size }: Lobe, more = 0): number =>
    gates[channel].sides & side ? (size + more) / gates[channel].factor : 0;
  const anchors = lobes.map((own) => {
    const least = Math.max(RIVAL_SHARE * Math.max(...own.map((lobe) => passingOf(lobe))), 1);
    return own.map((lobe) =>
      passingOf(lobe, Math.min(NOISE_REACH, 2 * lobe.size)) >= least ? lobe.time : NO_ANCHOR,
    );
  });
  return { gates, anchors };
}

function largestOf(lobes: readonly Lobe[]): Lobe {
  return maxBy(lobes, ({ size }) => size);
}
