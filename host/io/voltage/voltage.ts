import type { PhysicalUnit } from "../../model/ends.ts";
import type { Samples } from "../../model/samples.ts";
import type { Channel, Segment } from "../formats/holdings.ts";
import type { Truth } from "../options.ts";

/** A channel's name, its position in micrometres and, unless that is 0, the physical value of a sample of 0. */
export type Electrode = Pick<Channel, "name" | "position"> & Partial<Pick<Channel, "offset">>;

/** What voltage and EEG share. It is read a block at a time, so its length costs no memory. */
export interface Sampled {
  /** What messages call it: usually its path. */
  readonly name: string;
  /** In hertz. */
  readonly sampleRate: number;
  /** The index, in the whole recording, of its first sample. It is 0 unless a part was selected. */
  readonly start: number;
  /** Samples on each channel. Infinity for a stream, which can be read only once. */
  readonly length: number;
  /** The times of the whole recording's stretches, if it has pauses or starts after 0 s. */
  readonly segments?: readonly Segment[] | undefined;
  /** What was odd about its file. */
  readonly warnings?: readonly string[] | undefined;
  /**
   * The samples from `from` up to but not including `until`, both counted from `start`. Each block
   * holds whole frames, channel after channel, and is valid until the next is asked for.
   */
  blocks(from?: number, until?: number): AsyncIterable<Samples>;
}

/** Raw extracellular signal. */
export interface Voltage extends Sampled {
  readonly channels: number;
  /** The physical size of one step of its samples, if the file says. */
  readonly unit?: PhysicalUnit | undefined;
  readonly electrodes?: readonly Electrode[] | undefined;
  /** Its targets, in bins of the recording's clock. */
  readonly behaviour: Truth | undefined;
  /** Why there is no behaviour, as a message. `behaviourOf` throws it when a target is needed. */
  readonly behaviourProblem?: string | undefined;
}
