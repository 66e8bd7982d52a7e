// A brain with an array in it, which turns an intent into one step of the implant's input.
import { Random } from "../../host/math/random.ts";
import { Cortex } from "./cortex.ts";
import { Electrodes } from "./electrodes.ts";
import type { Vector } from "./task.ts";

/** Each use of chance has a stream of its own, so that every decoder meets the same cells and targets. */
const STREAMS = ["cells", "array", "spikes", "noise", "targets", "faults", "link"] as const;
export type Phase = "calibration" | "task";

export function seedOf(seed: number, stream: (typeof STREAMS)[number], phase?: Phase): number {
  const index = 2 * STREAMS.indexOf(stream) + Number(phase === "task");
  return new Random(seed).below(2 ** 32) + index;
}

export class Subject {
  readonly cortex: Cortex;
  /** Undefined when the implant starts at counts. */
  readonly electrodes: Electrodes | undefined;
  /** In the last step. */
  fired: Uint8Array = new Uint8Array();

  constructor(seed: number, phase: Phase, hasVoltage: boolean) {
    this.cortex = new Cortex(new Random(seedOf(seed, "cells")), seedOf(seed, "spikes", phase));
    this.electrodes = hasVoltage
      ? new Electrodes(new Random(seedOf(seed, "array")), seedOf(seed, "noise", phase))
      : undefined;
  }

  step(intent: Vector): Int16Array {
    this.fired = this.cortex.fire(intent);
    return this.electrodes?.sample(this.fired) ?? Int16Array.from(this.fired);
  }
}
