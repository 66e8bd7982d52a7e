// Takes a patch that a host has checked and copied in. docs/multilayer.md gives its bytes.
import { Counter, Scalar, Vector } from "../../core/arena";
import { real } from "../../core/reals";
import { Layer } from "./layer";
import { addTerm, measureNorms } from "./update";

/** In 16-bit words: where a patch's revision is, and where its terms start. */
const REVISION = 6;
export const FIRST_TERM = 12;
/** A term's scale, u and v are each in Q15. */
const Q15: f32 = 1 / 32768.0;

@unmanaged
export class Mailbox {
  /** The terms that a patch has for each layer, at most. */
  readonly rank: i32;
  /** The last patch that was posted, or zeros. */
  readonly patch: Vector<i16>;
  /** That of the last patch that was taken. */
  readonly revision: Scalar<u32>;
  /** Tiles of four frequencies whose factors failed and were made afresh. */
  readonly refactored: Counter;

  get posted(): u32 {
    return u32(u16(this.patch[REVISION])) | (u32(this.patch[REVISION + 1]) << 16);
  }
}

/** Adds a layer's terms, which start at a word of the patch. Gives the word after them. */
export function takeTerms<V>(layer: Layer<V>, mailbox: Mailbox, word: i32): i32 {
  const patch = mailbox.patch;
  const channels = layer.signal.count;
  const filters = layer.codes.count;
  for (let term = min(mailbox.rank, channels); term > 0; term--) {
    const scale = f32(patch[word++]) * Q15 * Q15;
    for (let channel = 0; channel < channels; channel++) {
      layer.signal[channel].setOne(0, real<V>(f32(patch[word++]) * Q15));
    }
    layer.coefficients.clear();
    for (let filter = 0; filter < filters; filter++) {
      for (let tap = 0; tap < layer.taps; tap++) {
        layer.coefficients[filter].setOne(tap, real<V>(f32(patch[word++]) * scale));
      }
    }
    if (scale != 0) mailbox.refactored.add(addTerm<V>(layer));
  }
  measureNorms<V>(layer);
  return word;
}
