// Each unit's mean waveform on every channel, gathered as a recording streams past.
import type { Samples } from "../../model/samples.ts";
import type { Signal } from "../formats/holdings.ts";
import { checkValues } from "../limits.ts";
import { spikesByUnit } from "../spikes/spike-train.ts";

/** On each side of the peak. */
const HALF_SECONDS = 1.4e-3;
const SPIKES_AVERAGED = 1000;

export class Templates {
  readonly shape: [units: number, samples: number, channels: number];
  private readonly sums: Float32Array;
  private readonly counts: Int32Array;
  /** In order of time. */
  private readonly windows: { readonly start: number; readonly unit: number }[];
  private next = 0;
  private position = 0;

  constructor(
    samples: Float64Array,
    units: Int32Array,
    { sampleRate = 0, length, channels }: Signal,
  ) {
    const half = Math.ceil(HALF_SECONDS * sampleRate);
    this.shape = [
      units.reduce((most, unit) => Math.max(most, unit + 1), 0),
      2 * half,
      channels.length,
    ];
    const size = this.shape.reduce((product, own) => product * own);
    checkValues("The templates", size, "Leave out --recording");
    this.sums = new Float32Array(size);
    this.counts = new Int32Array(this.shape[0]);
    this.windows = spikesByUnit({ units }, this.shape[0])
      .flatMap((spikes, unit) =>
        [...spikes]
          .filter(
            (spike, at) =>
              at % Math.ceil(spikes.length / SPIKES_AVERAGED) === 0 &&
              samples[spike] >= half &&
              samples[spike] + half <= length,
          )
          .map((spike) => ({ start: samples[spike] - half, unit })),
      )
      .sort((one, other) => one.start - other.start);
    for (const { unit } of this.windows) this.counts[unit]++;
  }

  add(block: Samples): void {
    const [, length, channels] = this.shape;
    const [first, end] = [this.position, (this.position += block.length / channels)];
    while (this.windows[this.next]?.start + length <= first) this.next++;
    for (let index = this.next; this.windows[index]?.start < end; index++) {
      const { start, unit } = this.windows[index];
      const offset = (unit * length + first - start) * channels;
      const until = (Math.min(start + length, end) - first) * channels;
      for (let at = Math.max(start - first, 0) * channels; at < until; at++)
        this.sums[offset + at] += block[at] || 0;
    }
  }

  /** The recording is not filtered, so each waveform loses the line between its ends. */
  means(): Float32Array {
    const [, length, channels] = this.shape;
    return this.sums.map((sum, index) => {
      const row = Math.floor(index / channels);
      const [unit, sample] = [Math.floor(row / length), row % length];
      const [first, last] = [0, length - 1].map(
        (end) => this.sums[index + (end - sample) * channels],
      );
      return (sum - first - ((last - first) * sample) / (length - 1)) / (this.counts[unit] || 1);
    });
  }
}
