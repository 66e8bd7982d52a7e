// Puts the changes in a running model's status into words, as they happen.
import { FAILING, NEEDS_CALIBRATION, NEEDS_REFIT, type DecoderStatus } from "../model/status.ts";
import { listOf } from "../io/wording.ts";

/** A channel that bursts is muted on and off, so it counts as recovered only after this many looks. */
const RECOVERY_LOOKS = 30;

export class StatusWatch {
  /** For each channel that has been reported, the looks since it was last muted. */
  private readonly reported = new Map<string, number>();
  private isFailing = false;
  private needsCalibration = false;
  private needsRefit = false;

  /** It is meant to be called about once a second. */
  follow({ muted, isFailing, needsCalibration, needsRefit }: DecoderStatus): string[] {
    const { reported } = this;
    const bad = muted.filter(({ cause }) => cause !== "masked");
    const fresh = bad
      .filter(({ name }) => !reported.has(name))
      .map(({ name, cause }) => `${name} (${cause})`);
    for (const [name, looks] of reported) reported.set(name, looks + 1);
    for (const { name } of bad) reported.set(name, 0);
    const recovered = [...reported]
      .filter(([, looks]) => looks >= RECOVERY_LOOKS)
      .map(([name]) => name);
    for (const name of recovered) reported.delete(name);

    const news = [
      fresh.length > 0 && `the decoder has muted ${listOf(fresh)}.`,
      recovered.length > 0 && `the decoder uses ${listOf(recovered)} again.`,
      isFailing !== this.isFailing &&
        (isFailing ? FAILING : "the decoder predicts its targets again."),
      needsCalibration !== this.needsCalibration &&
        (needsCalibration ? NEEDS_CALIBRATION : "the user has control of the cursor again."),
      needsRefit !== this.needsRefit &&
        (needsRefit ? NEEDS_REFIT : "the sorter's units describe its spikes again."),
    ];
    Object.assign(this, { isFailing, needsCalibration, needsRefit });
    return news.filter((text) => text !== false);
  }
}
