import { InputError } from "../../model/errors.ts";
import { outputFromCsv } from "../csv/recording.ts";
import { readCsv } from "../file.ts";
import type { Holdings } from "../formats/holdings.ts";
import { findHoldings } from "../formats/index.ts";
import { gather } from "../formats/layouts.ts";
import { chooseSignal, rateOf } from "../holdings/choose.ts";
import { seriesOf, timesOf } from "../holdings/physical.ts";
import { trainOf } from "../holdings/spikes.ts";
import type { OpenOptions } from "../options.ts";
import type { Output } from "../recording.ts";
import { isVoltageArchive, voltageFromArchive } from "../voltage/npz.ts";
import { checkRate } from "../voltage/options.ts";
import type { Voltage } from "../voltage/voltage.ts";
import { OUTPUT_REMEDY } from "../wording.ts";
import { holdingsFromCsv, isSpikeTable } from "./csv.ts";
import type { SpikeTrain } from "./spike-train.ts";

const TRUTH_SUFFIX = /\.truth\.[a-z]+$/i;

/** Opens the spike times of a rig's file, or a table of spikes, which has only the rate that is given. */
export async function openSpikes(
  path: string,
  { rate, signal }: Pick<OpenOptions, "rate" | "signal"> = {},
): Promise<SpikeTrain> {
  if (rate !== undefined) checkRate(path, rate);
  const holdings = await findHoldings(path);
  if (holdings) return trainOf(holdings, { rate, signal });
  const remedy = "Give a CSV with the columns sample and unit, such as NAME.truth.csv";
  const bytes = await readCsv(path, `not a table of spikes. ${remedy}`);
  return trainOf(holdingsFromCsv(path, bytes), { rate });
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
