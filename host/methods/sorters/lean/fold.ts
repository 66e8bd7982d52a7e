// Turns the cells that a fit has found in one group of channels into the event-driven sorter's templates.
import { type Signal, stretchesAt } from "../../../math/correlate.ts";
import { blocksOf } from "../../../math/scans.ts";
import { noiseDeviation, spread, sumOf, times } from "../../../math/statistics.ts";
import { GATE_ONE } from "../../../model/stages/peeler.ts";
import { burstsOf, findNoisy, screen } from "../../frontend/artifacts.ts";
import type { Gate } from "../../frontend/lean.ts";
import type { Found } from "../sorting/fit-group.ts";
import { type Filter, fitFilters } from "./filters.ts";
import { fitGates } from "./gates.ts";
import { Covariance } from "./noise.ts";
import { type Shape, fitShapes } from "./shapes.ts";
import type { LeanWindow } from "./window.ts";

/** The noise is measured in up to this many samples of each channel, and half as many in a group of over this many channels. */
const NOISE_SAMPLES = 2 ** 18;
const WIDE_CHANNELS = 16;
/** An unknown burst of noise is taken to pass a filter as the usual noise does. */
const BURST_GAIN = 1;
/** A trigger with no spike is news if it is this many times the largest in the fit's calm stretches, and this many gates. */
const LOUD_RATIO = 1.2;
const LOUD_MIN = 2;

export interface Template extends Shape, Filter {
  readonly found: Found;
  readonly anchors: readonly number[];
  /** The norm of one frame of the usual noise on its reviewed channels. */
  readonly noise: number;
  /** The variance of its filter's output in a burst of noise, over the burst's power in units of the usual. */
  readonly burstGain: number;
}

export interface Folded {
  readonly channels: readonly number[];
  readonly gates: readonly Gate[];
  readonly templates: readonly Template[];
  /** The size that a trigger with no spike seldom passes. */
  readonly loud: number;
}

/** `signal` is of these channels, through the lean front end. */
export function fold(
  signal: Signal,
  channels: readonly number[],
  found: readonly Found[],
  window: LeanWindow,
  sampleRate: number,
): Folded {
  const noisy = signal.map((samples) => findNoisy(samples, sampleRate));
  const { stretch } = noisy[0];
  const isSpoilt = new Uint8Array(Math.floor(signal[0].length / stretch));
  const limits = signal.map((samples, at) => {
    const screened = samples.slice();
    const { limit } = screen(screened, sampleRate, noisy[at]);
    blocksOf(screened, window.hop).peaks.forEach((peak, hop) => {
      if (peak === 0) isSpoilt[Math.floor((hop * window.hop) / stretch)] = 1;
    });
    return limit;
  });
  const clean = [...isSpoilt.keys()].filter((at) => !isSpoilt[at]);
  const samples = NOISE_SAMPLES / (signal.length > WIDE_CHANNELS ? 2 : 1);
  const starts = spread(
    clean.length > 0 ? clean : [...isSpoilt.keys()],
    Math.floor(samples / stretch),
  );

  const trains = found.map(({ peaks, unit }) => ({
    spikes: peaks.filter(({ time }) => time < signal[0].length - window.span),
    centre: channels.indexOf(unit.channel),
  }));
  const residual = [...signal];
  const deviations = signal.map((own) => noiseDeviation(own) || 1);
  const shapes = fitShapes(residual, trains, deviations, window);
  const calm = stretchesAt(
    residual,
    starts.map((at) => at * stretch),
    stretch,
  );
  const bursts = burstsOf(residual, noisy);
  const noise = {
    calm: new Covariance(calm, window.length),
    bursts: bursts && new Covariance(bursts, window.length),
  };
  const filters = fitFilters(shapes, noise);
  const { gates, anchors } = fitGates(
    shapes,
    found.map(({ cell }) => cell.spread / cell.amplitude),
    deviations.map((deviation, at) => ({ deviation, limit: limits[at] })),
    window,
  );
  const templates = shapes.map((shape, at) => {
    const { first, count } = shape.reviewed;
    const powerOf = (own: Covariance): number =>
      Math.max(sumOf(times(count, (member) => own.varianceOf(first + member))), 1);
    const { calm, bursts } = noise;
    const burstGain = bursts
      ? (bursts.along(filters[at].taps, shape.matched) * powerOf(calm)) / powerOf(bursts)
      : BURST_GAIN;
    const learned = {
      found: found[at],
      anchors: anchors[at],
      noise: Math.sqrt(powerOf(calm)),
      burstGain,
    };
    return { ...shape, ...filters[at], ...learned };
  });
  const sizes = gates.map(({ deviation, factor, sides }, at) =>
    sides ? Math.max(...blocksOf(calm[at], stretch).peaks) / (deviation * factor) : 0,
  );
  return {
    channels,
    gates,
    templates,
    loud: GATE_ONE * Math.max(LOUD_RATIO * Math.max(...sizes), LOUD_MIN),
  };
}
