// Puts a target that was recorded beside voltage into the bins of a decoder.
import { rounded } from "../../math/statistics.ts";
import { InputError } from "../../model/errors.ts";
import { firstSampleAt, isSameWidth } from "../clock.ts";
import { COLUMNS_MAX, VALUES_MAX } from "../limits.ts";
import { quote } from "../wording.ts";
import type { Voltage } from "./voltage.ts";

export const DEFAULT_BIN_SECONDS = 0.05;

/** How many bins a target may be longer or shorter than its signal. */
const SPAN_SLACK_BINS = 2;
/** How far a width may be from a whole multiple of another, as a fraction. */
const MULTIPLE_TOLERANCE = 1e-3;
/** A row's time may be this share of its width early. */
const JITTER = 0.25;
/** A target this wide, and wider than it is long, is taken for transposed. */
const TRANSPOSED_COLUMNS_MIN = 16;

export type Signal = Pick<Voltage, "name" | "sampleRate" | "length">;

/** A target as its file holds it. */
export interface Track {
  readonly file: string;
  readonly name: string;
  readonly length: number;
  readonly columns: number;
  /** What the file says of its rows, if anything. */
  readonly binSeconds: number | undefined;
  readonly times?: Float64Array | undefined;
  blocks(): AsyncIterable<ArrayLike<number>> | Iterable<ArrayLike<number>>;
}

export interface Binning {
  readonly binSeconds: number;
  readonly bins: number;
  /** The bin of a row. Rows must be asked for in order. */
  binOf(row: number): number;
}

/** Settles how a track's rows fall into bins, of the width `wanted` if that is given. */
export function planBins(signal: Signal, track: Track, wanted: number | undefined): Binning {
  const isPerSample = Math.abs(track.length - signal.length) <= SPAN_SLACK_BINS;
  const binning = isPerSample ? binSamples(signal, track, wanted) : binRows(signal, track, wanted);
  if (track.columns <= COLUMNS_MAX && binning.bins * track.columns <= VALUES_MAX) return binning;
  throw new InputError(
    `${track.file}: in bins, ${quote(track.name)} passes the limit of ${COLUMNS_MAX} columns or ${VALUES_MAX} values. Save it with one row a bin, or widen --bin.`,
  );
}

/** The mean of each bin's known values, row after row. A bin with none is NaN. */
export async function averageBins(track: Track, { bins, binOf }: Binning): Promise<Float64Array> {
  const { columns } = track;
  const sums = new Float64Array(bins * columns);
  const counts = new Int32Array(sums.length);
  let row = 0;
  for await (const block of track.blocks()) {
    for (let start = 0; start < block.length; start += columns) {
      const bin = binOf(row++);
      if (bin < 0 || bin >= bins) continue;
      for (let column = 0; column < columns; column++) {
        if (!Number.isFinite(block[start + column])) continue;
        sums[bin * columns + column] += block[start + column];
        counts[bin * columns + column]++;
      }
    }
  }
  return sums.map((sum, index) => sum / counts[index]);
}

function binSamples(signal: Signal, track: Track, wanted: number | undefined): Binning {
  const { sampleRate } = signal;
  // A width that describes the rows themselves is no width to decode in.
  const stated =
    track.binSeconds && track.binSeconds * sampleRate > 1.5 ? track.binSeconds : undefined;
  const binSeconds = wanted ?? stated ?? DEFAULT_BIN_SECONDS;
  let [bin, end] = [-1, 0];
  const binOf = (row: number): number => {
    while (row >= end) end = firstSampleAt((++bin + 1) * binSeconds, sampleRate);
    return bin;
  };
  return { binSeconds, bins: wholeBinsOf(signal, binSeconds), binOf };
}

function binRows(signal: Signal, track: Track, wanted: number | undefined): Binning {
  const { file, name, length, times } = track;
  const seconds = signal.length / signal.sampleRate;
  if (track.columns > length && track.columns >= TRANSPOSED_COLUMNS_MIN) {
    throw new InputError(
      `${file}: ${quote(name)} is ${length} × ${track.columns}, which looks transposed. Save ${name}.T, with one row a bin or a sample.`,
    );
  }
  const rowSeconds = track.binSeconds ?? impliedWidth(track, seconds, wanted);
  const factor = wanted === undefined ? 1 : multipleOf(wanted, rowSeconds);
  if (factor === undefined) {
    throw new InputError(
      `${file}: ${quote(name)} has rows of ${rounded(rowSeconds, 6)} s, which cannot be averaged into bins of ${wanted} s. Use a whole multiple of that width, or save the target with one row a sample.`,
    );
  }
  const binSeconds = factor === 1 ? rowSeconds : Number((factor * rowSeconds).toPrecision(12));
  const binOf = (row: number): number =>
    Math.floor((times ? times[row] / rowSeconds + JITTER : row) / factor);

  const [start, end] = times
    ? [times[0], times[length - 1] + rowSeconds]
    : [0, length * rowSeconds];
  const slack = (SPAN_SLACK_BINS + 1e-6) * binSeconds;
  const isStream = !Number.isFinite(seconds);
  if (Math.abs(start) > slack || (!isStream && Math.abs(end - seconds) > slack)) {
    const span =
      start === 0 ? `${rounded(end, 6)} s` : `${rounded(start, 6)} s to ${rounded(end, 6)} s`;
    const lasts = isStream ? "starts at 0 s" : `lasts ${rounded(seconds, 6)} s`;
    throw new InputError(
      `${file}: ${quote(name)} spans ${span} in ${length} rows of ${rounded(rowSeconds, 6)} s, but the signal of ${signal.name} ${lasts}. Give both the same span, or correct the bin width or the sample rate.`,
    );
  }
  return {
    binSeconds,
    bins: isStream ? binOf(length - 1) + 1 : wholeBinsOf(signal, binSeconds),
    binOf,
  };
}

/** The width of rows whose file gives none: the one that is wanted, or that spans the signal. */
function impliedWidth(
  { file, length }: Track,
  seconds: number,
  wanted: number | undefined,
): number {
  if (!Number.isFinite(seconds)) {
    if (wanted !== undefined) return wanted;
    throw new InputError(
      `${file}: it has no bin width, and a stream has no length to imply one. Give --bin.`,
    );
  }
  const exact = seconds / length;
  // A signal seldom ends just as a bin does, so a round width that is out by under a bin is likelier.
  const round = [1, 2].map((digits) => Number(exact.toPrecision(digits)));
  const spanning =
    round.find(
      (width) =>
        isSameWidth(width, exact) && Math.abs(length * width - seconds) <= width * (1 + 1e-6),
    ) ?? exact;
  if (wanted === undefined) return spanning;
  const factor = multipleOf(wanted, spanning);
  return wanted / (factor ?? 1);
}

function multipleOf(width: number, part: number): number | undefined {
  const factor = Math.round(width / part);
  return Math.abs(factor * part - width) <= MULTIPLE_TOLERANCE * width ? factor : undefined;
}

function wholeBinsOf({ name, length, sampleRate }: Signal, binSeconds: number): number {
  // A width read back from a table has 9 digits, and its rounding must not cost the last bin.
  const bins = Math.floor(((1 + 1e-8) * length) / (binSeconds * sampleRate));
  if (bins >= 1 && bins <= length) return bins;
  throw new InputError(
    `${name}: its ${length} samples, ${rounded(length / sampleRate, 6)} s, cannot fill bins of ${binSeconds} s. Give a width like --bin 50ms.`,
  );
}
