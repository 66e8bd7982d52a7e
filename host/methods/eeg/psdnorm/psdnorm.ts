// The stage that gives every person's channels the same spectra.
import { type Provenance, type Stage, createStage } from "../../../model/model.ts";
import { packed } from "../../../math/wasm.ts";
import { INPUT_OPTIONS } from "../choices.ts";
import { type Session, type Study, personIn } from "../study.ts";
import { groupBy } from "../../../math/group-by.ts";
import type { FitContext, Method } from "../../method.ts";
import {
  calibrated,
  checkTaps,
  following,
  referenceOf,
  tablesOf,
  valuesAt,
  withValues,
} from "./normaliser.ts";

const TAPS = 17;
const SITE = { stage: 1, prefix: "normaliser" };

export const psdnorm: Method = {
  summary: "gives each channel of EEG the fit's spectrum, alone or as in psdnorm+bandpower",
  options: [...INPUT_OPTIONS, "taps", "timescale"],
};

/** Each person's files are calibrated together, since a file by itself would lose what marks its label. */
export async function withPsdnorm(
  study: Study,
  isLast: boolean,
  { taps = TAPS, timescale, progress }: FitContext,
): Promise<{ study: Study; stages: Stage[]; settings: Provenance }> {
  checkTaps(taps);
  const { channels } = study.framing;
  const pace = following(taps, study.input.sampleRate, timescale);
  const shape = { method: "psdnorm", options: { channels, taps, isLast } } as const;
  const blank = [...study.sessions[0].upstream, createStage(shape, tablesOf(SITE.prefix, taps))];
  const people = groupBy(study.sessions, personIn);
  const eachPerson = async (stages: readonly Stage[]): Promise<Stage[][]> => {
    const all = [];
    for (const own of people) {
      progress(0, `spectra, ${all.length + 1} of ${people.length}`);
      all.push(
        await calibrated(
          stages,
          SITE,
          own.map(({ levels }) => levels),
        ),
      );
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

/** For any normaliser that is calibrated on a person. */
export function erasureWarnings(people: readonly (readonly Session[])[]): string[] {
  const statesOf = (own: readonly Session[]): number =>
    new Set(own.flatMap(({ eeg }) => eeg.marks.map(({ label, outcome }) => outcome ?? label))).size;
  const counts = people.map(statesOf).filter((count) => count > 0);
  if (counts.length === 0 || counts.some((count) => count > 1)) return [];
  return [
    "each person has only one label, so giving all people one spectrum erases much of it. Name each one's files alike up to an underscore, give a person column with --labels, or do not normalise.",
  ];
}
