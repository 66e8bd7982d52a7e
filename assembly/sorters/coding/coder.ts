// Convolutional sparse coding by FISTA, as a stream. docs/sparse-coding.md has the method.
//
// The window holds the onsets of the hop that is due and of the lag after it. It slides by a hop and
// keeps its codes, so no work is thrown away at its edges. A block of eight onsets is a bit of a mask.
import { Matrix, Scalar, Vector, clear } from "../../core/arena";
import { correlateRuns } from "../../core/correlation";
import { addRun, addScaledRun } from "../../core/lanes";
import { extrapolateBlock, isSilent, mirrorRun, shrinkBlock } from "../../core/proximal";
import { clearRun, copyAligned, slide } from "../../core/windows";
import { Group, MARGIN } from "../group";
import { awakeBlocks } from "../waking";

/** The first step of a round tries every block that is awake. The others keep to those with codes. */
export const ROUND_STEPS = 8;
/** The most codes of a row that are convolved at once. */
const CHUNK = 32;
const FILTER_BITS = 15;

/** What all coders share. */
@unmanaged
export class Coding {
  /** In each hop. */
  readonly steps: i32;
  /** Whether every step works on every block, so that the cost never varies. */
  readonly isConstant: i32;
  /** For each block: the steps that its onsets had before this hop. */
  readonly ages: Vector<i16>;
  /** FISTA's momentum at each age. */
  readonly momentaQ15: Vector<i16>;
  /** Room for a row of the gradient, a chunk of codes, and the energy of each onset's codes. */
  readonly gradient: Vector<i16>;
  readonly chunk: Vector<i16>;
  readonly energies: Vector<i32>;
}

@unmanaged
export class Coder {
  readonly coding: Coding;
  /** `width` columns for each filter, of norm 1 in Q15. They serve each `width` channels in turn. */
  readonly filters: Matrix<i16>;
  readonly width: i32;
  /** Codes have this many more fractional bits than the signal. */
  readonly fineBits: Scalar<u8>;
  /** 1 / L, and the penalty over L in the codes' units. */
  readonly stepQ15: Scalar<i16>;
  readonly threshold: Scalar<i16>;
  /** The group's signal less the spikes decided so far. Their tails reach past what has arrived. */
  readonly signal: Matrix<i16>;
  /** One column for each row: its codes, and the point from which the next step starts. */
  readonly codes: Matrix<i16>;
  readonly points: Matrix<i16>;
  /** For each row, the blocks in which either may differ from zero. */
  readonly live: Vector<u32>;
  /** The blocks with the energy to hold a spike. */
  readonly awake: Scalar<u32>;
  /** Room for the signal less what the codes explain, and for the filters with a chunk of zeros around each. */
  readonly residual: Matrix<i16>;
  readonly spaced: Vector<i16>;

  @inline
  get rows(): i32 {
    return this.codes.columns;
  }

  @inline
  get allBlocks(): u32 {
    return u32.MAX_VALUE >> (32 - (this.codes.rows >> 3));
  }

  /** The row of the signal at which the newest hop starts. */
  newest(hop: i32): i32 {
    return MARGIN + this.codes.rows - hop + this.filters.rows - 1;
  }

  /** The blocks that are live in any row. */
  get liveBlocks(): u32 {
    let blocks: u32 = 0;
    for (let row = 0; row < this.rows; row++) blocks |= this.live[row];
    return blocks;
  }

  /** Whether no step can change anything. */
  get isAsleep(): bool {
    return (this.awake.value | this.liveBlocks) == 0;
  }
}

/** Slides a signal that is laid out as the coder's, and adds the group's newest hop to it. */
export function takeHop(signal: Matrix<i16>, coder: Coder, group: Group): void {
  const hop = group.settings.hop;
  slide(signal, hop, signal.rows - hop);
  for (let channel = 0; channel < signal.columns; channel++) {
    const source = group.history.at(group.newest, channel);
    addRun(signal.at(coder.newest(hop), channel), source, usize(hop) << 1);
  }
}

/** Moves the window on by a hop. `varianceQ8` is the noise's, over the fit's. */
export function slideWindow(coder: Coder, group: Group, varianceQ8: i32): void {
  const hop = group.settings.hop;
  const lag = group.settings.lag;
  takeHop(coder.signal, coder, group);
  if (coder.liveBlocks != 0) {
    slide(coder.codes, hop, lag);
    slide(coder.points, hop, lag);
    for (let row = 0; row < coder.rows; row++) {
      coder.live[row] = (coder.live[row] & coder.allBlocks) >> (hop >> 3);
    }
  }
  const woken = awakeBlocks(group, varianceQ8) << (lag >> 3);
  coder.awake.value = ((coder.awake.value & coder.allBlocks) >> (hop >> 3)) | woken;
  if (!coder.isAsleep) spaceFilters(coder);
}

function spaceFilters(coder: Coder): void {
  const filters = coder.filters;
  clear(coder.spaced);
  for (let column = 0; column < filters.columns; column++) {
    const start = CHUNK + column * (CHUNK + filters.rows);
    copyAligned(coder.spaced.at(start), filters.address(column), filters.rows);
  }
}

/** A round of steps under the ℓ1 penalty, with codes that are never negative. */
export function runLassoRound(coder: Coder, firstStep: i32): void {
  for (let step = firstStep; step < firstStep + ROUND_STEPS && descend(coder, step, 0); step++) {
    for (let row = 0; row < coder.rows; row++) {
      for (let blocks = coder.live[row]; blocks != 0; blocks &= blocks - 1) {
        shrinkBlock(coder.points.at(ctz(blocks) << 3, row), coder.threshold.value);
      }
    }
    accelerate(coder, step);
  }
}

/** w ← w + Hᵀ(y − H w) / L, on the live blocks and on `more`. False if there are none. */
export function descend(coder: Coder, step: i32, more: u32): bool {
  const coding = coder.coding;
  if (coding.isConstant || step % ROUND_STEPS == 0) more |= coder.awake.value;
  if ((more | coder.liveBlocks) == 0) return false;
  if (coding.isConstant) for (let row = 0; row < coder.rows; row++) coder.live[row] = more;
  findResidual(coder, coder.points);

  const width = coder.width;
  const length = coder.filters.rows;
  const shift = FILTER_BITS - coder.fineBits.value;
  const gradient = coding.gradient.data;
  for (let row = 0, channel = 0; row < coder.rows; channel += width) {
    for (let column = 0; column < coder.filters.columns; column += width, row++) {
      const taps = coder.filters.address(column);
      coder.live[row] |= more;
      for (let blocks = coder.live[row]; blocks != 0; blocks &= blocks + (blocks & -blocks)) {
        const start = ctz(blocks) << 3;
        const count = firstRun(blocks) << 3;
        const source = coder.residual.at(MARGIN + start, channel);
        clearRun(gradient, count);
        correlateRuns(gradient, count, source, coder.residual.rows, width, taps, length, shift);
        addScaledRun(coder.points.at(start, row), gradient, coder.stepQ15.value, usize(count) << 1);
      }
    }
  }
  return true;
}

/** The length of the lowest run of set bits. */
function firstRun(blocks: u32): i32 {
  return ctz(~(blocks >> ctz(blocks)));
}

/** Takes the points, once they have been shrunk, as the new codes, and adds the momentum. */
export function accelerate(coder: Coder, step: i32): void {
  const coding = coder.coding;
  for (let row = 0; row < coder.rows; row++) {
    let live = coder.live[row];
    for (let blocks = live; blocks != 0; blocks &= blocks - 1) {
      const block = ctz(blocks);
      const point = coder.points.at(block << 3, row);
      const codes = coder.codes.at(block << 3, row);
      extrapolateBlock(point, codes, coding.momentaQ15[coding.ages[block] + step]);
      if (isSilent(point) && isSilent(codes)) live ^= 1 << block;
    }
    coder.live[row] = live;
  }
}

/** residual = y − H x, for the codes or the points. */
export function findResidual(coder: Coder, values: Matrix<i16>): void {
  const residual = coder.residual;
  for (let channel = 0; channel < residual.columns; channel++) {
    copyAligned(residual.address(channel), coder.signal.address(channel), residual.rows);
  }
  for (let row = 0, channel = 0; row < coder.rows; channel += coder.width) {
    for (let column = 0; column < coder.filters.columns; column += coder.width, row++) {
      for (let blocks = coder.live[row]; blocks != 0;) {
        const first = ctz(blocks);
        const count = min(firstRun(blocks), CHUNK >> 3);
        mirrorRun(coder.coding.chunk.data, values.at(first << 3, row), count << 3);
        subtractChunk(coder, first << 3, count << 3, channel, column);
        blocks ^= ((1 << count) - 1) << first;
      }
    }
  }
}

/** The few codes are the taps and the filter is the signal, so zeros cost nothing. */
function subtractChunk(coder: Coder, start: i32, count: i32, channel: i32, column: i32): void {
  const length = coder.filters.rows;
  const shift = FILTER_BITS + coder.fineBits.value;
  for (let offset = 0; offset < coder.width; offset++) {
    const target = coder.residual.at(MARGIN + start, channel + offset);
    const filter = coder.spaced.at(CHUNK + (column + offset) * (CHUNK + length) - (count - 1));
    correlateRuns(target, length + count, filter, 0, 1, coder.coding.chunk.data, count, shift);
  }
}
