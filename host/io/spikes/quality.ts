// What can be said of a sorted unit without the truth. The metrics are SpikeInterface's.
import { type Sorting, type SpikeTrain, spikesByUnit } from "./spike-train.ts";
import { groupBy } from "../../math/group-by.ts";
import { clamp, rounded, sumBy, sumOf, times } from "../../math/statistics.ts";
import type { Unit, UnitLabel } from "../../model/ends.ts";

/** One cell cannot fire twice within this time. */
export const REFRACTORY_SECONDS = 0.002;
/** The ISI violation ratio takes this shorter time, which a bursting cell keeps too. */
const STRICT_SECONDS = 0.0015;
/** No sorter reports one unit twice within this time, so no violation is seen there. */
const CENSORED_SECONDS = 0.001;
/** An interval that is exactly at a threshold keeps it. */
const ROUNDING = 1e-9;
const PRESENCE_BINS = 10;
/** A histogram of amplitudes has up to this many bins, this many spikes for each, and is smoothed over this many. */
const CUTOFF = { binsMax: 100, binsMin: 20, spikesEach: 5, smoothing: 3 };

const MAINS_HZ = [50, 60].flatMap((hertz) => [hertz, 2 * hertz, 3 * hertz]);
/** The mains keep their phase over this time, and a cell that fires regularly does not. */
const MAINS_SECONDS = 2;
const MAINS_PAIRS_MIN = 50;
const MAINS_LOCKING_MAX = 0.5;
/** A good unit's estimated errors are at most this share of its spikes, and its amplitude cutoff this. */
const GOOD = { errors: 0.08, cutoff: 0.1 };

export interface UnitQuality {
  readonly count: number;
  readonly rateHz: number;
  /** The intervals shorter than the refractory period, which mean that other spikes got in. */
  readonly violations: number;
  /** Their share of all intervals, or 0 if there is none. */
  readonly violationShare: number;
  /** Those under 1.5 ms. */
  readonly strictViolations: number;
  /** From these: the rate of the spikes that got in over the unit's own, after Hill, Mehta and Kleinfeld 2011. */
  readonly isiViolationRatio: number;
  /** The share of the tenths of the time in which it fired. */
  readonly presenceRatio: number;
  /** The share of its spikes that seem to lie below the detection threshold. It needs 100 amplitudes. */
  readonly amplitudeCutoff: number | undefined;
  /** From 0 to 1: how far its spikes keep one phase of the mains, or of a harmonic. */
  readonly mainsLocking: number;
}

/** One entry for each of the train's `unitNames`. It covers `seconds`, from the sample `start` on. */
export function unitQuality(
  spikes: SpikeTrain,
  sampleRate: number,
  seconds: number,
  start = 0,
): UnitQuality[] {
  const { samples, amplitudes } = spikes;
  return spikesByUnit(spikes, spikes.unitNames.length).map((places) => {
    const count = places.length;
    const intervals = intervalsOf(spikes, places, sampleRate);
    const violations = intervals.filter(
      (interval) => interval < REFRACTORY_SECONDS - ROUNDING,
    ).length;
    const strictViolations = intervals.filter(
      (interval) => interval < STRICT_SECONDS - ROUNDING,
    ).length;
    const own = Array.from(places, (place) => (samples[place] - start) / sampleRate);
    const bins = own.map((time) =>
      clamp(Math.floor((PRESENCE_BINS * time) / seconds), 0, PRESENCE_BINS - 1),
    );
    return {
      count,
      rateHz: seconds > 0 ? count / seconds : 0,
      violations,
      violationShare: violations / Math.max(intervals.length, 1),
      strictViolations,
      isiViolationRatio:
        strictViolations && (strictViolations * seconds) / (2 * count ** 2 * STRICT_SECONDS),
      presenceRatio: new Set(bins).size / PRESENCE_BINS,
      amplitudeCutoff: amplitudes && cutoffOf(Array.from(places, (place) => amplitudes[place])),
      mainsLocking: mainsLockingOf(own),
    };
  });
}

/** The upper tail of the amplitudes' histogram that its lower end has no match for. */
function cutoffOf(amplitudes: readonly number[]): number | undefined {
  const bins = Math.min(Math.floor(amplitudes.length / CUTOFF.spikesEach), CUTOFF.binsMax);
  if (bins < CUTOFF.binsMin) return undefined;
  const [least, most] = [Math.min, Math.max].map((pick) => amplitudes.reduce((a, b) => pick(a, b)));
  if (least === most) return 0;
  const counts = new Float64Array(bins);
  for (const size of amplitudes)
    counts[Math.min(Math.floor((bins * (size - least)) / (most - least)), bins - 1)]++;
  const reach = 4 * CUTOFF.smoothing;
  const bell = times(2 * reach + 1, (at) =>
    Math.exp(-(((at - reach) / CUTOFF.smoothing) ** 2) / 2),
  );
  const smooth = counts.map((_, bin) => {
    const terms = bell.map((weight, at) => weight * counts[clamp(bin + at - reach, 0, bins - 1)]);
    return Math.floor(sumOf(terms) / sumOf(bell) + 1e-9);
  });
  const missed = sumOf(smooth.subarray(smooth.findLastIndex((count) => count >= smooth[0]) + 1));
  return Math.min(missed / (amplitudes.length + missed), 0.5);
}

/** The mean cosine of the phase between two spikes that are close in time. */
function mainsLockingOf(seconds: readonly number[]): number {
  const runs = groupBy(seconds, (time) => Math.floor(time / MAINS_SECONDS));
  const pairs = sumBy(runs, ({ length }) => length * (length - 1));
  if (pairs < MAINS_PAIRS_MIN) return 0;
  const lockings = MAINS_HZ.map((hertz) =>
    sumBy(runs, (run) => {
      const sums = [Math.cos, Math.sin].map((wave) =>
        sumBy(run, (time) => wave(2 * Math.PI * hertz * time)),
      );
      return Math.hypot(...sums) ** 2 - run.length;
    }),
  );
  return Math.max(0, ...lockings) / pairs;
}

/** A sorter's unit with the metrics and the label that some of its spikes give it. */
export function judgeUnit(unit: Unit, quality: UnitQuality): Unit {
  if (unit.falseShare === undefined) return unit;
  const { rateHz, isiViolationRatio, presenceRatio, amplitudeCutoff } = quality;
  const falseShare = Math.max(unit.falseShare, leastFalseShare(quality));
  const label = labelOf(falseShare + (unit.missedShare ?? 0), quality);
  return {
    ...unit,
    rateHz: rounded(rateHz, 3),
    falseShare: Number(falseShare.toFixed(4)),
    // A curator's doubt stands, whatever the metrics say.
    label: label === "good" ? (unit.label ?? label) : label,
    isiViolationRatio: rounded(isiViolationRatio, 3),
    presenceRatio,
    ...(amplitudeCutoff !== undefined && { amplitudeCutoff: rounded(amplitudeCutoff, 3) }),
  };
}

/**
 * The share c of false spikes that the violations prove. Each has a false spike, and independent ones give a
 * ratio of c (1 − c / 2). The count is taken two standard deviations lower, so that a chance
 * violation or two prove nothing.
 */
function leastFalseShare(quality: UnitQuality): number {
  const sure = Math.max(1 - 2 / Math.sqrt(quality.strictViolations), 0);
  const ratio = (quality.isiViolationRatio * STRICT_SECONDS) / (STRICT_SECONDS - CENSORED_SECONDS);
  return Math.max(quality.violationShare, 1 - Math.sqrt(Math.max(1 - 2 * sure * ratio, 0)));
}

function labelOf(
  errors: number,
  { count, amplitudeCutoff = 0, mainsLocking }: UnitQuality,
): UnitLabel {
  if (count === 0 || mainsLocking > MAINS_LOCKING_MAX) return "noise";
  return errors <= GOOD.errors && amplitudeCutoff <= GOOD.cutoff ? "good" : "multi-unit";
}

/** The seconds from each of some spikes to the next. */
export function intervalsOf(
  { samples }: SpikeTrain,
  places: Int32Array,
  sampleRate: number,
): Float64Array {
  return new Float64Array(Math.max(places.length - 1, 0)).map(
    (_, index) => (samples[places[index + 1]] - samples[places[index]]) / sampleRate,
  );
}

/** One value for each unit, or undefined where it has none. */
export interface Metric {
  /** As SpikeInterface names it, where it has one. */
  readonly name: string;
  readonly description: string;
  readonly values: readonly (number | string | undefined)[];
}

/** For a file of spikes: what they show, and what the model that found them adds. A metric that no unit has is left out. */
export function metricsOf(sorting: Sorting): Metric[] {
  const { seconds, spans, described = [] } = sorting;
  if (!seconds?.length) return [];
  const ends = spans?.flat(2) ?? [0, seconds[seconds.length - 1]];
  const [start, end] = [Math.min, Math.max].map((pick) =>
    ends.reduce((one, other) => pick(one, other)),
  );
  const qualities = unitQuality(
    { ...sorting, sampleRate: 1, samples: seconds },
    1,
    end - start,
    start,
  );
  const units = qualities.map((quality, at) => described[at] && judgeUnit(described[at], quality));
  const metrics: Metric[] = [
    {
      name: "quality",
      description: "good, multi-unit or noise",
      values: units.map((unit) => unit?.label),
    },
    { name: "firing_rate", description: "In hertz", values: qualities.map(({ rateHz }) => rateHz) },
    {
      name: "isi_violations_ratio",
      description: "With a threshold of 1.5 ms",
      values: qualities.map((own) => own.isiViolationRatio),
    },
    {
      name: "presence_ratio",
      description: "The share of the tenths of the time with a spike",
      values: qualities.map((own) => own.presenceRatio),
    },
    {
      name: "amplitude_cutoff",
      description: "The share of spikes that seem to lie below the threshold",
      values: qualities.map((own) => own.amplitudeCutoff),
    },
    {
      name: "isolation_distance",
      description: "In the fit",
      values: units.map((unit) => unit?.isolationDistance),
    },
    {
      name: "false_share",
      description: "An estimate of the spikes that are not its own, over its count",
      values: units.map((unit) => unit?.falseShare),
    },
    {
      name: "missed_share",
      description: "An estimate of the spikes that it lacks, over its count",
      values: units.map((unit) => unit?.missedShare),
    },
  ];
  return metrics.filter(({ values }) => values.some((value) => value !== undefined));
}
