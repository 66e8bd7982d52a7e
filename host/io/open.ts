// Opens counts or targets from a file of any format.
import { InputError } from "../model/errors.ts";
import { outputFromCsv } from "./csv/recording.ts";
import { readCsv } from "./file.ts";
import { findHoldings } from "./formats/index.ts";
import { gridOver, placeOn } from "./holdings/align.ts";
import { signalsOfTruth, truthOn } from "./holdings/behaviour.ts";
import { noSignalToChoose } from "./holdings/choose.ts";
import { countsOf, truthOfHoldings } from "./holdings/counts.ts";
import { impliedTarget } from "./holdings/targets.ts";
import { findName } from "./names.ts";
import { openPlainRecording, openPlainTruth } from "./open-plain.ts";
import { DEFAULT_TARGET, type OpenOptions, type Truth } from "./options.ts";
import { type Output, type Recording, pickRows } from "./recording.ts";
import { findSpikeTable } from "./spikes/csv.ts";
import { OUTPUT_REMEDY } from "./wording.ts";

export type { OpenOptions, Output, Truth };

/** Opens binned counts and their targets. Spike times are binned. */
export async function openRecording(path: string, options: OpenOptions = {}): Promise<Recording> {
  const holdings = (await findHoldings(path)) ?? (await findSpikeTable(path));
  if (holdings) return countsOf(holdings, options);
  if (options.signal !== undefined) throw noSignalToChoose(path);
  return withAlignedTarget(await openPlainRecording(path, ownOptions(options)), options);
}

/** Opens the targets of a file, which need not hold counts. Those beside voltage or spike times are put in bins. */
export async function openTruth(path: string, options: OpenOptions = {}): Promise<Truth> {
  const holdings = await findHoldings(path);
  return holdings
    ? truthOfHoldings(holdings, options)
    : withAlignedTarget(await openPlainTruth(path, ownOptions(options)), options);
}

/** Opens the table that a decoder wrote. */
export async function openOutput(path: string): Promise<Output> {
  return outputFromCsv(path, await readCsv(path, `not a decoder's output. ${OUTPUT_REMEDY}`));
}

/** Without a target that is to come from elsewhere, or to be derived. */
function ownOptions(options: OpenOptions): OpenOptions {
  return {
    ...options,
    target:
      options.behaviour === undefined ? options.target?.replace(/:velocity$/i, "") : undefined,
  };
}

/** Adds the target that another file holds, or the velocity of a position. */
async function withAlignedTarget<Kind extends Truth>(
  truth: Kind,
  options: OpenOptions,
): Promise<Kind> {
  const { name, binSeconds: width, times, targets } = truth;
  const wanted =
    options.target ??
    options.expected?.target ??
    impliedTarget(
      { signals: [...targets.keys()].map((name) => ({ name })) },
      options.expected?.targetNames,
    ) ??
    DEFAULT_TARGET;
  const isOwn = options.behaviour === undefined;
  const mayDerive = /:velocity$/i.test(wanted) || wanted === DEFAULT_TARGET;
  if (isOwn && (findName([...targets.keys()], wanted) >= 0 || !mayDerive || !times)) return truth;
  if (!times || width === undefined)
    throw new InputError(
      `${name}: it gives no bin width to align the behaviour to. Add one, like --bin 50ms.`,
    );

  const { count } = gridOver(name, [0, times[times.length - 1] - times[0] + 1.5 * width], width, 1);
  const grid = { origin: times[0], first: 0, width, count };
  const aligned = await truthOn(
    grid,
    signalsOfTruth(truth),
    wanted === DEFAULT_TARGET ? { ...options, target: undefined } : options,
  );
  const rows = Array.from(times, (time) => Math.round(placeOn(grid, time)));
  const added = [...aligned.targets].map(([key, series]) => [key, pickRows(series, rows)] as const);
  return { ...truth, targets: new Map([...targets, ...added]) };
}
