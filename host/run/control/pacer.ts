// Gives the event loop its turns during a run and, if asked, holds the run to real time.
import { setImmediate as yieldTurn, setTimeout as sleep } from "node:timers/promises";

const TURN_MS = 2;

export class Pacer {
  /** When the signal's time 0 was. */
  private zeroAt: number | undefined;
  private yieldedAt = 0;

  constructor(
    private readonly isRealtime: boolean,
    private readonly signal?: AbortSignal,
  ) {}

  /** Waits until a time of the signal is due, counted from the first that it is given. False once it is aborted. */
  async until(seconds: number): Promise<boolean> {
    const now = performance.now();
    this.zeroAt ??= now - 1000 * seconds;
    const early = this.isRealtime ? this.zeroAt + 1000 * seconds - now : 0;
    if (early > 0 || now - this.yieldedAt > TURN_MS) {
      await (early > 0
        ? sleep(early, undefined, { signal: this.signal }).catch(() => {})
        : yieldTurn());
      this.yieldedAt = performance.now();
    }
    return !this.signal?.aborted;
  }
}
