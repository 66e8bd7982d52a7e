// mrine in float64, with the textbook Kalman filter on full matrices.
import { Matrix, inverse } from "ml-matrix";
import type { CountsModel } from "../../host/index.ts";

type Tensors = CountsModel["stages"][number]["tensors"];

/** x ← Ax + w, a = x + r, with R = I. */
export class Kalman {
  readonly A: Matrix;
  readonly W: Matrix;
  x: Matrix;
  P: Matrix;

  constructor(tensors: Tensors, name: string) {
    const [poles, noises, means, variances] = ["poles", "noises", "means", "variances"].map(
      (field) => [...tensors[`${name}.${field}`].data] as number[],
    );
    const modes = noises.length;
    this.A = Matrix.diag([...poles.slice(0, modes), ...poles.slice(0, modes)]);
    poles.slice(modes).forEach((sine, mode) => {
      this.A.set(mode, modes + mode, -sine).set(modes + mode, mode, sine);
    });
    this.W = Matrix.diag([...noises, ...noises]);
    this.x = Matrix.columnVector(means);
    this.P = Matrix.diag([...variances, ...variances]);
  }

  predicted(x: Matrix, P: Matrix) {
    return [this.A.mmul(x), this.A.mmul(P).mmul(this.A.transpose()).add(this.W)];
  }

  step(observed: number[] | undefined): number[] {
    [this.x, this.P] = this.predicted(this.x, this.P);
    if (observed) {
      const I = Matrix.eye(observed.length);
      const K = this.P.mmul(inverse(Matrix.add(this.P, I)));
      this.x = Matrix.add(this.x, K.mmul(Matrix.columnVector(observed).sub(this.x)));
      this.P = I.sub(K).mmul(this.P);
    }
    return this.x.to1DArray();
  }

  /** Rauch, Tung and Striebel's means. */
  smooth(observations: number[][]): number[][] {
    const steps = observations.map((observed) => (this.step(observed), [this.x, this.P]));
    const means = [this.x];
    for (const [x, P] of steps.slice(0, -1).reverse()) {
      const [ahead, spread] = this.predicted(x, P);
      const J = P.mmul(this.A.transpose()).mmul(inverse(spread));
      means.unshift(Matrix.add(x, J.mmul(Matrix.sub(means[0], ahead))));
    }
    return means.map((mean) => mean.to1DArray());
  }
}

/** Gives a function from one bin, with NaN for what is missing, to its outputs. */
export function referenceMrine({ input, output, stages: [{ options, tensors }] }: CountsModel) {
  const { channels, lfp, followQ24, lfpFollowQ24 } = options as Record<string, number>;
  const data = (name: string) => tensors[name]?.data as Float32Array;
  const dense = (name: string, values: number[]) =>
    Array.from(data(`${name}.bias`), (bias, to) => {
      const [weights, columns] = [data(`${name}.weights`), data(`${name}.bias`).length];
      const sum = values
        .slice(0, weights.length / columns)
        .reduce((total, value, from) => total + value * weights[from * columns + to], 0);
      return bias + sum * (data(`${name}.scales`)?.[to] ?? 1);
    });
  const trackOf = (name: string) => {
    const filter = new Kalman(tensors, `${name}.filter`);
    return (features: number[]) => {
      if (features.every(Number.isNaN)) return filter.step(undefined);
      let values = features.map((value) => value || 0);
      for (let layer = 0; data(`${name}.encoder.layers.${layer}.bias`); layer++) {
        const bent = layer > 0 ? values.map((value) => Math.max(value, 0)) : values;
        values = dense(`${name}.encoder.layers.${layer}`, bent);
      }
      return filter.step(values);
    };
  };
  const inletOf = (name: string, shareQ24: number) => {
    const means = [...data(`${name}.means`)];
    return (levels: number[]) =>
      levels.map((level, channel) => {
        const excess = level - means[channel];
        means[channel] += (shareQ24 / 2 ** 24) * (excess || 0);
        return excess * data(`${name}.gains`)[channel];
      });
  };
  const held = (value: number, limit: number) => Math.max(-limit, Math.min(value, limit));

  const signals: ((bin: number[]) => number[])[] = [];
  if (channels > 0) {
    const [inlet, track] = [inletOf("inlet", followQ24), trackOf("spikes")];
    const levelOf = (count: number, at: number) =>
      Math.min(Math.round(count * input.scale), data("inlet.ceiling")[at]);
    signals.push((bin) => track(inlet(bin.slice(0, channels).map(levelOf))));
  }
  if (lfp > 0) {
    const [inlet, track] = [inletOf("lfpInlet", lfpFollowQ24), trackOf("lfp")];
    const { offsets, scales } = input.lfp;
    const levelOf = (value: number, at: number) =>
      held(Math.round((value - offsets[at]) * scales[at]), 32767);
    signals.push((bin) => track(inlet(bin.slice(channels).map(levelOf)).map((z) => held(z, 8))));
  }
  const fused = trackOf("fused");
  return (bin: number[]) => {
    const scores = dense("readout", fused(signals.flatMap((signal) => signal(bin))));
    return output.mean.map((mean, at) => mean + scores[at] * output.deviation[at]);
  };
}
