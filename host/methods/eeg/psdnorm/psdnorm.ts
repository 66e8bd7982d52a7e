// The stage that gives every person's channels the same spectra.
import { groupBy } from "../../../math/group-by.ts";
import { spread } from "../../../math/statistics.ts";
import { packed } from "../../../math/wasm.ts";
import { type EegModel, type Stage, createStage } from "../../../model/model.ts";
import type { PsdnormOptions } from "../../../model/stages/psdnorm.ts";
import type { FitContext } from "../../context.ts";
import type { Normalised, Normaliser, Shown } from "../../method.ts";
import { normaliserAdapter } from "../adapter.ts";
import {
  calibrated,
  erasureWarnings,
  following,
  referenceOf,
  tablesOf,
  valuesAt,
  withValues,
} from "../normaliser.ts";
import { INPUT_OPTIONS, NORMALISER_OPTIONS } from "../options.ts";
import { type Study, personIn } from "../study.ts";

const TAPS = 17;
const SITE = { stage: 1, prefix: "normaliser" };

const OPTIONS = { ...INPUT_OPTIONS, ...NORMALISER_OPTIONS };

export const psdnorm: Normaliser<typeof OPTIONS> = {
  role: "normaliser",
  summary: "gives each channel of EEG the fit's spectrum, alone or as in psdnorm+bandpower",
  options: OPTIONS,
  adapter: normaliserAdapter,
  show,
  fit,
};

/** Each person's files are calibrated together, since a file by itself would lose what marks its label. */
async function fit(
  study: Study,
  isLast: boolean,
  { taps = TAPS, timescale, progress }: FitContext<typeof OPTIONS>,
): Promise<Normalised> {
  const { channels } = study.framing;
  const pace = following(taps, study.input.sampleRate, timescale);
  const shape = { method: "psdnorm", options: { channels, taps, isLast } } as const;
  const blank = [...study.sessions[0].upstream, createStage(shape, tablesOf(SITE.prefix, taps))];
  const people = groupBy(study.sessions, personIn);
  const eachPerson = async (stages: readonly Stage[]): Promise<Stage[][]> => {
    const all = [];
    for (const own of people) {
      progress(0, `spectra, ${all.length + 1} of ${people.length}`);
      const recordings = own.map(({ levels }) => levels);
      all.push(await calibrated(stages, SITE, recordings));
    }
    return all;
  };

  const reference = referenceOf(
    (await eachPerson(blank)).map((own) => valuesAt(own, SITE, "powers")),
  );
  const fitted = withValues(blank, SITE, {
    reference,
    powers: reference.map((log) => Math.exp(2 * log)),
    filters: new Float64Array(packed(channels)).fill(1),
    ...pace,
  });
  const upstreams = isLast ? [] : await eachPerson(fitted);
  const sessions = people.flatMap((own, at) =>
    own.map((one) => ({ ...one, upstream: upstreams[at] })),
  );
  const warnings = [...study.warnings, ...(isLast ? [] : erasureWarnings(people))];
  return { study: { ...study, sessions, warnings }, stages: fitted.slice(1), settings: { taps } };
}

const PLOTTED_CHANNELS_MAX = 6;

function show({ stages, input }: EegModel): Shown {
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
