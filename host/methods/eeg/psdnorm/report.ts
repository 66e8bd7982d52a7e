import { spread } from "../../../math/statistics.ts";
import { packed } from "../../../math/wasm.ts";
import type { EegModel } from "../../../model/model.ts";
import type { PsdnormOptions } from "../../../model/stages/psdnorm.ts";
import type { Shown } from "../../method.ts";

const PLOTTED_CHANNELS_MAX = 6;

export function show({ stages, input }: EegModel): Shown {
  const [stage] = stages.filter(({ method }) => method === "psdnorm");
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
  const title = "The spectrum that psdnorm gives a channel (dB)";
  return { charts: [{ title, xLabel: "frequency (Hz)", x, lines }] };
}
