// Keeps a state to return to. Trouble takes a while to show, so a sound state counts as good only
// once the one a minute later is sound too.
import { binSecondsOf } from "../model/ends.ts";
import type { Model } from "../model/model.ts";
import { isGuarded, isSound, pausedBinsOf } from "../model/status.ts";

const REVIEW_SECONDS = 60;
/** Where the guard has paused learning for longer, what it let through is suspect too. */
const PAUSED_SHARE_MAX = 0.3;

export class GoodStates<Kind extends Model> {
  last: Kind | undefined;
  private candidate: Kind | undefined;
  private readonly interval: number;
  private due: number;
  private paused: number;

  constructor(
    loaded: Kind,
    private readonly snapshot: () => Kind,
  ) {
    this.last = isSound(loaded) ? loaded : undefined;
    this.paused = pausedBinsOf(loaded);
    this.due = this.interval = isGuarded(loaded)
      ? REVIEW_SECONDS / (binSecondsOf(loaded) ?? 0)
      : Infinity;
  }

  /** `rows` are those that the pipeline has given since it was loaded. */
  review(rows: number): void {
    if (rows < this.due) return;
    this.due = rows + this.interval;
    const now = this.snapshot();
    const paused = pausedBinsOf(now);
    const isGood = isSound(now) && paused - this.paused < PAUSED_SHARE_MAX * this.interval;
    this.paused = paused;
    if (isGood) this.last = this.candidate ?? this.last;
    this.candidate = isGood ? now : undefined;
  }
}
