// Runs a recording that has pauses, or that starts late, as one that does not. Each pause becomes a short
// stretch of missing signal, which the front end blanks, so no filter carries anything across it.
import type { Truth } from "../../io/options.ts";
import { rowOf } from "../../io/recording.ts";
import { clampRange } from "../../io/voltage/select.ts";
import type { Voltage } from "../../io/voltage/voltage.ts";
import type { Samples } from "../../model/samples.ts";

/** Long enough for the spikes before it to be decided. */
const FILLER_SECONDS = 0.02;
const FILLER_BLOCK = 1024;

/** A stretch of the recording, and where it stands in the bridged voltage. */
interface Stretch {
  readonly stored: number;
  readonly length: number;
  readonly start: number;
  /** The bins of pause that were left out before it. */
  readonly skippedBins: number;
}

export interface Bridge {
  readonly voltage: Voltage;
  /** Of one of its samples, in the whole recording. */
  storedAt(sample: number): number;
  /** Of one of its bins, on the recording's clock. Undefined for one that lies in a pause. */
  binAt(bin: number): number | undefined;
  /** The runs of its samples from `from` up to `until` that lie in no pause. */
  runsIn(from: number, until: number): [from: number, until: number][];
}

/** With a bin width, only whole bins are left out of a pause, so that the others keep their times. */
export function bridge(whole: Voltage, binSeconds: number): Bridge {
  if (!whole.segments) {
    const runsIn: Bridge["runsIn"] = (from, until) => [[from, until]];
    return { voltage: whole, storedAt: (sample) => sample, binAt: (bin) => bin, runsIn };
  }
  const binSamples = binSeconds * whole.sampleRate;
  const stretches = stretchesOf(whole, whole.segments, binSamples);
  const [first, last] = [stretches[0], stretches[stretches.length - 1]];
  const length = last.start + last.length - first.start;
  const lastBefore = (sample: number): Stretch => {
    let [low, high] = [0, stretches.length];
    while (high - low > 1)
      [low, high] =
        stretches[(low + high) >> 1].start <= sample
          ? [(low + high) >> 1, high]
          : [low, (low + high) >> 1];
    return stretches[low];
  };
  const binAt = (bin: number): number | undefined => {
    const stretch = lastBefore((bin + 1) * binSamples - 1);
    return bin * binSamples < stretch.start + stretch.length
      ? bin + stretch.skippedBins
      : undefined;
  };

  async function* blocks(from?: number, until?: number): AsyncGenerator<Samples> {
    const [begin, end] = clampRange(length, from, until).map((sample) => first.start + sample);
    let at = begin;
    for (const { stored, start, length: own } of stretches) {
      for (let count; (count = Math.min(start - at, end - at, FILLER_BLOCK)) > 0; at += count)
        yield new Float32Array(count * whole.channels).fill(NaN);
      const stop = Math.min(start + own, end);
      if (stop > at)
        yield* whole.blocks(stored - whole.start + at - start, stored - whole.start + stop - start);
      at = Math.max(at, stop);
    }
  }
  const bins = Math.ceil((first.start + length) / binSamples);
  const behaviour =
    whole.behaviour && binSeconds > 0 ? rebinned(whole.behaviour, bins, binAt) : undefined;
  return {
    voltage: { ...whole, segments: undefined, start: first.start, length, behaviour, blocks },
    storedAt: (sample) => {
      const stretch = lastBefore(sample);
      return stretch.stored + Math.min(sample - stretch.start, stretch.length - 1);
    },
    binAt,
    runsIn: (from, until) =>
      stretches.flatMap((stretch): [number, number][] => {
        // What comes before the first is from the run that a model was saved in.
        const start = stretch === first ? from : Math.max(stretch.start, from);
        const end = Math.min(stretch.start + stretch.length, until);
        return start < end ? [[start, end]] : [];
      }),
  };
}

function stretchesOf(
  { start: from, length, sampleRate }: Voltage,
  segments: NonNullable<Voltage["segments"]>,
  binSamples: number,
): Stretch[] {
  const filler = Math.round(FILLER_SECONDS * sampleRate);
  const stretches: Stretch[] = [];
  let [end, skippedBins] = [0, 0];
  segments.forEach(({ sample, seconds }, index) => {
    const stored = Math.max(sample, from);
    const own = Math.min(segments[index + 1]?.sample ?? Infinity, from + length) - stored;
    if (own <= 0) return;
    const isFirst = stretches.length === 0;
    let start = isFirst ? 0 : end + filler;
    if (binSamples > 0) {
      const clock = seconds * sampleRate + stored - sample;
      const spare = Math.floor((clock - (isFirst ? 0 : start + binSamples)) / binSamples + 1e-9);
      skippedBins = isFirst ? spare : Math.max(spare, skippedBins);
      // A clock that has jumped back goes on from where it was.
      start = Math.max(Math.round(clock - skippedBins * binSamples), end);
    }
    stretches.push({ stored, length: own, start, skippedBins });
    end = start + own;
  });
  return stretches;
}

function rebinned(truth: Truth, length: number, binAt: Bridge["binAt"]): Truth {
  const { binSeconds = 1, times } = truth;
  const firstBin = Math.round((times?.[0] ?? 0) / binSeconds);
  const targets = [...truth.targets].map(([name, series]) => {
    const values = new Float64Array(length * series.names.length).fill(NaN);
    for (let bin = 0; bin < length; bin++) {
      const row = (binAt(bin) ?? -Infinity) - firstBin;
      if (row >= 0 && row < series.length)
        values.set(rowOf(series, row), bin * series.names.length);
    }
    return [name, { ...series, length, values }] as const;
  });
  return {
    ...truth,
    times: new Float64Array(length).map((_, bin) => bin * binSeconds),
    targets: new Map(targets),
  };
}
