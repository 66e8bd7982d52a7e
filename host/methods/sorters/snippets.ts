// Stretches of a signal around many spikes, cut out between samples and summed by the host's kernels.
import type { Signal } from "../../math/correlate.ts";
import { type Workspace, reusedWorkspace, workspaceOf } from "../../math/host-machine.ts";
import { clamp, normalise } from "../../math/statistics.ts";
import { orthogonalise } from "../../math/vectors.ts";
import { TIME_STEPS } from "../../model/ports.ts";
import { MARGIN } from "../../model/stages/sorter.ts";
import { KERNELS_Q14 } from "./interpolation.ts";

/** A workspace starts with the interpolation's kernels: their record, and then their taps. */
const HEADER_BYTES = 16 + 2 * KERNELS_Q14.length;

function withKernels(workspace: Workspace): Workspace {
  workspace.integers.set([16, MARGIN, TIME_STEPS]);
  workspace.words.set(KERNELS_Q14, 8);
  return workspace;
}

/** The workspace that holds the snippets which were used last, so that a run of sums copies them once. */
const ownWorkspace = reusedWorkspace();
const contents = new WeakMap<Workspace, Snippets>();

/** Rows of float32, each with one channel after another. A channel's length is a multiple of 8. */
export class Snippets {
  readonly count: number;

  constructor(
    private readonly values: Float32Array,
    readonly width: number,
  ) {
    this.count = values.length / width;
  }

  /** Each row is `factor` times the signal from one of the times on. Outside the signal that is zero. */
  static cut(signal: Signal, times: readonly number[], length: number, factor = 1): Snippets {
    const weights = new Float64Array(times.length).fill(factor);
    return new Snippets(
      gather(signal, times, length, weights, times.length),
      signal.length * length,
    );
  }

  static join(parts: readonly Snippets[]): Snippets {
    const values = new Float32Array(parts.reduce((sum, part) => sum + part.values.length, 0));
    parts.reduce((at, part) => (values.set(part.values, at), at + part.values.length), 0);
    return new Snippets(values, parts[0].width);
  }

  /** A view. */
  row(index: number): Float32Array {
    return this.values.subarray(index * this.width, (index + 1) * this.width);
  }

  where(isKept: (index: number) => boolean): Snippets {
    const kept = [...Array(this.count).keys()].filter(isKept);
    const values = new Float32Array(kept.length * this.width);
    kept.forEach((index, at) => values.set(this.row(index), at * this.width));
    return new Snippets(values, this.width);
  }

  /** Adds factors[i] · vector to each row, in place. */
  add(vector: Float64Array, factors: ArrayLike<number>): this {
    const { kernels, floats, bytes, vectorAt, listAt } = this.loaded(vector, factors);
    kernels.addRows(4 * listAt, this.count, bytes, 0, bytes, 4 * vectorAt, 0);
    this.values.set(floats.subarray(0, this.values.length));
    return this;
  }

  /** Each row's product with a vector or, given none, with itself. */
  along(vector?: Float64Array): Float64Array {
    const { kernels, floats, bytes, vectorAt, listAt } = this.loaded(vector ?? [], []);
    kernels.dotRows(4 * listAt, this.count, bytes, 0, ...(vector ? [4 * vectorAt, 0] : [0, bytes]));
    return new Float64Array(floats.subarray(listAt, listAt + this.count));
  }

  /** Σ factors[i] · rows[i]. By default each factor is 1. */
  sum(factors: ArrayLike<number> = new Float32Array(this.count).fill(1)): Float64Array {
    const { kernels, floats, bytes, vectorAt, listAt } = this.loaded([], factors);
    floats.fill(0, vectorAt, listAt);
    kernels.addRows(4 * listAt, this.count, bytes, 4 * vectorAt, 0, 0, bytes);
    return new Float64Array(floats.subarray(vectorAt, listAt));
  }

  /** The top eigenpair of Σ weight · row rowᵀ by power iteration, at right angles to the axes `before`. */
  leadingAxis(
    start: Float64Array,
    steps: number,
    weights?: Float64Array,
    before: readonly Float64Array[] = [],
  ): { axis: Float64Array; variance: number } {
    let [axis, variance] = [orthogonalise(start.slice(), before), 0];
    for (let step = 0; step < steps; step++) {
      const factors = this.along(axis);
      for (let at = 0; weights && at < factors.length; at++) factors[at] *= weights[at];
      axis = orthogonalise(this.sum(factors), before);
      variance = normalise(axis);
    }
    return { axis, variance };
  }

  /** After the rows come a vector and a list with a number for each row. */
  private loaded(
    vector: ArrayLike<number>,
    list: ArrayLike<number>,
  ): Pick<Workspace, "kernels" | "floats"> & Record<"bytes" | "vectorAt" | "listAt", number> {
    const [vectorAt, listAt] = [this.values.length, this.values.length + this.width];
    const workspace = ownWorkspace(4 * (listAt + this.count));
    const { kernels, floats } = workspace;
    if (contents.get(workspace) !== this) floats.set(this.values);
    contents.set(workspace, this);
    floats.set(vector, vectorAt);
    floats.set(list, listAt);
    return { kernels, floats, bytes: 4 * this.width, vectorAt, listAt };
  }
}

/** Σ weights[i] · signal(times[i] + k), for one channel after another. */
export function sumAround(
  signal: Signal,
  times: readonly number[],
  length: number,
  weights: ArrayLike<number>,
): Float64Array {
  return new Float64Array(gather(signal, times, length, weights, 1));
}

/** Into a row for each time, or all into one. */
function gather(
  signal: Signal,
  times: readonly number[],
  length: number,
  weights: ArrayLike<number>,
  rows: number,
): Float32Array {
  const [width, span] = [signal.length * length, length + MARGIN];
  const rowsAt = HEADER_BYTES / 4;
  const cutsAt = rowsAt + rows * width;
  const roomAt = 2 * (cutsAt + 2 * times.length);
  const spansAt = roomAt + length;
  const { words, integers, floats, kernels } = withKernels(
    workspaceOf(2 * (spansAt + (times.length + 1) * span)),
  );
  floats.fill(0, rowsAt, cutsAt);
  const starts = times.map((time, at) => {
    const steps = Math.round(time * TIME_STEPS);
    integers[cutsAt + 2 * at] = (at * span + MARGIN / 2) * TIME_STEPS + (steps & (TIME_STEPS - 1));
    floats[cutsAt + 2 * at + 1] = weights[at];
    return Math.floor(steps / TIME_STEPS) - MARGIN / 2;
  });
  signal.forEach((samples, channel) => {
    for (let at = 0, to = spansAt; at < starts.length; at++, to += span) {
      const [from, until] = [starts[at], starts[at] + span];
      if (from < 0 || until > samples.length) words.fill(0, to, to + span);
      if (until > 0) words.set(samples.subarray(Math.max(from, 0), until), to + Math.max(-from, 0));
    }
    const [target, step] = [4 * (rowsAt + channel * length), rows > 1 ? 4 * width : 0];
    kernels.addStretches(
      target,
      step,
      2 * spansAt,
      length,
      4 * cutsAt,
      times.length,
      0,
      2 * roomAt,
    );
  });
  return floats.slice(rowsAt, cutsAt);
}

/** Copies of one waveform. */
export interface Train {
  /** For each channel, within ±1. */
  readonly waveform: readonly Float64Array[];
  readonly spikes: readonly { readonly time: number; readonly amplitude: number }[];
}

/** A copy of a signal with some spikes added, each times `factor`. They must start within a waveform's length of it. */
export function plusTrains(signal: Signal, trains: readonly Train[], factor: number): Signal {
  const length = trains[0]?.waveform[0].length ?? 0;
  const waveformAt = HEADER_BYTES / 2 + MARGIN;
  const spikesAt = (waveformAt + length + MARGIN) / 2;
  const listEnd = spikesAt + 2 * trains.reduce((sum, { spikes }) => sum + spikes.length, 0);
  const [signalAt, samples] = [2 * listEnd + length + MARGIN, signal[0].length];
  const { words, integers, kernels } = withKernels(
    workspaceOf(2 * (signalAt + samples + 2 * length)),
  );
  words.fill(0, HEADER_BYTES / 2, 2 * spikesAt);
  let end = spikesAt;
  for (const { time, amplitude } of trains.flatMap(({ spikes }) => spikes)) {
    integers[end++] = Math.round(clamp(time, -length, samples) * TIME_STEPS);
    integers[end++] = clamp(Math.round(factor * amplitude), -32767, 32767);
  }
  return signal.map((own, channel) => {
    words.set(own, signalAt);
    let first = spikesAt;
    for (const { waveform, spikes } of trains) {
      for (let at = 0; at < length; at++)
        words[waveformAt + at] = Math.round(32767 * waveform[channel][at]);
      kernels.addWaveforms(2 * signalAt, 2 * waveformAt, length, 4 * first, spikes.length, 0);
      first += 2 * spikes.length;
    }
    return words.slice(signalAt, signalAt + samples);
  });
}
