// Each unit's mean waveform on every channel, gathered as a recording streams past.
import type { Samples } from "../../../model/samples.ts";
import { checkValues } from "../../limits.ts";
import { spikesByUnit } from "../../spikes/spike-train.ts";
import { Windows } from "./windows.ts";

/** On each side of the peak. */
const HALF_SECONDS = 1.4e-3;
const SPIKES_AVERAGED = 1000;
/** Phy drops an axis of length 1, so a single template gets a spare one beside it. */
const TEMPLATES_MIN = 2;

export class Templates {
  readonly shape: [units: number, samples: number, channels: number];
  private readonly sums: Float32Array;
  private readonly counts: Int32Array;
  private readonly windows: Windows;
  private readonly units: number[];

  /** The recording has `length` samples on each of `channels`. */
  constructor(
    samples: Float64Array,
    units: Int32Array,
    { sampleRate, length, channels }: Record<"sampleRate" | "length" | "channels", number>,
  ) {
    const half = Math.ceil(HALF_SECONDS * sampleRate);
    this.shape = [
      units.reduce((most, unit) => Math.max(most, unit + 1), TEMPLATES_MIN),
      2 * half,
      channels,
    ];
    const size = this.shape.reduce((product, own) => product * own);
    checkValues("The templates", size, "Leave out --recording");
    this.sums = new Float32Array(size);
    this.counts = new Int32Array(this.shape[0]);
    const chosen = spikesByUnit({ units }, this.shape[0])
      .flatMap((spikes) =>
        [...spikes].filter(
          (spike, at) =>
            at % Math.ceil(spikes.length / SPIKES_AVERAGED) === 0 &&
            samples[spike] >= half &&
            samples[spike] + half <= length,
        ),
      )
      .sort((one, other) => one - other);
    this.windows = new Windows(
      chosen.map((spike) => samples[spike] - half),
      2 * half,
      channels,
    );
    this.units = chosen.map((spike) => units[spike]);
    for (const unit of this.units) this.counts[unit]++;
  }

  add(block: Samples): void {
    const [, length, channels] = this.shape;
    this.windows.visit(block, (index, from, until, origin) => {
      const offset = this.units[index] * length * channels;
      for (let at = from * channels; at < until * channels; at++)
        this.sums[offset + at] += block[origin + at] || 0;
    });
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
