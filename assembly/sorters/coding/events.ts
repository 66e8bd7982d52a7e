// From codes to spikes. An event is an onset whose codes are the largest within reach, with those around it.
// The codes say where a spike is, and take its neighbours out. The units' likelihoods then say whose it is.
import { Matrix, Vector } from "../../core/arena";
import { addCorrelation } from "../../core/correlation";
import { clampWide, padded } from "../../core/fixed";
import { Spike, TIME_BITS } from "../../core/ports";
import { addSquares } from "../../core/proximal";
import { clearRun } from "../../core/windows";
import { Group, MARGIN } from "../group";
import { enter } from "../stream";
import { subtractWaveform } from "../waveforms";
import { Coder, findResidual } from "./coder";
import { Resolver, resolve } from "./resolve";

/** One event dwarfs another if it has 2⁴ times its energy. */
const DWARF_BITS = 4;

/** Fills the coding's energies for one block, from the codes or the points. */
export function measureBlock(coder: Coder, values: Matrix<i16>, block: i32): void {
  const energies = coder.coding.energies.at(block << 3);
  clearRun(energies, 16);
  for (let row = 0; row < coder.rows; row++) addSquares(energies, values.at(block << 3, row));
}

/**
 * The first onset of the next event that is due, or −1. Its centre is a reach later, so that none of
 * its spikes can lie in the past.
 */
export function nextEvent(coder: Coder, resolver: Resolver, hop: i32): i32 {
  const energies = coder.coding.energies;
  const reach = resolver.reach;
  if ((coder.liveBlocks & ((1 << ((hop + reach + 7) >> 3)) - 1)) == 0) return -1;
  for (let block = 0; block < energies.length >> 3; block++)
    measureBlock(coder, coder.codes, block);
  for (let first = 0; first < hop; first++) {
    const energy = energies[first + reach];
    const end = first + resolver.end;
    if (energy > 0 && nextOver(energies, first, end, energy) == end) return first;
  }
  return -1;
}

function nextOver(energies: Vector<i32>, start: i32, end: i32, least: i32): i32 {
  while (start < end && energies[start] <= least) start++;
  return start;
}

/** Drops the codes up to an event's end, and those that it dwarfs, which may only mend its shape. */
function dropCodes(coder: Coder, end: i32, energy: i32): void {
  const energies = coder.coding.energies;
  for (let onset = 0; onset < energies.length; onset++) {
    if (energies[onset] == 0 || (onset >= end && energies[onset] >= energy >> DWARF_BITS)) continue;
    for (let row = 0; row < coder.rows; row++) {
      coder.codes.set(onset, row, 0);
      coder.points.set(onset, row, 0);
    }
  }
}

/** A far larger spike at the new end of the window has codes that have yet to settle, so its samples are left out. */
function hideUnsettled(coder: Coder, centre: i32, energy: i32): void {
  const energies = coder.coding.energies;
  const residual = coder.residual;
  const least = clampWide(i64(energy) << DWARF_BITS, i32.MAX_VALUE);
  const start = centre + (coder.filters.rows >> 1);
  const onset = nextOver(energies, start, energies.length, least);
  if (onset >= energies.length) return;
  const row = MARGIN + padded(onset);
  for (let channel = 0; channel < residual.columns; channel++) {
    clearRun(residual.at(row, channel), residual.rows - row);
  }
}

/** Puts the spikes that an event stood for in the resolver, in place of its codes. Gives how many. */
export function explainEvent(coder: Coder, resolver: Resolver, group: Group, first: i32): i32 {
  const centre = first + resolver.reach;
  const energy = coder.coding.energies[centre];
  dropCodes(coder, first + resolver.end, energy);
  findResidual(coder, coder.codes);
  hideUnsettled(coder, centre, energy);
  const matches = group.matches;
  clearRun(matches.data, matches.rows * group.units);
  for (let unit = 0; unit < group.units; unit++) {
    const target = matches.address(unit);
    addCorrelation(target, matches.rows, coder.residual, first, group.waveforms, unit, 15);
  }
  const count = resolve(resolver, group, first);
  for (let index = 0; index < count; index++)
    resolver.spikes[index].timeQ3 += i16(first << TIME_BITS);
  return count;
}

/** Decides on a spike for good, and takes it out of the signal at its full size, tail and all. */
export function commit(coder: Coder, group: Group, spike: Spike): void {
  const lagQ3 = (spike.sample << TIME_BITS) - spike.timeQ3;
  const row = MARGIN + spike.sample;
  subtractWaveform(coder.signal, row, group.settings.span, group, spike.unit, lagQ3, spike.fitted);
  enter(group, spike);
}

export function commitEvents(coder: Coder, resolver: Resolver, group: Group): void {
  const hop = group.settings.hop;
  for (let first: i32; (first = nextEvent(coder, resolver, hop)) >= 0;) {
    const count = explainEvent(coder, resolver, group, first);
    for (let index = 0; index < count; index++) commit(coder, group, resolver.spikes[index]);
  }
}
