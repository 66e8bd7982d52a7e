// Follows a model's surprise score, for its device's health and for a note when the recording changes.
import type { Results } from "../run/source.ts";
import type { Description, DeviceEvent } from "./messages.ts";
import { CHANGED_SCORE, surpriseColumnOf } from "./surprise.ts";

/** Of the score that raises the alarm. With no gap, a score near that would raise it again and again. */
const CALM_SHARE = 0.75;

export class SurpriseWatch {
  private readonly column: number;
  private isChanged = false;
  private last = 0;
  private highest = 0;

  constructor(private readonly description: Description) {
    this.column = surpriseColumnOf(description);
  }

  /** Gives a note for each time that the score rises past its limit, or is well below it again. */
  follow({ times, values }: Results): DeviceEvent[] {
    const notes: DeviceEvent[] = [];
    for (let row = 0; this.column >= 0 && row < times.length; row++) {
      // A health of 0 means that there is no score.
      this.last = Math.max(values[row * this.description.names.length + this.column], 0.001);
      this.highest = Math.max(this.highest, this.last);
      if (this.last > CHANGED_SCORE * (this.isChanged ? CALM_SHARE : 1) === this.isChanged)
        continue;
      this.isChanged = !this.isChanged;
      const news = this.isChanged
        ? "no longer looks like the one that the model was fitted to. Check the electrodes, or fit again"
        : "looks as it used to again";
      notes.push({ kind: "note", message: `At ${times[row].toFixed(1)} s the recording ${news}.` });
    }
    return notes;
  }

  /** The highest score since it was last asked, or the last one if no bin has ended since. */
  take(): number {
    const score = this.highest || this.last;
    this.highest = 0;
    return score;
  }
}
