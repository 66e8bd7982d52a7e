import type { Samples } from "../../../model/samples.ts";

/** Its samples from `from` up to `until` are in the block. Its sample 0 of channel 0 would be at `origin` there. */
type Visitor = (index: number, from: number, until: number, origin: number) => void;

/** Stretches of one length, in order of their starts, as the blocks of a recording stream past. */
export class Windows {
  private next = 0;
  private position = 0;

  constructor(
    private readonly starts: ArrayLike<number>,
    private readonly length: number,
    private readonly channels: number,
  ) {}

  visit(block: Samples, visitor: Visitor): void {
    const { starts, length, channels } = this;
    const [first, end] = [this.position, (this.position += block.length / channels)];
    while (starts[this.next] + length <= first) this.next++;
    for (let index = this.next; starts[index] < end; index++) {
      const lag = starts[index] - first;
      visitor(index, Math.max(-lag, 0), Math.min(length, end - starts[index]), lag * channels);
    }
  }
}
