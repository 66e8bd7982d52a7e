// Fits and scores a sorter on one of the public recordings of real cells.
import { type FitOptions, VoltagePipeline, fit, selectVoltage, sort } from "../../host/index.ts";
import { mean } from "../../host/math/statistics.ts";
import { scoreCells } from "./real-cells.ts";
import type { Known, SorterName } from "./sorting.ts";

/** In `late_unit`, the last unit starts then. */
const LATE_SECONDS = 30;

export interface Outcome {
  readonly accuracy: number;
  /** The time at which a refit was first due, to a second. */
  readonly refitSeconds: number | undefined;
  /** Of each sorted unit. */
  readonly units: readonly { readonly isGood: boolean; readonly accuracy: number }[];
}

export async function tryOn(
  name: string,
  { voltage, truth }: Known,
  method: SorterName,
  options: FitOptions = {},
): Promise<Outcome> {
  const { sampleRate, length } = voltage;
  const isLate = name === "late_unit";
  const model = await fit(
    method,
    isLate ? selectVoltage(voltage, { until: `${LATE_SECONDS}s` }) : voltage,
    options,
  );
  const pipeline = await VoltagePipeline.load(model, { learn: name.includes("drift") });
  let [refitSeconds, looked]: (number | undefined)[] = [];
  const onProgress = (share: number): void => {
    const second = Math.ceil((share * length) / sampleRate);
    if (second !== looked && pipeline.status().needsRefit) refitSeconds ??= second;
    looked = second;
  };
  const spikes = await sort(pipeline, voltage, { onProgress });
  const scored = scoreCells(
    spikes,
    truth,
    sampleRate,
    isLate ? LATE_SECONDS * sampleRate : undefined,
  ).units;
  return {
    accuracy: mean((isLate ? scored.slice(0, -1) : scored).map(({ accuracy }) => accuracy)),
    refitSeconds,
    units: model.output.units.map(({ label }, unit) => ({
      isGood: label === "good",
      accuracy: scored.find(({ match }) => match === String(unit))?.accuracy ?? 0,
    })),
  };
}
