// The "lfp" of an archive, brought to one row a bin.
import { COLUMNS_MAX, VALUES_MAX } from "../limits.ts";
import { defaultLfpNames } from "../names.ts";
import type { Truth } from "../options.ts";
import type { Recording, Series } from "../recording.ts";
import type { NpyArray } from "./npy.ts";

/** Of a bin. A sample this near its start lies in it, even by a rate that was stored as a float32. */
const SLACK = 1e-4;

/** Most methods need no LFP, so one that cannot be used is an error only for those that do. */
export function lfpOf(
  { name, binSeconds, times }: Truth,
  bins: number,
  { shape, read }: NpyArray,
  rate: NpyArray | undefined,
): Pick<Recording, "lfp" | "lfpProblem"> {
  const refuse = (problem: string): { lfpProblem: string } => ({
    lfpProblem: `${name}: ${problem}.`,
  });
  const [rows, channels = 1] = shape;
  if (!read || ![1, 2].includes(shape.length) || shape.includes(0) || channels > COLUMNS_MAX)
    return refuse(`"lfp" is not numbers with one row a sample. Save it as samples × channels`);
  if (Math.max(rows, bins) * channels > VALUES_MAX)
    return refuse(`"lfp" passes the limit of ${VALUES_MAX} values. Split it`);
  const samples = (): Series => ({
    names: defaultLfpNames(channels),
    length: rows,
    values: read().map((value) => (Number.isFinite(value) ? value : NaN)),
  });
  if (!rate && rows === bins) return { lfp: samples() };
  if (!rate) {
    return refuse(
      `"lfp" has ${rows} rows for ${bins} bins. Give it one row a bin, with NaN where there is no sample, or add its rate in hertz as "lfp_rate"`,
    );
  }
  const hertz = hertzOf(rate);
  if (!hertz) return refuse(`"lfp_rate" is not one positive number. Save it in hertz, like 20`);
  if (!times || binSeconds === undefined)
    return refuse(`"lfp_rate" needs a bin width. Add "bin_s", or give --bin`);
  const seconds = times[bins - 1] - times[0] + binSeconds;
  if (Math.abs(rows / hertz - seconds) > Math.max(seconds / 10, 1 / hertz, binSeconds)) {
    return refuse(
      `"lfp" lasts ${Number((rows / hertz).toPrecision(4))} s at ${hertz} Hz, but the bins last ${Number(seconds.toPrecision(4))} s. Correct "lfp_rate", or pad "lfp" with NaN`,
    );
  }
  return { lfp: inBins(samples(), hertz, times, binSeconds) };
}

export function binsSpannedBy(
  { shape: [rows] }: NpyArray,
  rate: NpyArray,
  binSeconds = NaN,
): number {
  const bins = Math.ceil(rows / Number(hertzOf(rate)) / binSeconds - SLACK);
  return bins >= 1 && bins <= VALUES_MAX ? bins : rows;
}

function hertzOf({ shape, read }: NpyArray): number | undefined {
  const hertz = shape.every((size) => size === 1) ? Number(read?.()[0]) : NaN;
  if (!(hertz > 0 && hertz < Infinity)) return undefined;
  return Math.fround(hertz) === hertz ? Number(hertz.toPrecision(7)) : hertz;
}

/** Each bin has the mean of the samples that were taken in it, counting from the first bin's start. */
function inBins(samples: Series, hertz: number, times: Float64Array, binSeconds: number): Series {
  const channels = samples.names.length;
  const values = new Float64Array(times.length * channels);
  const sampleAt = (seconds: number): number =>
    Math.min(Math.ceil((seconds - times[0] - SLACK * binSeconds) * hertz), samples.length);
  times.forEach((time, bin) => {
    const [start, end] = [sampleAt(time), sampleAt(time + binSeconds)];
    for (let channel = 0; channel < channels; channel++) {
      let [sum, known] = [0, 0];
      for (let row = start; row < end; row++) {
        const value = samples.values[row * channels + channel];
        if (Number.isNaN(value)) continue;
        sum += value;
        known++;
      }
      values[bin * channels + channel] = sum / known;
    }
  });
  return { names: samples.names, length: times.length, values };
}
