// Matching is most of a sorter's work, and most of the signal is noise. An onset is matched only if the
// core of its window has the energy of the faintest spike that could be accepted. Others count as silence.
import { Matrix, Place, Vector } from "../core/arena";
import { clampWide } from "../core/fixed";
import { BLOCK_ENERGY_SHIFT, energyOfBlock } from "../core/lanes";
import { Group } from "./group";

/** Energies are held to a size of which 32 blocks fit an i32. */
const ENERGY_MAX = 1 << 25;
/** A spike with this many times that energy could pass for another by its side lobes, so all of them are matched. */
const LARGE_RATIO = 16;

/**
 * A bit for each 8 onsets of the newest hop that must be matched. `varianceQ8` is the noise's, over
 * the fit's.
 */
export function awakeBlocks(group: Group, varianceQ8: i32): u32 {
  const blocks = group.settings.hop >> 3;
  const all = u32.MAX_VALUE >> (32 - blocks);
  if (group.settings.burst == 0) return all;
  const schedule = group.schedule.value | wakenedBy(group, varianceQ8);
  group.schedule.value = schedule >> blocks;
  return u32(schedule) & all;
}

/** The blocks of onsets, from the newest hop's first on, that are woken by bursts that end in that hop. */
function wakenedBy(group: Group, varianceQ8: i32): u64 {
  const settings = group.settings;
  const faintest = faintestEnergy(group);
  const noise = (i64(group.quietEnergy.value) * varianceQ8) >> 8;
  const loud = clampWide(faintest + noise, i32.MAX_VALUE);
  const newest = group.history.at(group.newest, 0);
  let woken: u64 = 0;
  for (let block = 0, blocks = settings.hop >> 3; block < blocks; block++) {
    const energy = addToBurst(group.burstSums, energyAt(group.history, newest + 16 * block));
    if (energy <= loud) continue;
    const last = block + 1 + (settings.length >> 3);
    const onset = last - (settings.burst >> 3) - group.core.value;
    // Three blocks leave room for the peak to stray, and for interpolation.
    woken |= energy > LARGE_RATIO * faintest + noise ? (u64(2) << last) - 1 : u64(7) << (onset - 1);
  }
  return woken;
}

function faintestEnergy(group: Group): i64 {
  let faintest = i32.MAX_VALUE;
  for (let unit = 0; unit < group.units; unit++) {
    const usual = group.amplitude(unit);
    const energy = (i64(usual * usual) * group.faintestQ15[unit]) >> (15 + BLOCK_ENERGY_SHIFT);
    faintest = min(faintest, i32(energy));
  }
  return faintest;
}

/** The energy of a block of all channels, which starts at a place in the first. */
function energyAt(history: Matrix<i16>, block: Place): i32 {
  let energy = energyOfBlock(block);
  for (let channel = history.columns; --channel > 0;)
    energy = min(energy + energyOfBlock((block += history.columnBytes)), ENERGY_MAX);
  return energy;
}

/** Gives the energy of the burst that ends with a block of this energy. */
function addToBurst(sums: Vector<i32>, energy: i32): i32 {
  let sum = energy;
  for (let at = sums.data, end = at + sums.bytes; at < end; at += 4) {
    const shorter = load<i32>(at);
    store<i32>(at, sum);
    sum = shorter + energy;
  }
  return sum;
}
