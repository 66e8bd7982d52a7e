// Checkpoints in two slots of a flash whose power can fail. firmware-sim/c/spikelet_flash.c is the same in C.
import type { Random } from "../../host/math/random.ts";
import {
  checkpointBytesOf,
  encodeCheckpoint,
  fingerprintOf,
  restoreCheckpoint,
  sequenceOf,
} from "../../host/model/checkpoint.ts";
import { InputError } from "../../host/model/errors.ts";
import type { Model } from "../../host/model/model.ts";

const PAGE_BYTES = 4096;
const PIECE_BYTES = 32;
const ERASED = 0xff;

export class Flash {
  private slots: readonly Uint8Array[];

  /** `model` is the one in the firmware's image. */
  constructor(
    private model: Model,
    private readonly random: Random,
  ) {
    this.slots = blankSlots(model);
  }

  /** Pages erased and pieces programmed for one checkpoint. */
  get operations(): number {
    const { length } = this.slots[0];
    return Math.ceil(length / PAGE_BYTES) + Math.ceil(length / PIECE_BYTES);
  }

  /** The power fails during the operation `cutAt`, which leaves each of its bits old or new. */
  save(state: Model, cutAt = Infinity): void {
    // A model that a station has pushed comes with a new image.
    if (fingerprintOf(state) !== fingerprintOf(this.model))
      [this.model, this.slots] = [state, blankSlots(state)];
    const newest = this.newest();
    const slot = this.slots[newest?.slot === 0 ? 1 : 0];
    const checkpoint = encodeCheckpoint(state, (newest?.sequence ?? 0) + 1);
    let operation = 0;
    const apply = (size: number, next: (at: number) => number): void => {
      for (let start = 0; start < slot.length && operation <= cutAt; start += size, operation++) {
        for (let at = start; at < Math.min(start + size, slot.length); at++) {
          const kept = operation === cutAt ? this.random.below(256) : 0;
          slot[at] = (slot[at] & kept) | (next(at) & ~kept);
        }
      }
    };
    apply(PAGE_BYTES, () => ERASED);
    apply(PIECE_BYTES, (at) => slot[at] & checkpoint[at]);
  }

  /** The newest sound checkpoint, or else the image's own state. */
  load(): Model {
    const newest = this.newest();
    return newest ? restoreCheckpoint(this.model, this.slots[newest.slot]) : this.model;
  }

  private newest(): { slot: number; sequence: number } | undefined {
    const sound = this.slots.flatMap((bytes, slot) => {
      try {
        return [{ slot, sequence: sequenceOf(this.model, bytes) }];
      } catch (error) {
        if (error instanceof InputError) return [];
        throw error;
      }
    });
    return sound.sort((one, other) => other.sequence - one.sequence)[0];
  }
}

function blankSlots(model: Model): Uint8Array[] {
  return [0, 1].map(() => new Uint8Array(checkpointBytesOf(model)).fill(ERASED));
}
