import { findName } from "../../../io/names.ts";
import { listOf, quote } from "../../../io/wording.ts";
import { groupBy } from "../../../math/group-by.ts";
import { mean, rounded, spread, variance } from "../../../math/statistics.ts";
import { InputError } from "../../../model/errors.ts";
import type { EegModel } from "../../../model/model.ts";
import { GOPSA_CHANNELS_MAX, type GopsaOptions } from "../../../model/stages/gopsa.ts";
import type { FitContext } from "../../context.ts";
import type { EegDecoder, EegFitted, Shown } from "../../method.ts";
import { firstThatRuns } from "../../pace.ts";
import { type Example, examplesOf, labelsIn, readWindows } from "../examples.ts";
import { bandsOf, bankOf, formatBands } from "../filters.ts";
import { BANDS, WINDOW_OPTIONS } from "../options.ts";
import { type Study, personIn } from "../study.ts";
import { type ADAPT_OPTIONS, adapter } from "./adapt.ts";
import { Domain } from "./domain.ts";
import { meansByBand } from "./geometry.ts";
import { covariancesIn, stageOf, transported } from "./stage.ts";
import { type Source, choosePenalty, learnAlphas, regress } from "./training.ts";

/** The fit factors a matrix for each band of each, some ten times. */
const WINDOWS_MAX = 900;
const DOMAIN_WINDOWS_MIN = 8;
const DOMAINS_MAX = 256;
const EVALUATIONS = 14;
/** Of the progress bar. */
const [READ_SHARE, MEANS_SHARE] = [0.15, 0.5];

const OPTIONS = { ...WINDOW_OPTIONS, ...BANDS };

export const gopsa: EegDecoder<typeof OPTIONS, typeof ADAPT_OPTIONS> = {
  role: "eegDecoder",
  summary:
    "a number from EEG's covariances, which moves to a new person or site given its mean there",
  options: OPTIONS,
  adapter,
  fit,
  show,
};

async function fit(study: Study, context: FitContext<typeof OPTIONS>): Promise<EegFitted> {
  const { input, framing } = study;
  const { progress } = context;
  const bands = bandsOf(input.sampleRate, context.bands);
  const size = framing.channels - Number(context.reference === "average");
  if (size > GOPSA_CHANNELS_MAX) {
    throw new InputError(
      `${size} is over gopsa's limit of ${GOPSA_CHANNELS_MAX} channels. Choose some with --columns.`,
    );
  }
  const options: GopsaOptions = { ...framing, bands: bands.length, size };
  firstThatRuns([{ method: "gopsa", options }], study, context);
  const { target, examples } = outcomesOf(study, context);
  const groups = domainsOf(examples);
  const values = groups.flat().map(({ value }) => value);
  const [level, deviation] = [mean(values), Math.sqrt(variance(values))];

  const bank = bankOf(bands, input.sampleRate);
  const windows = await readWindows(
    groups.flat(),
    stageOf(options, bank),
    (sight) => covariancesIn(sight, options),
    (share, note) => progress(READ_SHARE * share, note),
  );
  const sources = groups.map((own, at): Source => {
    progress(READ_SHARE + ((MEANS_SHARE - READ_SHARE) * at) / groups.length, "the domains' means");
    const outcomes = own.map(({ value }) => (value - level) / deviation);
    return { domain: new Domain(windows.splice(0, own.length)), outcomes };
  });

  // The search for the penalty starts near the number of features.
  const first = 10 ** Math.round(Math.log10((bands.length * size ** 2) / 2));
  let steps = 0;
  const onStep = (): void =>
    progress(MEANS_SHARE + ((1 - MEANS_SHARE) * steps++) / (2 * EVALUATIONS), "transport");
  const pilot = learnAlphas(sources, first, EVALUATIONS, onStep);
  const { penalty, r2 } = choosePenalty(sources, pilot, first);
  const alphas = penalty === first ? pilot : learnAlphas(sources, penalty, EVALUATIONS, onStep);
  const regression = regress(
    sources.flatMap(({ domain }, at) => domain.exactlyAt(alphas[at])),
    sources.flatMap(({ outcomes }) => outcomes),
  )(penalty);

  const domainMeans = sources.map(({ domain }) => domain.means);
  const means = meansByBand(domainMeans, 0.01);
  const ownMeans = sources.flatMap(({ outcomes }) => outcomes.map(() => mean(outcomes) ** 2));
  return {
    stage: transported(stageOf(options, bank, regression), means, mean(alphas)),
    output: {
      kind: "values",
      meaning: "outcome",
      target,
      names: [target],
      mean: [level],
      deviation: [deviation],
    },
    settings: {
      bands: formatBands(bands),
      domains: groups.length,
      penalty,
      r2_of_the_means_alone: rounded(mean(ownMeans)),
    },
    notes: {
      validation_r2: r2,
      domains: groups.map((own, at) => [
        rounded(mean(own.map(({ value }) => value))),
        rounded(alphas[at]),
      ]),
    },
  };
}

/** Numbers, or else the share of one label: the named one, or the first of two. */
function outcomesOf(
  study: Study,
  { target, isTargetGiven }: FitContext,
): { target: string; examples: Example[] } {
  const labels = labelsIn(study);
  const named = isTargetGiven ? labels[findName(labels, target)] : undefined;
  const column = study.sessions.find(({ eeg }) => eeg.target)?.eeg.target;
  const isNumeric = study.sessions.some(({ eeg }) =>
    eeg.marks.some(({ outcome }) => outcome !== undefined),
  );
  const isColumn = !isTargetGiven || findName([column ?? "outcome"], target) === 0;
  if (isNumeric && isColumn)
    return { target: column ?? "outcome", examples: examplesOf(study, ({ outcome }) => outcome) };
  const label = named ?? (isColumn && labels.length === 2 ? labels[0] : undefined);
  if (label !== undefined)
    return {
      target: label,
      examples: examplesOf(study, (mark) =>
        mark.label ? Number(mark.label === label) : undefined,
      ),
    };
  const choice =
    labels.length > 0 ? `, or name one of the labels with --target: ${listOf(labels)}` : "";
  throw new InputError(
    `gopsa needs a number to predict, and the recordings have no ${isTargetGiven ? quote(target) : "outcome"}. Give a table with --labels${choice}.`,
  );
}

/** A domain is a site or, where none is given, a person. */
function domainsOf(examples: readonly Example[]): (readonly Example[])[] {
  const all = groupBy(
    examples,
    ({ session }) => session.eeg.site?.toLowerCase() ?? personIn(session),
  );
  if (all.length < 2 || all.length > DOMAINS_MAX) {
    throw new InputError(
      `gopsa takes 2 to ${DOMAINS_MAX} sites or people with an outcome and a whole window, and there ${all.length === 1 ? "is" : "are"} ${all.length}. Give other files, or a site column with --labels.`,
    );
  }
  if (all.every((own) => own.every(({ value }) => value === own[0].value))) {
    throw new InputError(
      "The outcome is constant within each site or person, so its mean there would say it all. Give a site column with --labels, with several people at each.",
    );
  }
  const count = Math.max(Math.floor(WINDOWS_MAX / all.length), DOMAIN_WINDOWS_MIN);
  return all.map((own) => spread(own, count));
}

function show({ provenance, output }: EegModel): Shown {
  const domains = [...((provenance.domains ?? []) as number[][])].sort(
    ([one], [other]) => one - other,
  );
  const chart = {
    title: "Each domain's α: 1 takes it all the way to the identity",
    kind: "points",
    xLabel: `its mean of ${output.target}`,
    x: domains.map(([own]) => own),
    lines: [{ label: "α", values: domains.map(([, alpha]) => alpha) }],
    yRange: [0, 1],
  } as const;
  return {
    notes: [
      "Each validation domain is adapted to its true mean. Knowing that earns much of the R², so set it beside that of the means alone.",
    ],
    charts: [chart],
  };
}
