// The signal of one site less its spikes. A channel is copied from the ring only once something needs it.
import { padded, clampWide } from "../../core/fixed";
import { STEP, gatherRun, sampleAt } from "../../core/interleaved";
import { addInterpolated } from "../../core/interpolation";
import { Spike, TIME_BITS } from "../../core/ports";
import { clearRun } from "../../core/windows";
import { MARGIN, Peeler, Site } from "./records";
import { CALL_WORK, COPY_WORK, SUBTRACT_WORK } from "./work";

export const enum Readiness {
  Absent,
  Loaded,
  /** A spike that is due lies on it, so later ones matter too. */
  Watched,
}

/** The signal that has yet to come is taken as zero. */
export function loadChannels(peeler: Peeler, site: Site, first: i32, count: i32): void {
  const scene = peeler.scene;
  for (let member = first; member < first + count; member++) {
    if (scene.readiness[member] != Readiness.Absent) continue;
    scene.readiness[member] = u8(Readiness.Loaded);
    scene.tried[member] = 0;
    const residual = scene.residual;
    const frames = peeler.frames;
    const samples = sampleAt(peeler.ring.data, frames, site.channels[member], 0);
    const oldest = peeler.oldestHop.value * peeler.hop;
    gatherRun(residual.address(member), samples + usize(oldest) * STEP, frames - oldest);
    if (oldest > 0) gatherRun(residual.at(frames - oldest, member), samples, oldest);
    clearRun(residual.at(frames, member), residual.rows - frames);
    peeler.spend(CALL_WORK + COPY_WORK * frames);
  }
}

/** The factor of a spike's shape in Q15, which is in proportion to its peak. */
export function sizeOf(site: Site, spike: Spike): i32 {
  const traits = site.traits[spike.unit];
  return clampWide((i64(spike.fitted) * traits.scale) >> traits.scaleBits, i16.MAX_VALUE);
}

/** Adds a spike to the signal that has come, or with `sign` −1 takes it out. */
export function addSpike(peeler: Peeler, site: Site, spike: Spike, sign: i32): void {
  const template = site.templates[spike.unit];
  const shape = template.shape;
  const startQ3 = ((peeler.origin - template.lead) << TIME_BITS) + spike.timeQ3;
  const start = startQ3 >> TIME_BITS;
  const end = min(start + shape.rows - 2 * MARGIN, peeler.frames);
  if (end <= 0) return;
  // The run ends with the signal, so that nothing is put in the zeros after it.
  const count = padded(end - max(start, 0));
  const from = max(end - count, 0);
  const factorQ15 = sign * sizeOf(site, spike);
  loadChannels(peeler, site, template.first, shape.columns);
  for (let column = 0; column < shape.columns; column++) {
    const target = peeler.scene.residual.at(from, template.first + column);
    const timeQ3 = (from << TIME_BITS) - startQ3;
    addInterpolated(target, count, peeler.kernels, shape.at(MARGIN, column), timeQ3, factorQ15);
  }
  peeler.spend(CALL_WORK + shape.columns * (CALL_WORK + SUBTRACT_WORK * count));
}

/** Whether the shapes of two waveforms have a channel in common. */
export function areNeighbours(site: Site, unit: i32, other: i32): bool {
  const first = site.templates[unit];
  const second = site.templates[other];
  return (
    first.first < second.first + second.shape.columns &&
    second.first < first.first + first.shape.columns
  );
}
