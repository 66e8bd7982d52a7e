// The noise that is not Gaussian. An impulse hits one raw sample, and the front end smears it into its response.
//
// So a sample's error e is its response's match to the residual, with its own impulse put back. That is
// what the sample holds beyond what the codes and its neighbours predict, and it follows a mixture.
import { Counter, Matrix, Scalar, Table, Vector } from "../../core/arena";
import { addCorrelation, dotRuns } from "../../core/correlation";
import { clamp, clampWide, multiplyQ15 } from "../../core/fixed";
import { addScaledRun } from "../../core/lanes";
import { clearRun, countBeyond, nextAbove, valueAt } from "../../core/windows";
import { Coder } from "../coding/coder";
import { softmax } from "../coding/softmax";
import { Group, MARGIN } from "../group";

/** A sample that is less likely than this to be an artifact is left as it is. */
const SCORE_MIN_Q15 = 1 << 13;
/** The most impulses that one round finds on one channel. */
const FINDS_MAX = 4;

@unmanaged
class Component {
  readonly mean: i16;
  readonly inverseDeviationQ15: i16;
  /** log (π / σ). */
  readonly logHeightQ8: i16;
  /** The share of e − μ that is artifact: 1 − σ₀² / σ². It is 0 for the background. */
  readonly excessQ15: i16;
}

/** What all groups share. Both matrices have a column for each channel of the recording, and the line's rows. */
@unmanaged
export class Artifacts {
  /** In the recording's steps. */
  readonly sizes: Matrix<i16>;
  /** The chance that a sample is an artifact, where it is taken for one. */
  readonly scoresQ15: Matrix<i16>;
  /** For each channel, the least that makes a suspect. */
  readonly jumps: Vector<i16>;
  /** Room for the matches of the samples that the codes cover, and for each component's chance. */
  readonly matches: Vector<i16>;
  readonly chancesQ15: Vector<i32>;
  /** Rounds that ended with more impulses to find. */
  readonly capped: Counter;
}

@unmanaged
export class Noise {
  readonly artifacts: Artifacts;
  /** Its members' places in the recording. */
  readonly channels: Vector<i16>;
  /** From each member to each, in Q15: whole, and only the start that is matched, whose norm is 1. */
  readonly responses: Matrix<i16>;
  readonly heads: Matrix<i16>;
  /** For each member, the amplitude of its response to one step of the recording. */
  readonly gainsQ16: Vector<i32>;
  readonly mixture: Table<Component>;
  /** No smaller error can be an artifact. */
  readonly gate: Scalar<i16>;
  /** The whitened signal less the impulses, laid out as the coder's, and its levels. */
  readonly cleaned: Matrix<i16>;
  readonly levelsQ16: Vector<i32>;

  amplitudeOf(member: i32, size: i32): i32 {
    return clampWide((i64(size) * this.gainsQ16[member] + 0x8000) >> 16, i16.MAX_VALUE);
  }
}

/** Takes an impulse's response, from a row on, out of a signal. */
export function subtractResponse(
  signal: Matrix<i16>,
  row: i32,
  responses: Matrix<i16>,
  member: i32,
  amplitude: i32,
): void {
  for (let channel = 0; channel < signal.columns; channel++) {
    const response = responses.address(member * signal.columns + channel);
    addScaledRun(signal.at(row, channel), response, -amplitude, responses.columnBytes);
  }
}

/**
 * The E step, on the coder's residual: weighs the known impulses again, then adds the largest that
 * are left. Errors are over `ratioQ8`, the noise's deviation over the fit's. True if it added any.
 */
export function weighSamples(noise: Noise, coder: Coder, group: Group, ratioQ8: i32): bool {
  const artifacts = noise.artifacts;
  const count = artifacts.matches.length;
  let hasFound = false;
  for (let member = 0; member < noise.channels.length; member++) {
    const scores = artifacts.scoresQ15.at(MARGIN, noise.channels[member]);
    for (let at = -1; (at = nextAbove(scores, at + 1, count, 0)) < count;) {
      weigh(noise, coder, member, MARGIN + at, ratioQ8);
    }
    for (let finds = 0; ; finds++) {
      const at = largestError(noise, coder, member, (noise.gate.value * ratioQ8) >> 8);
      if (at < 0 || isOutmatched(artifacts, coder, group, at)) break;
      if (finds == FINDS_MAX) artifacts.capped.add(1);
      if (finds == FINDS_MAX || !weigh(noise, coder, member, MARGIN + at, ratioQ8)) break;
      hasFound = true;
    }
  }
  return hasFound;
}

/** The sample not yet taken for an artifact whose error is largest and over the gate, or −1. */
function largestError(noise: Noise, coder: Coder, member: i32, gate: i32): i32 {
  const matches = noise.artifacts.matches;
  const scores = noise.artifacts.scoresQ15.at(MARGIN, noise.channels[member]);
  clearRun(matches.data, matches.length);
  addCorrelation(matches.data, matches.length, coder.residual, MARGIN, noise.heads, member, 15);
  let largest = -1;
  for (let block = 0; block < matches.length; block += 8) {
    if (countBeyond(matches.at(block), min(gate, i16.MAX_VALUE)) == 0) continue;
    for (let at = block; at < block + 8; at++) {
      if (abs<i32>(matches[at]) <= gate || valueAt(scores, at) != 0) continue;
      gate = abs<i32>(matches[at]);
      largest = at;
    }
  }
  return largest;
}

/**
 * Whether a unit matches the signal around a sample better than an impulse does. The error may then be
 * a spike's, whose codes are still growing, and an impulse that took it would starve them.
 */
function isOutmatched(artifacts: Artifacts, coder: Coder, group: Group, at: i32): bool {
  const matches = group.matches;
  const covered = artifacts.matches.length - coder.codes.rows;
  const centred = MARGIN + at - covered - (matches.rows >> 1) + 4;
  const first = clamp(centred, 0, coder.signal.rows - coder.filters.rows - matches.rows);
  const error = min(abs<i32>(artifacts.matches[at]), i16.MAX_VALUE);
  for (let unit = 0; unit < group.units; unit++) {
    const target = matches.address(unit);
    clearRun(target, matches.rows);
    addCorrelation(target, matches.rows, coder.signal, first, group.waveforms, unit, 15);
    if (nextAbove(target, 0, matches.rows, error) < matches.rows) return true;
  }
  return false;
}

/** Sets one sample's impulse to its mean under the mixture. True if it is an artifact. */
function weigh(noise: Noise, coder: Coder, member: i32, row: i32, ratioQ8: i32): bool {
  const artifacts = noise.artifacts;
  const residual = coder.residual;
  const channel = noise.channels[member];
  const before = noise.amplitudeOf(member, artifacts.sizes.get(row, channel));
  let error = before;
  for (let other = 0; other < residual.columns; other++) {
    const head = noise.heads.address(member * residual.columns + other);
    error += dotRuns(head, residual.at(row, other), noise.heads.rows);
  }
  error = clampWide((i64(error) << 8) / ratioQ8, i16.MAX_VALUE);

  const chances = findChances(noise, error);
  let scoreQ15 = 0;
  let mean = 0;
  for (let index = 0; index < noise.mixture.length; index++) {
    const component = noise.mixture[index];
    if (component.excessQ15 == 0) continue;
    scoreQ15 += chances[index];
    mean += multiplyQ15(
      error - multiplyQ15(error - component.mean, 32767 - component.excessQ15),
      chances[index],
    );
  }
  const isArtifact = scoreQ15 >= SCORE_MIN_Q15;
  const size = isArtifact
    ? clampWide(((i64(mean) * ratioQ8) << 8) / noise.gainsQ16[member], i16.MAX_VALUE)
    : 0;
  artifacts.sizes.set(row, channel, i16(size));
  artifacts.scoresQ15.set(row, channel, i16(isArtifact ? scoreQ15 : 0));

  const change = clampWide(noise.amplitudeOf(member, size) - before, i16.MAX_VALUE);
  if (change == 0) return isArtifact;
  subtractResponse(coder.signal, row, noise.responses, member, change);
  subtractResponse(noise.cleaned, row, noise.responses, member, change);
  subtractResponse(residual, row, noise.heads, member, change);
  return isArtifact;
}

/** γ ∝ π N(e; μ, σ²). */
function findChances(noise: Noise, error: i32): Vector<i32> {
  const chances = noise.artifacts.chancesQ15;
  for (let index = 0; index < noise.mixture.length; index++) {
    const component = noise.mixture[index];
    const distance = min(
      abs(multiplyQ15(error - component.mean, component.inverseDeviationQ15)),
      32767,
    );
    chances[index] = (i32(component.logHeightQ8) << 4) - ((distance * distance) >> 1);
  }
  softmax(chances, noise.mixture.length);
  return chances;
}
