// What is kept when a session ends. A file can be run again, so its run keeps all or nothing. A live
// stream cannot, so every part that can be kept is, whatever else has failed.
import { InputError } from "../model/errors.ts";
import { allOf } from "../model/wording.ts";
import type { Saver } from "./saver.ts";
import type { Sink } from "./source.ts";

export class Ending {
  private readonly errors: unknown[] = [];

  constructor(private readonly isLive: boolean) {}

  fail(error: unknown): void {
    if (!this.isLive) throw error;
    this.errors.push(error);
  }

  /** Gives whether the step succeeded. */
  async attempt(step: () => Promise<void> | void): Promise<boolean> {
    try {
      await step();
      return true;
    } catch (error) {
      this.fail(error);
      return false;
    }
  }

  /** Then throws one error for all that has failed, which says what was kept. */
  async keep(sinks: readonly Sink[], saver: Saver): Promise<void> {
    for (const sink of sinks) await this.attempt(() => sink.end?.());
    const kept: string[] = [];
    for (const path of saver.paths)
      if (await this.attempt(() => saver.saveLast(path, this.isLive))) kept.push(path);
    for (const sink of sinks)
      if ((await this.attempt(() => sink.commit?.())) && sink.path) kept.push(sink.path);

    if (this.errors.length === 0) return;
    const unexpected = this.errors.find((error) => !(error instanceof InputError));
    if (unexpected) throw unexpected;
    const causes = new Set(this.errors.map((error) => (error as InputError).message));
    if (kept.length > 0) causes.add(`Everything so far is kept in ${allOf(kept)}.`);
    throw new InputError([...causes].join(" "));
  }
}
