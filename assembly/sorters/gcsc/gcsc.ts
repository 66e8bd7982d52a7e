// Sparse coding under a mixture of noises: rounds of FISTA, between which each sample is weighed.
// It gives spikes or, before another sorter, the whitened signal less its artifacts.
import { Vector } from "../../core/arena";
import { saturate } from "../../core/fixed";
import { rootOf } from "../../core/functions";
import { followMedian, glanceAt } from "../../core/levels";
import {
  LEVEL_BITS,
  SignalFrame,
  SpikeFrame,
  inputFrame,
  outputFrame,
  shortOutput,
} from "../../core/ports";
import { isSilent } from "../../core/proximal";
import { Mode, Stage } from "../../core/stage";
import { copyRun, nextAbove, slide } from "../../core/windows";
import {
  Coder,
  ROUND_STEPS,
  findResidual,
  runLassoRound,
  slideWindow,
  takeHop,
} from "../coding/coder";
import { commitEvents } from "../coding/events";
import { Line, passDue } from "../coding/line";
import { Resolver } from "../coding/resolve";
import { followDrift } from "../drift";
import { Group, MARGIN, Settings } from "../group";
import { report } from "../report";
import { openHop, takeIn, turnLedgers } from "../stream";
import { Artifacts, Noise, subtractResponse, weighSamples } from "./noise";
import { NEIGHBOURS, jumpAt } from "./suspects";

/** The score of an artifact that was taken out as it came, until it is given out as a certainty. */
const MENDED: i16 = -1;
/** In a blanked stretch, a sample is an artifact if it leaps by this many of the jumps that make a suspect. */
const LEAP_JUMPS = 4;

@unmanaged
class Gcsc {
  readonly settings: Settings;
  readonly groups: Vector<Group>;
  readonly coders: Vector<Coder>;
  readonly resolver: Resolver;
  readonly noises: Vector<Noise>;
  readonly artifacts: Artifacts;
  readonly line: Line;
  readonly givesSignal: i32;

  /** The first row of the hop whose samples have just got all their neighbours. */
  @inline
  get judged(): i32 {
    return MARGIN + this.settings.lag + this.settings.length - 1 - NEIGHBOURS;
  }
}

export function runGcsc(stage: Stage, frames: i32, mode: i32): i32 {
  const gcsc = changetype<Gcsc>(stage.body);
  for (let frame = 0; frame < frames; frame++) {
    const output = outputFrame<SpikeFrame>(stage, frame);
    if (!gcsc.givesSignal) output.count = 0;
    turnLedgers(gcsc.settings);
    gcsc.line.take(gcsc.settings, stage.input, frame);
    markSuspects(gcsc);
    for (let index = 0; index < gcsc.groups.length; index++) {
      const group = gcsc.groups[index];
      const noise = gcsc.noises[index];
      encode(gcsc, index, inputFrame<SignalFrame>(stage, frame));
      commitEvents(gcsc.coders[index], gcsc.resolver, group);
      settleDue(noise, group, (mode & Mode.Adapt) != 0);
      if (gcsc.givesSignal) passCleaned(outputFrame<SignalFrame>(stage, frame), noise, group);
      else report(output, group);
      if (mode & Mode.Follow) followDrift(group);
    }
    passTraces(gcsc, stage, frame);
  }
  return frames;
}

/** On a channel with no units, this guess is also the last word. */
function markSuspects(gcsc: Gcsc): void {
  const artifacts = gcsc.artifacts;
  const samples = gcsc.line.samples;
  const hop = gcsc.settings.hop;
  slide(artifacts.sizes, hop, artifacts.sizes.rows - hop);
  slide(artifacts.scoresQ15, hop, artifacts.sizes.rows - hop);
  for (let channel = 0; channel < samples.columns; channel++) {
    const jump = artifacts.jumps[channel];
    for (let row = gcsc.judged, end = row + hop; row < end; row++) {
      const size = jumpAt(samples.at(row, channel), jump);
      if (size == 0) continue;
      artifacts.sizes.set(row, channel, i16(size));
      artifacts.scoresQ15.set(row, channel, i16.MAX_VALUE);
    }
  }
}

function encode(gcsc: Gcsc, index: i32, input: SignalFrame): void {
  const group = gcsc.groups[index];
  const coder = gcsc.coders[index];
  const noise = gcsc.noises[index];
  // The input's levels count the impulses too.
  takeIn(group, input);
  let level = 0;
  for (let member = 0; member < noise.levelsQ16.length; member++) level += levelOf(noise, member);
  const varianceQ8 = openHop(group, level);
  slideWindow(coder, group, varianceQ8);
  takeHop(noise.cleaned, coder, group);
  for (let member = 0; member < noise.channels.length; member++) {
    const isBlanked = isSilent(input.samples(group.firstRow + member, group.settings.hop));
    if (isBlanked) mendUnseen(gcsc, noise.channels[member]);
    else subtractSuspects(gcsc, noise, coder, member);
  }

  const ratioQ8 = rootOf(max(varianceQ8, 1 << 8) << 8);
  for (let step = 0; step < coder.coding.steps; step += ROUND_STEPS) {
    runLassoRound(coder, step);
    findResidual(coder, coder.codes);
    if (!weighSamples(noise, coder, group, ratioQ8) && coder.liveBlocks == 0) break;
  }
}

function levelOf(noise: Noise, member: i32): i32 {
  return noise.levelsQ16[member] >> (16 - LEVEL_BITS);
}

function subtractSuspects(gcsc: Gcsc, noise: Noise, coder: Coder, member: i32): void {
  const end = gcsc.judged + gcsc.settings.hop;
  const channel = noise.channels[member];
  const scores = gcsc.artifacts.scoresQ15.address(channel);
  for (let row = gcsc.judged - 1; (row = nextAbove(scores, row + 1, end, 0)) < end;) {
    const amplitude = noise.amplitudeOf(member, gcsc.artifacts.sizes.get(row, channel));
    subtractResponse(coder.signal, row, noise.responses, member, amplitude);
    subtractResponse(noise.cleaned, row, noise.responses, member, amplitude);
  }
}

/**
 * The front end blanks an artifact far larger than any spike, so the mixture never sees it. There a
 * suspect is taken out at once, and a sample that leaps from the one before is held at that one.
 */
function mendUnseen(gcsc: Gcsc, channel: i32): void {
  const samples = gcsc.line.samples;
  const artifacts = gcsc.artifacts;
  const leap = LEAP_JUMPS * i32(artifacts.jumps[channel]);
  for (let row = gcsc.judged, end = row + gcsc.settings.hop; row < end; row++) {
    const before = i32(samples.get(row - 1, channel)) - artifacts.sizes.get(row - 1, channel);
    const mended = i32(samples.get(row, channel)) - artifacts.sizes.get(row, channel);
    const hasLeapt = abs(mended - before) > leap;
    if (!hasLeapt && artifacts.scoresQ15.get(row, channel) == 0) continue;
    samples.set(row, channel, i16(saturate(hasLeapt ? before : mended)));
    artifacts.sizes.set(row, channel, 0);
    artifacts.scoresQ15.set(row, channel, MENDED);
  }
}

/** Nothing can change the hop that is due any more, so the levels and the waveforms may learn from it. */
function settleDue(noise: Noise, group: Group, adapts: bool): void {
  for (let member = 0; member < noise.channels.length; member++) {
    const due = noise.cleaned.at(MARGIN, member);
    copyRun(group.history.at(group.now, member), due, group.settings.hop);
    if (adapts && !isSilent(due))
      noise.levelsQ16[member] = followMedian(
        noise.levelsQ16[member],
        glanceAt(due, noise.levelsQ16[member]),
      );
  }
}

function passCleaned(output: SignalFrame, noise: Noise, group: Group): void {
  const hop = group.settings.hop;
  for (let member = 0; member < noise.channels.length; member++) {
    const row = group.firstRow + member;
    copyRun(output.samples(row, hop), noise.cleaned.at(MARGIN, member), hop);
    output.setLevel(row, group.settings.channels, hop, levelOf(noise, member));
  }
}

/** Each channel less its artifacts, and then each channel's scores. */
function passTraces(gcsc: Gcsc, stage: Stage, frame: i32): void {
  const samples = gcsc.line.samples;
  const artifacts = gcsc.artifacts;
  const hop = gcsc.settings.hop;
  const channels = samples.columns;
  for (let channel = 0; channel < channels; channel++) {
    for (let row = MARGIN; row < MARGIN + hop; row++) {
      if (artifacts.scoresQ15.get(row, channel) < 0)
        artifacts.scoresQ15.set(row, channel, i16.MAX_VALUE);
    }
    const scores = artifacts.scoresQ15.address(channel);
    for (
      let row = MARGIN - 1;
      (row = nextAbove(scores, row + 1, MARGIN + hop, 0)) < MARGIN + hop;
    ) {
      const cleaned = i32(samples.get(row, channel)) - artifacts.sizes.get(row, channel);
      samples.set(row, channel, i16(saturate(cleaned)));
    }
  }
  passDue(shortOutput(stage), frame, 0, 2 * channels, samples, hop);
  passDue(shortOutput(stage), frame, channels, 2 * channels, artifacts.scoresQ15, hop);
}
