// The decoder at the end of a chain, as a model of the counts that its binner gives.
import { meanOf } from "../../../evaluate/metrics.ts";
import { matchVoltage } from "../../../io/expected.ts";
import { type Recording, columnOf } from "../../../io/recording.ts";
import type { Voltage } from "../../../io/voltage/voltage.ts";
import type { BinnedOutput, CountsInput } from "../../../model/ends.ts";
import type { CountsModel, VoltageModel } from "../../../model/model.ts";
import { STAGES } from "../../../model/stages/index.ts";
import { inUnitsOf } from "../../frontend/rescale.ts";
import { checkLengths } from "../../frontend/survey.ts";
import type { AdaptContext, Adapted, Adapter } from "../../method.ts";
import { binnedSpikes, sorterOf } from "./binner.ts";

/** The share of the progress bar in which the spikes are found. */
const SORTING_SHARE = 0.5;

/** The recording is one that `binnedSpikes` gave for this chain. */
export function decoderIn(chain: VoltageModel, { counts, lfp }: Recording): CountsModel {
  const { kind, target, names, mean, deviation, binSeconds, workspace } =
    chain.output as BinnedOutput;
  const stages = chain.stages.slice(-1);
  const input: CountsInput = {
    kind: "counts",
    channelNames: counts.names,
    binSeconds,
    scale: 1,
    meanCounts: counts.names.map((_, unit) => meanOf([...columnOf(counts, unit)])),
    ...(STAGES[stages[0].method].takesLfp && { takesGaps: true }),
    ...(lfp && {
      lfp: { names: lfp.names, offsets: lfp.names.map(() => 0), scales: lfp.names.map(() => 1) },
    }),
  };
  return {
    ...chain,
    input,
    output: { kind, target, names, mean, deviation, ...(workspace && { workspace }) },
    stages,
  };
}

export async function adaptChained(
  adapter: Adapter,
  chain: VoltageModel,
  voltages: readonly Voltage[],
  context: AdaptContext,
): Promise<Adapted> {
  const { binSeconds } = chain.output as BinnedOutput;
  const recordings: Recording[] = [];
  checkLengths(voltages, "adapt");
  for (const voltage of voltages) {
    matchVoltage(voltage, chain);
    const { model: sorter } = await inUnitsOf(voltage, sorterOf(chain));
    const progress = (done: number): void =>
      context.onProgress((SORTING_SHARE * (recordings.length + done)) / voltages.length, "spikes");
    const unlabelled = { ...voltage, behaviour: undefined };
    recordings.push(await binnedSpikes(sorter, unlabelled, binSeconds, progress));
  }
  const { model, ...verdict } = await adapter.adapt(decoderIn(chain, recordings[0]), recordings, {
    ...context,
    onProgress: (done, note) =>
      context.onProgress(SORTING_SHARE + (1 - SORTING_SHARE) * done, note),
  });
  if (!verdict.hasHelped) return { ...verdict, model: chain };
  const stages = [...chain.stages.slice(0, -1), ...model.stages];
  return { ...verdict, model: { ...chain, stages, provenance: model.provenance } };
}
