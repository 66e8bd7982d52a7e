// How much a device may send. Beyond it frames are dropped, and an honest device sends them again.

const FRAMES_PER_SECOND = 4000;
const BYTES_PER_SECOND = 2 ** 22;

export class Allowance {
  /** The time by which what it has sent is paid for. It may be up to a second ahead. */
  private paidAt = 0;

  /** For work like that of so many frames. */
  charge(frames: number): void {
    this.paidAt += (1000 * frames) / FRAMES_PER_SECOND;
  }

  take(bytes: number, now: number): boolean {
    if (this.paidAt > now + 1000) return false;
    this.paidAt =
      Math.max(this.paidAt, now) + 1000 * Math.max(1 / FRAMES_PER_SECOND, bytes / BYTES_PER_SECOND);
    return true;
  }
}
