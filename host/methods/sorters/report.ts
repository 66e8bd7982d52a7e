// Runs voltage through a fitted model, to show how it behaves on them.
import type { Chart } from "../../evaluate/reports/chart.ts";
import { sorterReport } from "../../evaluate/reports/sorter-report.ts";
import type { SpikeTrain } from "../../io/spikes/spike-train.ts";
import { sliceSamples } from "../../io/voltage/select.ts";
import type { Voltage } from "../../io/voltage/voltage.ts";
import { concatenated, largestOf } from "../../math/vectors.ts";
import { type VoltageModel, methodOf } from "../../model/model.ts";
import { sort } from "../../run/whole.ts";
import type { Progress } from "../../runtime/progress.ts";
import { VoltagePipeline } from "../../runtime/voltage-pipeline.ts";
import { showChained } from "../decoders/report.ts";
import { METHODS } from "../index.ts";
import { warningNotes } from "../warnings.ts";
import type { Motion } from "./sorting/motion.ts";

/** The page covers as much of the recordings as should hold about this many spikes. */
const SPIKES_MAX = 1e7;
/** In micrometres to each side, so that the errors of a still probe do not look like motion. */
const MOTION_SHOWN_MIN = 10;

/** Several recordings are shown end to end. */
export async function voltageReport(
  model: VoltageModel,
  all: readonly Voltage[],
  onProgress?: Progress,
): Promise<string> {
  const method = METHODS[methodOf(model)];
  if (method?.role === "restorer") return method.report(model, all, onProgress);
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

  const isChain = model.output.kind === "values";
  const decoder = isChain ? await showChained(model, all[all.length - 1], onProgress) : undefined;
  return sorterReport({
    subtitle: all.map(({ name }) => name).join(", "),
    method: methodOf(model),
    sampleRate,
    seconds: length / sampleRate,
    ...decoder,
    charts: [...motionCharts(model), ...(decoder?.charts ?? [])],
    notes: [...warningNotes(model), ...(decoder?.notes ?? [])],
    spikes: {
      ...trains[0],
      samples: concatenated(trains.map(({ samples }) => samples)),
      units: Int32Array.from(concatenated(trains.map(({ units }) => units))),
      amplitudes: Float32Array.from(concatenated(trains.map(({ amplitudes }) => amplitudes ?? []))),
    },
    units,
  });
}

function motionCharts({ provenance }: VoltageModel): Chart[] {
  const motion = provenance.motion as Motion | undefined;
  if (!motion) return [];
  const reach = 1.1 * largestOf(motion.micrometres, MOTION_SHOWN_MIN);
  return [
    {
      title: "Motion along the probe in µm, by time in s",
      xLabel: "s",
      x: [...motion.seconds],
      yRange: [-reach, reach],
      lines: [{ label: "motion", values: [...motion.micrometres] }],
    },
  ];
}
