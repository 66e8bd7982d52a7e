// Fits the filter that whitens a group in time and across its channels at once: the error of a vector
// autoregression on quiet stretches, decorrelated, and then low-passed.
import { CholeskyDecomposition, Matrix } from "ml-matrix";
import { type Signal, correlate } from "../../math/correlate.ts";
import { laggedCovariance } from "../../math/scans.ts";
import { spread, times } from "../../math/statistics.ts";
import { inverseRoot } from "../../math/symmetric.ts";
import { concatenated, largestOf } from "../../math/vectors.ts";
import { FILTER_BITS } from "../../model/stages/frontend.ts";
import { NOISE_ONE } from "../../model/stages/sorter.ts";
import type { Calm } from "./calm.ts";

/** White noise of this share of the variance between samples is assumed, so no band is raised without bound. */
const FLOOR_SHARE = 0.003;
/** Hum of this share of the variance can be assumed too, since the next recording may have some. */
const HUM_SHARE = 0.5;
const HUM_HZ = 55;
const WINDOWS_MAX = 24_000;
/** With fewer quiet windows than this for each coefficient, the busy ones are used too. */
const WINDOWS_PER_COEFFICIENT_MIN = 20;
/** Spikes are kept within this many SDs of the noise, which the kernels' 16 bits have room for. */
const PEAK_MAX = 100;
const TAP_MAX = 2 ** (15 - FILTER_BITS) - 1;

export interface Whitened {
  readonly filters: readonly Float64Array[];
  /** The factor, at most 1, by which the noise was lowered to leave room for spikes. */
  readonly gain: number;
  readonly signal: Signal;
}

export class Whitening {
  constructor(
    private readonly filtered: Signal,
    private readonly calm: Calm,
    private readonly lowPass: Float64Array,
    /** Bursts of noise that it can be asked to whiten too. */
    readonly bursts?: Signal,
  ) {}

  /** Whitens with no knowledge of the spikes: once to find the loud samples, and again without them. */
  guess(): Whitened {
    return this.around(this.calm.loudIn(this.around([]).signal));
  }

  /** Whitens the noise between spikes that peak at these samples, with a share of the bursts' power added to it. */
  around(peaks: readonly number[], expectsHum = false, burstShare = 0): Whitened {
    const { filtered, calm } = this;
    const order = this.calm.taps - this.lowPass.length;
    const needed = WINDOWS_PER_COEFFICIENT_MIN * (order + 1) * filtered.length;
    const ends = spread(calm.ends(peaks, needed), WINDOWS_MAX);
    const covariance = covarianceOf(
      filtered,
      ends,
      order,
      expectsHum ? HUM_SHARE : 0,
      calm.sampleRate,
    );
    if (this.bursts && burstShare > 0) {
      const all = times((this.bursts[0].length - order) >> 2, (at) => order + 4 * at);
      covariance.add(laggedCovariance(this.bursts, all, order + 1).mul(burstShare));
    }
    const errors = predictionErrors(covariance, filtered.length);
    const filters = errors.map((row) => this.throughLowPass(row, order + 1));
    const first = this.apply(filters, Math.min(TAP_MAX / largestOf(concatenated(filters)), 1));
    const peak = Math.max(...first.signal.map((samples) => calm.usualPeak(samples))) / NOISE_ONE;
    return peak > PEAK_MAX ? this.apply(filters, (first.gain * PEAK_MAX) / peak) : first;
  }

  apply(unscaled: readonly Float64Array[], gain: number): Whitened {
    const filters = unscaled.map((filter) => filter.map((tap) => tap * gain));
    return { filters, gain, signal: this.calm.blank(this.through(filters, this.filtered)) };
  }

  through(filters: readonly Float64Array[], signal: Signal): Signal {
    return filters.map((filter) => correlate(signal, filter, FILTER_BITS, this.calm.taps - 1));
  }

  /** From a row over (lag, channel), newest first, to a filter over (channel, tap), oldest first. */
  private throughLowPass(row: readonly number[], lags: number): Float64Array {
    const [channels, { taps }] = [this.filtered.length, this.calm];
    const filter = new Float64Array(channels * taps);
    for (let index = 0; index < lags * channels; index++) {
      const newest = ((index % channels) + 1) * taps - 1 - Math.floor(index / channels);
      this.lowPass.forEach(
        (tap, delay) => (filter[newest - delay] += NOISE_ONE * tap * row[index]),
      );
    }
    return filter;
  }
}

/** Of the samples over (lag, channel), with the floor and the hum added. */
function covarianceOf(
  signal: Signal,
  ends: readonly number[],
  order: number,
  humShare: number,
  sampleRate: number,
): Matrix {
  const channels = signal.length;
  const covariance = laggedCovariance(signal, ends, order + 1);
  const hum = 2 * Math.PI * (HUM_HZ / sampleRate);
  const variances = signal.map((_, channel) => covariance.get(channel, channel));
  const floors = variances.map((variance, channel) => {
    const stepVariance = 2 * (variance - covariance.get(channel, channel + channels));
    return FLOOR_SHARE * Math.max(stepVariance, 0) + 1;
  });
  for (let one = 0; one < covariance.rows; one++) {
    for (let other = one % channels; other < covariance.rows; other += channels) {
      const assumed =
        humShare * variances[one % channels] * Math.cos((hum * (one - other)) / channels);
      covariance.set(one, other, covariance.get(one, other) + assumed);
    }
  }
  return covariance.add(Matrix.diag(times(covariance.rows, (index) => floors[index % channels])));
}

/**
 * Rows that give the newest samples' errors of prediction, uncorrelated and of variance 1. They are
 * the first rows of the precision matrix P, times the inverse square root of its first block.
 */
function predictionErrors(covariance: Matrix, channels: number): number[][] {
  const precision = new CholeskyDecomposition(covariance)
    .solve(Matrix.eye(covariance.rows, channels))
    .transpose();
  const block = precision.subMatrix(0, channels - 1, 0, channels - 1);
  return inverseRoot(block).mmul(precision).to2DArray();
}
