// Fits any sorter: the front end, then each group's cells, then the stages that fit the budget.
import { listOf } from "../../../io/wording.ts";
import type { Unit } from "../../../model/ends.ts";
import { InputError } from "../../../model/errors.ts";
import { APART_CHANNELS_MAX } from "../../../model/stages/coder.ts";
import { EXAMPLES, type StageName } from "../../../model/stages/index.ts";
import type { FitContext } from "../../context.ts";
import { type Conditioned, type FrontendChoices, condition } from "../../frontend/conditioning.ts";
import type { Excerpt } from "../../frontend/excerpt.ts";
import { findGroups, givenGroups } from "../../frontend/groups.ts";
import { FRONTEND_OPTIONS, GROUP } from "../../frontend/options.ts";
import { createFrontend, tapsFor } from "../../frontend/stage.ts";
import type { Group } from "../../frontend/tiles.ts";
import type { Detection } from "../../method.ts";
import { type AssembledGroup, assemble } from "./assemble.ts";
import { fitGroups } from "./fit-groups.ts";
import type { Learner } from "./learner.ts";
import { findGuests } from "./owners.ts";
import { type Variant, variantsOf } from "./shrink.ts";
import { Tasks } from "./tasks.ts";
import { windowFor } from "./window.ts";

export const SORTER_OPTIONS = { ...FRONTEND_OPTIONS, ...GROUP };

const BAND = [200, 9000] as const;
const SHORT_PROBE_CHANNELS = 64;
const SCREENED_SHARE_USUAL = 0.01;

export interface Design {
  readonly sorter: StageName;
  /** The one that the method of that name declares. */
  readonly learner: Learner;
  /** By default those of a matcher. */
  variants?(groups: readonly AssembledGroup[]): Variant[];
  /** A sorter that gives traces works on the recording's own channels, so its groups share none. */
  readonly givesTraces?: boolean;
  /** Any warnings about the units of each group, given the seconds that the fit had. */
  warningsOf?(groups: readonly (readonly Unit[])[], seconds: number): string[];
}

export async function fitSorter(
  excerpt: Excerpt,
  context: FitContext<typeof SORTER_OPTIONS>,
  design: Design,
): Promise<Detection> {
  const { sorter, learner, givesTraces } = design;
  const { sampleRate, offsets } = excerpt.input;
  const given =
    context.group === undefined ? undefined : givenGroups(context.group, offsets.length);
  if (given && givesTraces) checkApart(given, sorter);
  context.progress(0, "noise and groups");
  const { conditioned, channels: tiles } = await arrange(excerpt, context, given);
  const channels = givesTraces ? tiles.map(({ core }) => ({ channels: core, core })) : tiles;
  const tasks = new Tasks(excerpt, conditioned, channels, { sorter, seed: context.seed });
  const fitted = await fitGroups(tasks, learner, context);

  const window = windowFor(sampleRate);
  const guests = findGuests(
    fitted.map((group, at) => ({ ...group, channels: tiles[at].channels })),
    excerpt.length,
    sampleRate,
  );
  const { whiteners, groups } = assemble(fitted, guests, window.length);
  const { conditioning } = conditioned;
  const frontend = createFrontend(conditioning, tapsFor(sampleRate), whiteners, givesTraces);
  const units = groups.map((group) => group.units);
  const settings = { ...conditioned.settings, groups: channels.length };
  const variants = design.variants?.(groups) ?? variantsOf(learner, window, groups);
  const isSplit = givesTraces && tiles.some(({ channels, core }) => channels.length > core.length);
  const splitWarning = `${sorter} sorts a dense probe a few channels at a time, and so tells its cells apart less well than ${EXAMPLES.probeSorter} does.`;
  return {
    variants: variants.map(({ shapes, build }) => ({
      shapes: [frontend, ...shapes],
      build: () => {
        const { stages, groups: cut, sizes } = build();
        // A shorter waveform keeps only a share of its cell's amplitude.
        const scaled = units.flatMap((own, group) =>
          own.map((unit, at) => {
            const kept = cut[group].cells[at].amplitude / groups[group].cells[at].amplitude;
            return { ...unit, amplitudeScale: unit.amplitudeScale / kept };
          }),
        );
        return {
          stages: [frontend, ...stages],
          units: scaled,
          settings: { ...settings, ...sizes },
        };
      },
    })),
    warnings: [
      ...conditioned.warnings,
      ...(isSplit ? [splitWarning] : []),
      ...screeningOf(tasks.screened),
      ...(design.warningsOf?.(units, excerpt.length / sampleRate) ?? []),
    ],
  };
}

function checkApart(groups: readonly (readonly number[])[], sorter: StageName): void {
  const members = groups.flat();
  const areSmall = groups.every(({ length }) => length <= APART_CHANNELS_MAX);
  if (areSmall && new Set(members).size === members.length) return;
  throw new InputError(
    `The groups of ${sorter} have up to ${APART_CHANNELS_MAX} channels, and share none. Change --group, or fit ${EXAMPLES.probeSorter}.`,
  );
}

/** Overlapping groups take out common noise themselves, and on a short probe a reference spreads each spike over all of it. */
async function arrange(
  excerpt: Excerpt,
  choices: FrontendChoices,
  given?: readonly (readonly number[])[],
): Promise<{ conditioned: Conditioned; channels: Group[] }> {
  const conditioned = await condition(excerpt, choices, BAND);
  const channels = liveGroups(excerpt, conditioned, given);
  const { length } = conditioned.conditioning.referenced;
  const members = channels.flatMap((group) => group.channels);
  const isHarmful =
    length > 0 && length <= SHORT_PROBE_CHANNELS && new Set(members).size < members.length;
  return isHarmful && !choices.reference
    ? arrange(excerpt, { ...choices, reference: "none" }, given)
    : { conditioned, channels };
}

function liveGroups(
  { positions }: Excerpt,
  { live, glance, conditioning }: Conditioned,
  given?: readonly (readonly number[])[],
): Group[] {
  if (!given) {
    const placed = live.map((channel) => positions[channel]);
    return findGroups(glance, conditioning.sampleRate, placed).map(({ channels, core }) => ({
      channels: channels.map((row) => live[row]),
      core: core.map((row) => live[row]),
    }));
  }
  const isLive = new Set(live);
  return given
    .map((group) => group.filter((channel) => isLive.has(channel)))
    .filter(({ length }) => length > 0)
    .map((channels) => ({ channels, core: channels }));
}

function screeningOf(shares: ReadonlyMap<number, number>): string[] {
  const spoilt = [...shares].filter(([, share]) => share > SCREENED_SHARE_USUAL);
  if (spoilt.length === 0) return [];
  const most = Math.max(...spoilt.map(([, share]) => share));
  const channels = listOf(spoilt.map(([channel]) => String(channel)));
  return [
    `left out up to ${(100 * most).toFixed(0)}% of the signal, as artifacts or far noisier than the rest, on channel ${channels}.`,
  ];
}
