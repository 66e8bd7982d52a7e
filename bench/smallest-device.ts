import {
  type Eeg,
  type Model,
  type Recording,
  type Voltage,
  assess,
  loadDevice,
} from "../host/index.ts";
import { instructionsPerSecond } from "../host/model/device.ts";

/** From the slowest processor up. */
const DEVICES = ["nrf52840", "implant-10mw", "stm32h7", "pi-zero-2w", "pi-4"];

/** The first that meets every budget, and the millions of instructions that a Cortex-M4 takes for a second. */
export async function smallestDevice(
  model: Model,
  recording: Recording | Voltage | Eeg,
): Promise<{ device: string; millions: number }> {
  let millions: number | undefined;
  for (const name of DEVICES) {
    const device = await loadDevice(name);
    // Each image takes long to build, and the first has shown which of the others are too slow.
    if (device.processor !== "linux" && 1e6 * (millions ?? 0) > instructionsPerSecond(device))
      continue;
    const { over, figures, stepSeconds } = await assess(model, device, { recording });
    millions ??= figures.mean_instructions.value / stepSeconds / 1e6;
    if (over.length === 0) return { device: `\`${name}\``, millions };
  }
  return { device: "none", millions: millions ?? NaN };
}
