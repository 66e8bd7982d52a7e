// A clock that moves only when a test advances it.
import { setImmediate as yieldTurn } from "node:timers/promises";

export class ManualClock {
  #now = 0;
  #timers = new Set();
  /** Added to `now` to give the date. Change it to step the date. */
  epoch = Date.UTC(2026, 0, 1);

  now = () => this.#now;
  date = () => this.epoch + this.#now;

  after = (milliseconds, action) => {
    const timer = { at: this.#now + milliseconds, action };
    this.#timers.add(timer);
    return () => void this.#timers.delete(timer);
  };

  /** Fires the timers that fall due, in order, and gives the event loop a turn after each. */
  async advance(milliseconds) {
    const end = this.#now + milliseconds;
    for (;;) {
      await yieldTurn();
      const [next] = [...this.#timers].sort((one, other) => one.at - other.at);
      if (!next || next.at > end) break;
      this.#timers.delete(next);
      this.#now = Math.max(this.#now, next.at);
      next.action();
    }
    this.#now = Math.max(this.#now, end);
  }
}
