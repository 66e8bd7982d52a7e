// Gives the event loop its turns during a run and, if asked, holds the run to real time.
import { setImmediate as yieldTurn } from "node:timers/promises";
import { type Clock, sleep, systemClock } from "./clock.ts";

const TURN_MS = 2;

export class Pacer {
  /** When the signal's time 0 was. */
  private zeroAt: number | undefined;
  private yieldedAt = 0;

  constructor(
    private readonly isRealtime: boolean,
    private readonly signal?: AbortSignal,
    private readonly clock: Clock = systemClock,
  ) {}

  /** Waits until a time of the signal is due, counted from the first that it is given, or until it is aborted. */
  async until(seconds: number): Promise<void> {
    const now = this.clock.now();
    this.zeroAt ??= now - 1000 * seconds;
    const early = this.isRealtime ? this.zeroAt + 1000 * seconds - now : 0;
    // Turns go by the processor's time, which an injected clock knows nothing of.
    if (early <= 0 && performance.now() - this.yieldedAt <= TURN_MS) return;
    await (early > 0 ? sleep(this.clock, early, this.signal) : yieldTurn());
    this.yieldedAt = performance.now();
  }
}
