import { InputError } from "../../model/errors.ts";
import { outputFromCsv } from "../csv/recording.ts";
import { readCsv } from "../file.ts";
import type { Holdings } from "../formats/holdings.ts";
import { findHoldings } from "../formats/index.ts";
import { gather } from "../formats/layouts.ts";
import { readPhy } from "../formats/phy/read.ts";
import { chooseSignal, chooseSpikes, rateOf } from "../holdings/choose.ts";
import { seriesOf, timesOf } from "../holdings/physical.ts";
import { sortingOf, trainOf } from "../holdings/spikes.ts";
import { signalOfVoltage } from "../holdings/voltage.ts";
import type { OpenOptions } from "../options.ts";
import type { Output } from "../recording.ts";
import { isVoltageArchive, voltageFromArchive } from "../voltage/npz.ts";
import { checkRate } from "../voltage/options.ts";
import type { Voltage } from "../voltage/voltage.ts";
import { OUTPUT_REMEDY } from "../wording.ts";
import { holdingsFromCsv, isSpikeTable } from "./csv.ts";
import { type SpikeTrain, needsRate } from "./spike-train.ts";

const TRUTH_SUFFIX = /\.truth\.[a-z]+$/i;

/** Opens the spike times of a rig's file, a Phy folder, or a table of spikes, which has only the rate that is given. */
export async function openSpikes(
  path: string,
  { rate, signal }: Pick<OpenOptions, "rate" | "signal"> = {},
): Promise<SpikeTrain> {
  if (rate !== undefined) checkRate(path, rate);
  return trainOf(await spikesIn(path), { rate, signal });
}

/** The same for spikes that were found in a recording, whose clock tells which sample a time in seconds is. */
export async function openSortingOf(path: string, voltage: Voltage): Promise<SpikeTrain> {
  const holdings = await spikesIn(path);
  const sorting = await sortingOf(
    holdings,
    chooseSpikes(holdings, undefined),
    undefined,
    signalOfVoltage(voltage),
  );
  return { ...sorting, samples: sorting.samples ?? needsRate(sorting) };
}

/** A sorter's folder may hold its recording too. */
async function spikesIn(path: string): Promise<Holdings> {
  const holdings = (await readPhy(path)) ?? (await findHoldings(path));
  if (holdings) return holdings;
  const remedy = "Give a CSV with the columns sample and unit, such as NAME.truth.csv";
  return holdingsFromCsv(path, await readCsv(path, `not a table of spikes. ${remedy}`));
}

/** Opens what a sorter or a decoder wrote, telling which by its header. */
export async function openResult(path: string): Promise<SpikeTrain | Output> {
  const holdings = await findHoldings(path);
  if (holdings) return holdings.spikes.length > 0 ? trainOf(holdings, {}) : outputOf(holdings);
  const bytes = await readCsv(path, `not a sorter's or a decoder's output. ${OUTPUT_REMEDY}`);
  return isSpikeTable(path, bytes)
    ? trainOf(holdingsFromCsv(path, bytes), {})
    : outputFromCsv(path, bytes);
}

async function outputOf(holdings: Holdings): Promise<Output> {
  const { path } = holdings;
  const signal = chooseSignal(holdings, {});
  const values = await seriesOf(path, signal);
  const times = await gather(timesOf(signal, rateOf(path, signal)), signal.length, 1, path);
  return { name: path, times, values };
}

/** The recording NAME.npz, if it lies beside NAME.truth.csv and can be opened. */
export async function recordingBeside(truthPath: string): Promise<Voltage | undefined> {
  const path = truthPath.replace(TRUTH_SUFFIX, ".npz");
  if (path === truthPath || !(await isVoltageArchive(path))) return undefined;
  return voltageFromArchive(path, {}).catch((error: unknown) => {
    if (error instanceof InputError) return undefined;
    throw error;
  });
}
