// Whether a device has the time for a restorer.
import { rounded } from "../../../math/statistics.ts";
import { demandOf } from "../../../model/cost.ts";
import { type Device, instructionsPerSecond } from "../../../model/device.ts";
import { floatOperationsOf } from "../../../model/stages/multilayer.ts";
import type { FitContext } from "../../context.ts";
import { type Design, shapesOf } from "./shape.ts";

const BUSY_SHARE_MAX = 0.8;
/** A processor that runs Linux does four operations on floats at once, and moves them in as many instructions again. */
const VECTOR_INSTRUCTIONS = 0.5;

function busyShareOf(design: Design, sampleRate: number, device: Device): number {
  const demand =
    device.processor === "linux"
      ? VECTOR_INSTRUCTIONS * floatOperationsOf(design.options) * sampleRate
      : demandOf(shapesOf(design), { sampleRate });
  return demand / instructionsPerSecond(device);
}

/** Those that the device keeps up with. If there are none, all. */
export function withinPace(
  designs: Design[],
  sampleRate: number,
  { device }: FitContext,
): Design[] {
  const quick = designs.filter(
    (design) => !device || busyShareOf(design, sampleRate, device) <= BUSY_SHARE_MAX,
  );
  return quick.length > 0 ? quick : designs;
}

export function paceWarnings(design: Design, sampleRate: number, { device }: FitContext): string[] {
  const share = device ? busyShareOf(design, sampleRate, device) : 0;
  if (share <= 1) return [];
  return [
    `${device?.name} would take about ${rounded(share, 2)} s over each second of this signal. Use fewer --steps or channels, or restore it on a faster device.`,
  ];
}
