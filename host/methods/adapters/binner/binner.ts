// The stage that counts spikes for a decoder, and the same counts on the host to fit that decoder to.
import { isSameWidth } from "../../../io/clock.ts";
import { type Recording, type Series, pickRows } from "../../../io/recording.ts";
import { targetOf } from "../../../io/select.ts";
import { behaviourOf } from "../../../io/voltage/behaviour.ts";
import { DEFAULT_BIN_SECONDS } from "../../../io/voltage/binning.ts";
import type { Voltage } from "../../../io/voltage/voltage.ts";
import { rounded } from "../../../math/statistics.ts";
import { InputError } from "../../../model/errors.ts";
import { type Stage, type VoltageModel, createStage } from "../../../model/model.ts";
import { leastBlock } from "../../../model/plan.ts";
import { spikeSourceOf } from "../../../model/sources.ts";
import { type BinnerOptions, POSITION_ONE } from "../../../model/stages/binner.ts";
import type { Results } from "../../../run/source.ts";
import { bridge } from "../../../run/sources/bridge.ts";
import { fromBinEdge } from "../../../run/sources/voltage.ts";
import { runVoltage } from "../../../run/whole.ts";
import type { Progress } from "../../../runtime/progress.ts";
import { VoltagePipeline } from "../../../runtime/voltage-pipeline.ts";
import { binnedLfp } from "./lfp.ts";
import { addPower, powerGainsQ16 } from "./power.ts";

const BIN_SECONDS = [0.002, 4] as const;

/** The width of the recordings' targets. It is checked before any sorting, which takes long. */
export function binWidthOf(recordings: readonly Voltage[], target: string): number {
  const truths = recordings.map(behaviourOf);
  const { binSeconds: first = NaN } = truths[0];
  for (const truth of truths) {
    targetOf(truth, target);
    const { name, binSeconds = NaN } = truth;
    checkWidth(name, binSeconds);
    if (!isSameWidth(binSeconds, first)) {
      throw new InputError(
        `${name}: its bins are ${binSeconds} s wide, but those of ${truths[0].name} are ${first} s. Give both the same --bin.`,
      );
    }
  }
  return first;
}

/** For a method that has no target to take the width from. */
export function freeBinWidthOf({ name, behaviour }: Voltage, given: number | undefined): number {
  const binSeconds = given ?? behaviour?.binSeconds ?? DEFAULT_BIN_SECONDS;
  checkWidth(name, binSeconds);
  return binSeconds;
}

function checkWidth(name: string, binSeconds: number): void {
  if (binSeconds >= BIN_SECONDS[0] && binSeconds <= BIN_SECONDS[1]) return;
  throw new InputError(
    `${name}: bins must be from 2 ms to 4 s wide, not ${binSeconds} s. Give a width like --bin 50ms.`,
  );
}

/** A binner whose first bin starts at the first sample. */
export function binnerAfter(sorter: VoltageModel, binSeconds: number): Stage {
  // Rounding down keeps an edge that falls on a sample from slipping past it.
  const widthQ31 = Math.floor(rounded(binSeconds * sorter.input.sampleRate, 12) * 2 ** 31);
  const gains = powerGainsQ16(sorter);
  const options: BinnerOptions = {
    units: sorter.output.units.length,
    hop: leastBlock(sorter.stages),
    samples: Math.floor(widthQ31 / 2 ** 31),
    fractionQ31: widthQ31 % 2 ** 31,
    ...(gains.length > 0 && { power: gains.length }),
  };
  const { delay } = spikeSourceOf(sorter);
  return createStage(
    { method: "binner", options },
    { remaining: [delay * POSITION_ONE + 2 * widthQ31], "power.gainsQ16": gains },
  );
}

/** A chain without its binner and its decoder. */
export function sorterOf(chain: VoltageModel): VoltageModel {
  const output = { kind: "spikes", units: chain.output.units } as const;
  return { ...chain, output, stages: chain.stages.slice(0, -2) };
}

/** The counts that a binner after this sorter would give, with any targets of the recording. */
export async function binnedSpikes(
  sorter: VoltageModel,
  whole: Voltage,
  binSeconds: number,
  onProgress: Progress,
  hasLfp = false,
): Promise<Recording> {
  const bridged = bridge(whole, binSeconds);
  const { voltage, firstBin } = fromBinEdge(bridged.voltage, binSeconds);
  const targets = bridged.voltage.behaviour?.targets ?? new Map<string, Series>();
  const binAt = (sample: number): number =>
    Math.floor((sample - voltage.start + 1e-6) / (binSeconds * voltage.sampleRate));
  const labelled = Math.min(...[...targets.values()].map(({ length }) => length - firstBin));
  const length = Math.max(Math.min(binAt(voltage.start + voltage.length), labelled), 0);
  const names = sorter.output.units.map((_, unit) => `unit${unit}`);
  const values = new Float32Array(length * names.length);
  const write = ({ spikes }: Results): void => {
    for (const { sample, unit } of spikes)
      values[Math.max(binAt(sample), 0) * names.length + unit]++;
  };
  await runVoltage({ write }, await VoltagePipeline.load(sorter), voltage, { onProgress });
  const bins = Array.from({ length }, (_, row) => bridged.binAt(firstBin + row));
  const rows = [...bins.keys()].filter((row) => bins[row] !== undefined);
  const targetRows = rows.map((row) => firstBin + row);
  const binner = binnerAfter(sorter, binSeconds);
  const options = binner.options as BinnerOptions;
  if (options.power) await addPower(values, sorter, binner, voltage);
  return {
    ...(hasLfp && { lfp: pickRows(await binnedLfp(sorter, options, voltage, length), rows) }),
    name: whole.name,
    binSeconds,
    times: Float64Array.from(rows, (row) => Number(bins[row]) * binSeconds),
    counts: pickRows({ names, length, values }, rows),
    namedChannels: false,
    targets: new Map([...targets].map(([name, series]) => [name, pickRows(series, targetRows)])),
  };
}
