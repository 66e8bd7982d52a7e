// Runs recordings through a fitted model, to show how it behaves on them.
import { sorterReport } from "../evaluate/reports/sorter-report.ts";
import type { Eeg } from "../io/eeg/eeg.ts";
import type { AnyRecording } from "../io/kinds.ts";
import type { Recording } from "../io/recording.ts";
import type { SpikeTrain } from "../io/spikes/spike-train.ts";
import { sliceSamples } from "../io/voltage/select.ts";
import type { Voltage } from "../io/voltage/voltage.ts";
import { type Model, type VoltageModel, methodOf, takesEeg, takesVoltage } from "../model/model.ts";
import { sort } from "../run/whole.ts";
import type { Progress } from "../runtime/progress.ts";
import { VoltagePipeline } from "../runtime/voltage-pipeline.ts";
import { decoderReport, showChained } from "./decoders/report.ts";
import { eegReport } from "./eeg/report.ts";
import { restorerReport } from "./restorers/multilayer/report.ts";

/** The page covers as much of the recordings as should hold about this many spikes. */
const SPIKES_MAX = 1e7;

/** The page of `fit --report`, as text. The recordings are of the kind that the model takes. */
export function fitReport(
  model: Model,
  recordings: AnyRecording | readonly AnyRecording[],
  onProgress?: Progress,
): Promise<string> {
  const all = [recordings].flat();
  if (takesEeg(model)) return eegReport(model, all as Eeg[]);
  if (!takesVoltage(model)) return decoderReport(model, all as Recording[]);
  const report = methodOf(model) === "multilayer" ? restorerReport : voltageReport;
  return report(model, all as Voltage[], onProgress);
}

/** Several recordings are shown end to end. */
async function voltageReport(
  model: VoltageModel,
  all: readonly Voltage[],
  onProgress?: Progress,
): Promise<string> {
  const { sampleRate } = model.input;
  const { units } = model.output;
  const rateHz = units.reduce((sum, unit) => sum + unit.rateHz, 0);
  const lengthMax = Math.floor((SPIKES_MAX / rateHz) * sampleRate);
  const trains: SpikeTrain[] = [];
  let length = 0;
  for (const whole of all) {
    const voltage = { ...sliceSamples(whole, 0, lengthMax - length), start: all[0].start + length };
    trains.push(await sort(await VoltagePipeline.load(model), voltage, { onProgress }));
    length += voltage.length;
  }

  const warnings = (model.provenance.warnings as string[] | undefined) ?? [];
  const isChain = model.output.kind === "values";
  const decoder = isChain ? await showChained(model, all[all.length - 1], onProgress) : undefined;
  return sorterReport({
    subtitle: all.map(({ name }) => name).join(", "),
    method: methodOf(model),
    sampleRate,
    seconds: length / sampleRate,
    ...decoder,
    notes: [...warnings.map((warning) => `Warning: ${warning}`), ...(decoder?.notes ?? [])],
    spikes: joined(trains),
    units,
  });
}

function joined(trains: readonly SpikeTrain[]): SpikeTrain {
  return {
    ...trains[0],
    samples: Float64Array.from(trains.flatMap(({ samples }) => [...samples])),
    units: Int32Array.from(trains.flatMap(({ units }) => [...units])),
    amplitudes: Float32Array.from(trains.flatMap(({ amplitudes }) => [...(amplitudes ?? [])])),
  };
}
