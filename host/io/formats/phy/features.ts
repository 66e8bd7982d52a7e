// What Phy's feature and similarity views show: each spike's principal components, and the templates' cosines.
import { Matrix } from "ml-matrix";
import { addScaled, dot, sumBy, times } from "../../../math/statistics.ts";
import { principalAxes } from "../../../math/symmetric.ts";
import { orthogonalise, toUnit } from "../../../math/vectors.ts";
import type { Signal } from "../holdings.ts";
import type { Templates } from "./templates.ts";
import { Windows } from "./windows.ts";

export const COMPONENTS = 3;
const CHANNELS_MAX = 12;
/** One template on one channel has one component, so the templates' slopes count too, by this much. */
const SLOPE_WEIGHT = 0.3;

export class Features {
  /** For each template, its largest channels, the largest first. */
  readonly channels: number[][];
  private readonly rows: Float64Array[][];

  constructor(
    means: Float32Array,
    private readonly shape: Templates["shape"],
  ) {
    const [units, length, width] = shape;
    this.rows = times(units, (unit) =>
      times(width, (channel) =>
        new Float64Array(length).map((_, at) => means[(unit * length + at) * width + channel]),
      ),
    );
    this.channels = this.rows.map((rows) => {
      const energies = rows.map((row) => dot(row, row));
      return [...rows.keys()]
        .sort((one, other) => energies[other] - energies[one])
        .slice(0, CHANNELS_MAX);
    });
  }

  /** Each template's cosine with each, on the largest channels of either. */
  similarities(): Float32Array {
    const { rows, channels } = this;
    const energies = rows.map((own) => own.map((row) => dot(row, row)));
    const cosineOf = (one: number, other: number): number => {
      const both = [...new Set([...channels[one], ...channels[other]])];
      const [first, second] = [one, other].map((unit) => sumBy(both, (at) => energies[unit][at]));
      return (
        sumBy(both, (at) => dot(rows[one][at], rows[other][at])) / Math.sqrt(first * second) || 0
      );
    };
    return new Float32Array(rows.length ** 2).map((_, at) =>
      cosineOf(Math.floor(at / rows.length), at % rows.length),
    );
  }

  /** Spikes × components × their template's channels. A spike at the very edge of the recording has zeros. */
  async project(
    samples: Float64Array,
    units: Int32Array,
    recording: Signal,
  ): Promise<Float32Array> {
    const [, length, width] = this.shape;
    const [axes, count] = [this.axes(), this.channels[0].length];
    const features = new Float32Array(samples.length * COMPONENTS * count);
    const starts = samples.map((sample) => sample - length / 2);
    const windows = new Windows(starts, length, width);
    for await (const block of recording.blocks(0, recording.length)) {
      windows.visit(block, (spike, from, until, origin) => {
        if (starts[spike] < 0 || starts[spike] + length > recording.length) return;
        this.channels[units[spike]].forEach((channel, place) => {
          for (let component = 0; component < COMPONENTS; component++) {
            const axis = axes[component];
            let sum = 0;
            for (let at = from; at < until; at++)
              sum += axis[at] * (block[origin + at * width + channel] || 0);
            features[(spike * COMPONENTS + component) * count + place] += sum;
          }
        });
      });
    }
    return features;
  }

  /** The recording is not filtered, so they are blind to an offset and to a ramp. */
  private axes(): Float64Array[] {
    const [, length] = this.shape;
    const trends = [0, 1].map((power) =>
      toUnit(new Float64Array(length).map((_, at) => (at - (length - 1) / 2) ** power)),
    );
    const moments = times(length, () => new Float64Array(length));
    this.channels.forEach((own, unit) => {
      for (const row of own.map((channel) => this.rows[unit][channel])) {
        const slope = row.map((value, at) => SLOPE_WEIGHT * (value - (row[at - 1] ?? value)));
        const bend = slope.map((value, at) => SLOPE_WEIGHT * ((slope[at + 1] ?? value) - value));
        for (const vector of [row.slice(), slope, bend].map((each) => orthogonalise(each, trends)))
          moments.forEach((moment, at) => addScaled(moment, vector, vector[at]));
      }
    });
    return principalAxes(new Matrix(moments))
      .slice(0, COMPONENTS)
      .map(({ axis }) => axis);
  }
}
