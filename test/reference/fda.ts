// fda in float64, from its equations.
import type { Stage } from "../../host/model/model.ts";
import type { FdaOptions } from "../../host/model/stages/fda.ts";

type Row = number[];

const sum = (values: Row) => values.reduce((total, value) => total + value, 0);
const plus = (first: Row, second: Row) => first.map((value, at) => value + second[at]);
const times = (first: Row, second: Row) => first.map((value, at) => value * second[at]);
const mix = (shares: Row, rows: Row[]) =>
  rows[0].map((_, at) => sum(rows.map((row, index) => shares[index] * row[at])));
const relu = (value: number) => Math.max(value, 0);
const gelu = (value: number) =>
  (value * (1 + Math.tanh(Math.sqrt(2 / Math.PI) * (value + 0.044715 * value ** 3)))) / 2;

function standardised(row: Row) {
  const centred = row.map((value) => value - sum(row) / row.length);
  const deviation = Math.sqrt(sum(times(centred, centred)) / row.length + 1e-5);
  return centred.map((value) => value / deviation);
}

function determinant(rows: Row[]): number {
  if (rows.length === 1) return rows[0][0];
  const minor = (column: number) =>
    rows.slice(1).map((row) => row.filter((_, at) => at !== column));
  return sum(rows[0].map((value, column) => (-1) ** column * value * determinant(minor(column))));
}

export class ReferenceFda {
  readonly options: FdaOptions;
  /** Every tensor as rows, with int8 weights times their scales. */
  readonly tensors: Record<string, Row[]> = {};

  constructor({ options, tensors }: Stage) {
    this.options = options as FdaOptions;
    for (const [name, { dtype, shape, data }] of Object.entries(tensors)) {
      const columns = shape.at(-1) ?? 1;
      const scales = dtype === "I8" ? tensors[name.replace(/weights$/, "scales")].data : undefined;
      this.tensors[name] = Array.from({ length: data.length / columns }, (_, row) =>
        Array.from(
          { length: columns },
          (_, at) => Number(data[row * columns + at]) * Number(scales?.[at] ?? 1),
        ),
      );
    }
  }

  /** For each bin, each channel's last `lags` features. */
  windowsOf(counts: ArrayLike<number>): Row[][] {
    const { channels, lags, followQ24 } = this.options;
    const [[ceiling], [gains]] = [this.tensors["inlet.ceiling"], this.tensors["inlet.gains"]];
    const means = [...this.tensors["inlet.means"][0]];
    let windows: Row[] = means.map(() => new Array(lags).fill(0));
    return Array.from({ length: counts.length / channels }, (_, bin) => {
      windows = windows.map((window, channel) => {
        const excess =
          Math.min(counts[bin * channels + channel], ceiling[channel]) - means[channel];
        means[channel] += (excess * followQ24) / 2 ** 24;
        return [...window.slice(1), excess * gains[channel]];
      });
      return windows;
    });
  }

  condition(windows: Row[]): Row {
    let tokens = windows.map((window, channel) =>
      plus(
        times(
          this.dense("conditioner.embedding", window),
          this.tensors["conditioner.gains"][channel],
        ),
        this.tensors["conditioner.identities"][channel],
      ),
    );
    for (let block = 0; block < this.options.depth; block++) {
      const name = `conditioner.blocks.${block}`;
      tokens = this.attention(name, tokens).map((token) =>
        plus(token, this.perceptron(`${name}.perceptron`, relu, token)),
      );
    }
    return mix(new Array(tokens.length).fill(tokens.length ** -0.5), tokens);
  }

  /** z₁ = z₀ + v(z₀, 0, c). */
  step(start: Row, condition: Row): Row {
    let stream = plus(
      this.dense("field.position", [...start, 0]),
      this.dense("field.entry", condition),
    );
    for (let block = 0; block < this.options.fieldDepth; block++) {
      const name = `field.blocks.${block}`;
      const scaled = times(standardised(stream), this.dense(`${name}.scale`, condition));
      const steered = plus(scaled, this.dense(`${name}.shift`, condition));
      stream = plus(stream, this.perceptron(`${name}.perceptron`, gelu, steered));
    }
    return plus(start, this.dense("field.exit", stream));
  }

  /** Standard scores. */
  decode(windows: Row[]): Row {
    const end = this.step(new Array(this.options.latents).fill(0), this.condition(windows));
    return this.dense("readout", end).slice(0, this.options.outputs);
  }

  /** ½ log det (JᵀJ + 10⁻⁴ I), with J = ∂z₁/∂z₀ by central differences. */
  logDeterminant(start: Row, condition: Row): number {
    const reach = 1e-4;
    const slopes = start.map((_, latent) => {
      const [above, below] = [reach, -reach].map((nudge) =>
        this.step(
          start.map((value, at) => value + (at === latent ? nudge : 0)),
          condition,
        ),
      );
      return above.map((value, at) => (value - below[at]) / (2 * reach));
    });
    const gram = slopes.map((one, row) =>
      slopes.map((other, column) => sum(times(one, other)) + (row === column ? 1e-4 : 0)),
    );
    return Math.log(determinant(gram)) / 2;
  }

  /** The root mean square scatter of z₁ over that of z₀, at one condition. */
  contraction(starts: Row[], condition: Row): number {
    const scatter = (rows: Row[]) => {
      const centre = mix(new Array(rows.length).fill(-1 / rows.length), rows);
      return sum(rows.map((row) => Math.hypot(...plus(row, centre)) ** 2));
    };
    return Math.sqrt(scatter(starts.map((start) => this.step(start, condition))) / scatter(starts));
  }

  private attention(name: string, tokens: Row[]): Row[] {
    const span = this.options.width / this.options.heads;
    const mixtures = this.tensors[`${name}.mixtures`];
    const sources = (mixtures?.map((shares) => mix(shares, tokens)) ?? tokens).map(standardised);
    const [keys, values] = ["key", "value"].map((layer) =>
      sources.map((source) => this.dense(`${name}.${layer}`, source)),
    );
    return tokens.map((token) => {
      const query = this.dense(`${name}.query`, token);
      const heard = Array.from({ length: this.options.heads }, (_, head) => {
        const own = (row: Row) => row.slice(head * span, (head + 1) * span);
        const odds = keys.map((key) =>
          Math.exp(sum(times(own(query), own(key))) / Math.sqrt(span)),
        );
        return mix(
          odds.map((odd) => odd / sum(odds)),
          values.map(own),
        );
      });
      return plus(token, this.dense(`${name}.merge`, heard.flat()));
    });
  }

  private perceptron(name: string, curve: (value: number) => number, input: Row): Row {
    return this.dense(`${name}.layers.1`, this.dense(`${name}.layers.0`, input).map(curve));
  }

  private dense(name: string, input: Row): Row {
    return plus(mix(input, this.tensors[`${name}.weights`]), this.tensors[`${name}.bias`][0]);
  }
}
