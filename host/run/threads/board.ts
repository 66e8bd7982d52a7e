// The memory that a run's threads share, and how they keep in step.
import type { ArenaMap } from "../../model/arena-map.ts";
import { sizeOf } from "../../model/tensor.ts";

export const ORDERS = { sort: 0, show: 1 } as const;

const [ARRIVED, MEETINGS, FAILED, ORDER, FRAMES, MODE] = [0, 1, 2, 3, 4, 5];
const CONTROL_BYTES = 64;
/** Waking a thread takes longer than most waits, so one first looks this many times. */
const SPINS = 4000;

export class Board {
  readonly samples: Int16Array;
  readonly signal: Int16Array;
  /** One of each for each thread. */
  readonly spikes: readonly Int16Array[];
  readonly arenas: readonly Uint8Array[];
  readonly buffer: SharedArrayBuffer;
  private readonly control: Int32Array;

  /** Without a buffer it is a new board. */
  constructor(
    map: ArenaMap,
    private readonly threads: number,
    buffer?: SharedArrayBuffer,
  ) {
    const [samples, signal, spikes] = [map.input, map.stages[0].output, map.stages[1].output].map(
      ({ slot }) => sizeOf(slot),
    );
    const shared =
      buffer ??
      new SharedArrayBuffer(CONTROL_BYTES + samples + signal + threads * (spikes + map.bytes));
    let used = CONTROL_BYTES;
    const take = (bytes: number): number => (used += bytes) - bytes;
    const words = (bytes: number): Int16Array => new Int16Array(shared, take(bytes), bytes / 2);
    this.buffer = shared;
    this.control = new Int32Array(shared, 0, CONTROL_BYTES / 4);
    this.samples = words(samples);
    this.signal = words(signal);
    this.spikes = Array.from({ length: threads }, () => words(spikes));
    this.arenas = this.spikes.map(() => new Uint8Array(shared, take(map.bytes), map.bytes));
  }

  /** The first thread gives each order, and the others await it. */
  give(order: number, frames = 0, mode = 0): void {
    this.control.set([order, frames, mode], ORDER);
    this.meet();
  }

  awaitOrder(): { order: number; frames: number; mode: number } {
    this.meet();
    const { control } = this;
    return { order: control[ORDER], frames: control[FRAMES], mode: control[MODE] };
  }

  /** Returns once every thread has called it. */
  meet(): void {
    const { control } = this;
    const meeting = Atomics.load(control, MEETINGS);
    if (Atomics.add(control, ARRIVED, 1) === this.threads - 1) {
      Atomics.store(control, ARRIVED, 0);
      this.release();
    }
    const isWaiting = (): boolean =>
      Atomics.load(control, MEETINGS) === meeting && !Atomics.load(control, FAILED);
    for (let spins = 0; isWaiting(); spins++) {
      if (spins >= SPINS) Atomics.wait(control, MEETINGS, meeting);
    }
    if (Atomics.load(control, FAILED)) throw new Error("A thread of the run has failed.");
  }

  /** Makes every thread's `meet` throw, so that none waits for this one. */
  fail(): void {
    Atomics.store(this.control, FAILED, 1);
    this.release();
  }

  private release(): void {
    Atomics.add(this.control, MEETINGS, 1);
    Atomics.notify(this.control, MEETINGS);
  }
}
