// Writes a session's model at its end and, if asked, at intervals while it runs.
import { statSync } from "node:fs";
import { modelFile, rescue } from "../io/files/output-file.ts";
import { encodeCheckpoint } from "../model/checkpoint.ts";
import { InputError } from "../model/errors.ts";
import { encodeModel } from "../model/file.ts";
import type { Model } from "../model/model.ts";
import type { Cancel, Clock } from "./clock.ts";

export interface SaveOptions {
  /** The path of a model file. */
  readonly save?: string | undefined;
  /** The path of a file for the state alone. */
  readonly checkpoint?: string | undefined;
  /** Also writes them after every so many seconds, by the clock, in which input has come. */
  readonly saveEvery?: number | undefined;
  readonly onWarning?: ((message: string) => void) | undefined;
}

const INTERVAL_SECONDS = [0.01, 7 * 86_400];

/** Refuses files that could not be written, before any work is done. */
export function checkSaving({ save, checkpoint, saveEvery }: SaveOptions): void {
  for (const path of [save, checkpoint]) if (path !== undefined) modelFile(path);
  if (saveEvery === undefined) return;
  if ((save ?? checkpoint) === undefined)
    throw new InputError("--save-every needs a file to write. Add --save or --checkpoint.");
  if (!(saveEvery >= INTERVAL_SECONDS[0] && saveEvery <= INTERVAL_SECONDS[1]))
    throw new InputError("--save-every takes from 10ms to 7d.");
}

export class Saver {
  readonly paths: readonly string[];
  private writing = Promise.resolve();
  private cancelTimer: Cancel | undefined;
  private savedGood: Model | undefined;
  private isFailing = false;
  private isClosed = false;

  constructor(
    private readonly snapshot: () => Model,
    /** The state to go back to, if learning has gone wrong. */
    private readonly lastGood: () => Model | undefined,
    private readonly clock: Clock,
    private readonly options: SaveOptions,
  ) {
    this.paths = [options.save, options.checkpoint].filter((path) => path !== undefined);
  }

  /** A model that has had no input is not written again, which spares a device's flash. */
  markChanged(): void {
    const { saveEvery } = this.options;
    if (saveEvery === undefined || this.isClosed) return;
    this.cancelTimer ??= this.clock.after(1000 * saveEvery, () => {
      this.cancelTimer = undefined;
      void this.refresh();
    });
  }

  /** Decoding waits only for the copy of the state. The disk is left to another thread. */
  refresh(): Promise<void> {
    if (this.options.saveEvery === undefined || this.isClosed) return this.writing;
    return (this.writing = this.writing.then(async () => {
      if (this.isClosed) return;
      try {
        const model = this.snapshot();
        for (const path of this.paths)
          await modelFile(path).saveInBackground(this.encode(model, path));
        await this.saveGood();
        this.isFailing = false;
      } catch (error) {
        if (!this.isFailing)
          this.options.onWarning?.(
            `${(error as Error).message} The run goes on, and will try again.`,
          );
        this.isFailing = true;
      }
    }));
  }

  /** What a live stream has taught cannot be learned again, so it goes elsewhere if it cannot go there. */
  async saveLast(path: string, isLive: boolean): Promise<void> {
    await this.close();
    const bytes = this.encode(this.snapshot(), path);
    try {
      modelFile(path).save(bytes);
      if (path === this.options.save) await this.saveGood();
    } catch (error) {
      throw isLive
        ? rescue(error, path === this.options.save ? "model.spikelet" : "model.checkpoint", [bytes])
        : error;
    }
  }

  close(): Promise<void> {
    this.isClosed = true;
    this.cancelTimer?.();
    return this.writing;
  }

  /** The saved model is exactly the running one, so the last good state goes beside it. */
  private async saveGood(): Promise<void> {
    const { save, onWarning } = this.options;
    const good = save !== undefined && statSync(save).isFile() && this.lastGood();
    if (!good || good === this.savedGood) return;
    const path = save.replace(/(\.spikelet)?$/, ".good$1");
    await modelFile(path).saveInBackground(encodeModel(good));
    this.savedGood = good;
    onWarning?.(`the model's last good state is kept in ${path}. To go back to it, run that file.`);
  }

  private encode(model: Model, path: string): Uint8Array {
    return path === this.options.save ? encodeModel(model) : encodeCheckpoint(model);
  }
}
