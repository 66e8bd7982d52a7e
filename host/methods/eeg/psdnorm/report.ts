import type { EegModel } from "../../../model/model.ts";
import { packed } from "../../../math/wasm.ts";
import type { PsdnormOptions } from "../../../model/stages/psdnorm.ts";
import type { Chart } from "../../../evaluate/reports/chart.ts";
import { spread } from "../../../math/statistics.ts";

const PLOTTED_CHANNELS_MAX = 6;

/** Of a model that has the stage. */
export function referenceCharts({ stages, input }: EegModel): Chart[] {
  const stage = stages.find(({ method }) => method === "psdnorm");
  if (!stage) return [];
  const { channels, taps } = stage.options as PsdnormOptions;
  const logs = stage.tensors["normaliser.reference"].data as Float32Array;
  const bins = Array.from({ length: (taps + 1) / 2 }, (_, at) => at);
  const lines = spread([...input.channelNames.entries()], PLOTTED_CHANNELS_MAX).map(
    ([channel, label]) => ({
      label,
      values: bins.map((bin) =>
        Number(((20 / Math.LN10) * logs[bin * packed(channels) + channel]).toFixed(2)),
      ),
    }),
  );
  const x = bins.map((bin) => Number(((bin * input.sampleRate) / taps).toFixed(2)));
  return [
    { title: "The spectrum that psdnorm gives a channel (dB)", xLabel: "frequency (Hz)", x, lines },
  ];
}
