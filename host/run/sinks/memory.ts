// Results gathered in memory: a decoder's rows, or a sorter's spikes.
import type { Output } from "../../io/recording.ts";
import type { SpikeTrain } from "../../io/spikes/spike-train.ts";
import type { Voltage } from "../../io/voltage/voltage.ts";
import type { Results, Sink } from "../source.ts";

/** A list of numbers that grows by doubling. */
class Column {
  length = 0;
  private room = new Float64Array(1024);

  get values(): Float64Array {
    return this.room.slice(0, this.length);
  }

  add(values: ArrayLike<number>): void {
    const end = this.length + values.length;
    if (end > this.room.length) {
      const held = this.room;
      this.room = new Float64Array(Math.max(2 * held.length, end));
      this.room.set(held);
    }
    this.room.set(values, this.length);
    this.length = end;
  }
}

export class HeldRows implements Sink {
  private readonly times = new Column();
  private readonly values = new Column();

  constructor(private readonly names: readonly string[]) {}

  /** The numbers that it holds. */
  get size(): number {
    return this.times.length + this.values.length;
  }

  write({ times, values }: Results): void {
    this.times.add(times);
    this.values.add(values);
  }

  outputFor(source: string): Output {
    const { names, times, values } = this;
    return {
      name: `the output for ${source}`,
      times: times.values,
      values: { names, length: times.length, values: values.values },
    };
  }
}

export class HeldSpikes implements Sink {
  private readonly samples = new Column();
  private readonly units = new Column();
  private readonly amplitudes = new Column();

  constructor(private readonly unitCount: number) {}

  get size(): number {
    return 3 * this.samples.length;
  }

  write({ spikes }: Results): void {
    this.samples.add(spikes.map(({ sample }) => sample));
    this.units.add(spikes.map(({ unit }) => unit));
    this.amplitudes.add(spikes.map(({ amplitude }) => amplitude));
  }

  trainFor({ name, sampleRate }: Pick<Voltage, "name" | "sampleRate">): SpikeTrain {
    return {
      name: `the spikes of ${name}`,
      sampleRate,
      samples: this.samples.values,
      units: Int32Array.from(this.units.values),
      unitNames: Array.from({ length: this.unitCount }, (_, unit) => String(unit)),
      amplitudes: Float32Array.from(this.amplitudes.values),
    };
  }
}
