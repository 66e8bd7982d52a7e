// Finds spikes by sparse deconvolution, which needs no unit's waveform, and sorts them by clusters that drift.
import { Matrix, Vector } from "../../core/arena";
import { dotRuns } from "../../core/correlation";
import { clampWide } from "../../core/fixed";
import { addInterpolated } from "../../core/interpolation";
import {
  SignalFrame,
  Spike,
  SpikeFrame,
  TIME_BITS,
  inputFrame,
  outputFrame,
  shortOutput,
} from "../../core/ports";
import { Mode, Stage } from "../../core/stage";
import { Coder, slideWindow } from "../coding/coder";
import { commit, explainEvent, nextEvent } from "../coding/events";
import { Line, passDue } from "../coding/line";
import { Resolver } from "../coding/resolve";
import { fittedAmplitude, gainOf } from "../evidence";
import { Group, MARGIN, Settings } from "../group";
import { report } from "../report";
import { openHop, restedAt, takeIn, turnLedgers } from "../stream";
import { cutOut, subtractWaveform } from "../waveforms";
import { Clusters, classify, followClusters, gather } from "./clusters";
import { Penalty, deconvolve } from "./penalty";

/** A whole waveform says more than a few features do, so a cluster needs a chance of 0.9 to overrule it. */
const SURE_Q15 = 29491;

@unmanaged
class Deconv {
  readonly settings: Settings;
  readonly groups: Vector<Group>;
  readonly coders: Vector<Coder>;
  readonly resolver: Resolver;
  readonly penalties: Vector<Penalty>;
  readonly clusters: Vector<Clusters>;
  readonly shapes: Vector<Shapes>;
  /** The recording less its spikes. */
  readonly lfp: Line;
}

/** A group's waveforms as the recording has them. */
@unmanaged
class Shapes {
  /** Its channels' places in the recording. */
  readonly channels: Vector<i16>;
  /** A column for each channel of each unit, between margins of zeros. */
  readonly samples: Matrix<i16>;
  /** From a spike's amplitude to its shape's factor in Q15. */
  readonly gainsQ12: Vector<i32>;
}

export function runDeconv(stage: Stage, frames: i32, mode: i32): i32 {
  const deconv = changetype<Deconv>(stage.body);
  const settings = deconv.settings;
  const follows = (mode & Mode.Follow) != 0;
  for (let frame = 0; frame < frames; frame++) {
    const output = outputFrame<SpikeFrame>(stage, frame);
    output.count = 0;
    turnLedgers(settings);
    deconv.lfp.take(settings, stage.input, frame);
    for (let index = 0; index < deconv.groups.length; index++) {
      const group = deconv.groups[index];
      const coder = deconv.coders[index];
      slideWindow(
        coder,
        group,
        openHop(group, takeIn(group, inputFrame<SignalFrame>(stage, frame))),
      );
      deconvolve(coder, deconv.penalties[index]);
      sortEvents(deconv, index, follows);
      report(output, group);
      if (follows) followClusters(deconv.clusters[index], group);
    }
    const lfp = deconv.lfp.samples;
    passDue(shortOutput(stage), frame, 0, lfp.columns, lfp, settings.hop);
  }
  return frames;
}

function sortEvents(deconv: Deconv, index: i32, follows: bool): void {
  const group = deconv.groups[index];
  const coder = deconv.coders[index];
  const clusters = deconv.clusters[index];
  const resolver = deconv.resolver;
  const hop = group.settings.hop;
  for (let first: i32; (first = nextEvent(coder, resolver, hop)) >= 0;) {
    const count = explainEvent(coder, resolver, group, first);
    for (let own = 0; own < count; own++) {
      const spike = resolver.spikes[own];
      const other = resolver.spikes[count - 1 - own];
      cutOut(group, coder.residual, MARGIN, spike.timeQ3);
      if (count == 2) {
        const snippet = group.settings.residual;
        const lagQ3 = spike.timeQ3 - other.timeQ3;
        subtractWaveform(snippet, 0, snippet.rows, group, other.unit, lagQ3, other.fitted);
      }
      const unit = classify(clusters, group);
      const isSure = clusters.chancesQ15[unit] >= SURE_Q15;
      if (isSure && unit != spike.unit && unit != other.unit) reassign(spike, group, unit);
      if (follows) gather(clusters, group.units);
      commit(coder, group, spike);
      subtractShape(deconv.lfp.samples, deconv.shapes[index], group.settings, spike);
    }
  }
}

/** Gives the spike in the settings' residual to another unit, if that one could have fired it. */
function reassign(spike: Spike, group: Group, unit: i32): void {
  const channels = group.history.columns;
  const waveform = group.waveforms.address(unit * channels);
  const match = dotRuns(waveform, group.settings.residual.data, channels * group.settings.length);
  if (spike.sample < restedAt(group, unit) || gainOf(group, unit, match) <= 0) return;
  spike.assign(unit, spike.timeQ3, fittedAmplitude(group, unit, match), match);
}

function subtractShape(lfp: Matrix<i16>, shapes: Shapes, settings: Settings, spike: Spike): void {
  const factorQ15 = clampWide((i64(spike.fitted) * shapes.gainsQ12[spike.unit]) >> 12, 32767);
  const lagQ3 = (spike.sample << TIME_BITS) - spike.timeQ3;
  const channels = shapes.channels.length;
  for (let member = 0; member < channels; member++) {
    const target = lfp.at(MARGIN + spike.sample, shapes.channels[member]);
    const shape = shapes.samples.at(MARGIN, spike.unit * channels + member);
    addInterpolated(target, settings.span, settings.kernels, shape, lagQ3, -factorQ15);
  }
}
