import { InputError } from "../../model/errors.ts";
import { clockOf } from "../clock.ts";
import { findHoldings } from "../formats/index.ts";
import { truthOn } from "../holdings/behaviour.ts";
import { gridOfVoltage } from "../holdings/voltage.ts";
import { openPlainTruth } from "../open-plain.ts";
import { findName } from "../names.ts";
import { DEFAULT_TARGET, type Truth } from "../options.ts";
import type { Series } from "../recording.ts";
import { targetOf } from "../select.ts";
import { averageBins, planBins, type Signal } from "./binning.ts";
import { isVoltageArchive } from "./npz.ts";
import type { VoltageOptions } from "./options.ts";
import type { Voltage } from "./voltage.ts";

/** The targets of a recording, for whoever cannot do without them. */
export function behaviourOf({ name, behaviour, behaviourProblem }: Voltage): Truth {
  if (behaviour) return behaviour;
  throw new InputError(
    behaviourProblem ??
      `${name}: it holds voltage but no target. Give a table or an archive of the behaviour with --behaviour FILE.`,
  );
}

/** The targets in a file of their own, in the bins of a signal. */
export async function openBehaviour(
  path: string,
  signal: Signal,
  options: VoltageOptions,
): Promise<Truth> {
  const asRows = (await findHoldings(path)) ? undefined : openRows(path, signal, options);
  if (asRows && !Number.isFinite(signal.length)) return asRows;
  const aligned = (): Promise<Truth> =>
    truthOn(
      gridOfVoltage(signal, options.binSeconds),
      { path: signal.name, signals: [] },
      { ...options, behaviour: path },
    );
  if (!asRows) return aligned();
  const wanted = options.target ?? DEFAULT_TARGET;
  const rows = await asRows.catch((error: unknown) =>
    error instanceof InputError ? error : Promise.reject(error),
  );
  if (!(rows instanceof InputError) && findName([...rows.targets.keys()], wanted) >= 0) return rows;
  // Rows with times of their own need not match the bins, and may be of position.
  const table = await openPlainTruth(path, { expected: options.expected }).catch(() => undefined);
  return table?.times ? aligned().catch(() => asRows) : asRows;
}

/** Targets with a row for each sample, or for each bin or a whole part of one. */
async function openRows(path: string, signal: Signal, options: VoltageOptions): Promise<Truth> {
  const { target, expected, binSeconds: wanted } = options;
  // Other files take a width to be that of their rows, which may be narrower than the bins.
  const binSeconds = (await isVoltageArchive(path)) ? wanted : undefined;
  const truth = await openPlainTruth(path, { target, expected, binSeconds });
  if (truth.targets.size === 0) targetOf(truth, target);

  let clock = clockOf(path, 0, {});
  const targets = new Map<string, Series>();
  for (const [name, { names, length, values }] of truth.targets) {
    const rows = { name, length, columns: names.length, blocks: () => [values] };
    const track = { ...truth, ...rows, file: path };
    const binning = planBins(signal, track, wanted);
    targets.set(name, { names, length: binning.bins, values: await averageBins(track, binning) });
    clock = clockOf(path, binning.bins, { binSeconds: binning.binSeconds });
  }
  return { name: path, ...clock, targets };
}
