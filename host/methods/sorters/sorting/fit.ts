// Fits any sorter: the front end, then each group's cells, then the stages that fit the budget.
import { judgeUnit, unitQuality } from "../../../io/spikes/quality.ts";
import { listOf } from "../../../io/wording.ts";
import { groupBy } from "../../../math/group-by.ts";
import type { Unit } from "../../../model/ends.ts";
import { InputError } from "../../../model/errors.ts";
import { APART_CHANNELS_MAX } from "../../../model/stages/coder.ts";
import { EXAMPLES, type StageName } from "../../../model/stages/index.ts";
import { WORK_LIMITS } from "../../../model/stages/peeler.ts";
import type { FitContext } from "../../context.ts";
import { type Conditioned, type FrontendChoices, condition } from "../../frontend/conditioning.ts";
import { type Excerpt, secondsAlong } from "../../frontend/excerpt.ts";
import { findGroups, givenGroups } from "../../frontend/groups.ts";
import { designLean } from "../../frontend/lean.ts";
import { FRONTEND_OPTIONS, GROUP, LEAN } from "../../frontend/options.ts";
import { createFrontend, tapsFor } from "../../frontend/stage.ts";
import type { Group } from "../../frontend/tiles.ts";
import type { Detection } from "../../method.ts";
import { earlierModel, integer, sortedSpikes } from "../../options.ts";
import { type LeanChoices, leanSorter } from "../lean/sorter.ts";
import { type AssembledGroup, assemble, numbersOf, rescaled } from "./assemble.ts";
import { listedIn } from "./curation.ts";
import type { FittedGroup } from "./fit-group.ts";
import { fitGroups } from "./fit-groups.ts";
import type { Learner } from "./learner.ts";
import { motionOf } from "./motion.ts";
import { type Roster, rosterOf } from "./roster.ts";
import { type Sorters, type Variant, variantsOf } from "./shrink.ts";
import { Tasks } from "./tasks.ts";
import { unitsOfBase } from "./tracking.ts";
import { calibrate } from "./trial.ts";
import { windowFor } from "./window.ts";

export const SORTER_OPTIONS = { ...FRONTEND_OPTIONS, ...GROUP };

/** Those of the sorters that match waveforms. */
export const MATCHER_OPTIONS = {
  ...SORTER_OPTIONS,
  ...LEAN,
  /** A lean sorter's limit of work, in Cortex-M4 instructions for each hop. By default what a device has to spare, or none. */
  workLimit: integer(
    ...WORK_LIMITS,
    "the Cortex-M4 instructions that a lean sorter may spend on spikes in a hop; by default what --device has to spare",
  ),
  /** A sorting of the recording, as `openSpikes` gives it. The model reports its units, but for those labelled noise. */
  units: sortedSpikes("take the units from a Phy or Kilosort folder, or from a table of spikes"),
  /** An earlier model. A sorter keeps the numbers of the units that it finds again, and a chain keeps the decoder. */
  base: earlierModel("keep the unit numbers of an earlier model, and in a chain its decoder"),
};

const BAND = [200, 9000] as const;
const LEAN_LOW_HZ = 200;
const SHORT_PROBE_CHANNELS = 64;
const SCREENED_SHARE_USUAL = 0.01;
const MOTION_USUAL_UM = 5;

export interface Design {
  readonly sorter: StageName;
  /** The one that the method of that name declares. */
  readonly learner: Learner;
  /** By default those of a matcher. */
  variants?(groups: readonly AssembledGroup[]): Variant[];
  /** If it has an event-driven form, its name there. */
  readonly lean?: LeanChoices["method"];
  /** A sorter that gives traces works on the recording's own channels, so its groups share none. */
  readonly givesTraces?: boolean;
  /** Any warnings about the units of each group, given the seconds that the fit had. */
  warningsOf?(groups: readonly (readonly Unit[])[], seconds: number): string[];
}

export async function fitSorter(
  excerpt: Excerpt,
  context: FitContext<typeof MATCHER_OPTIONS>,
  design: Design,
): Promise<Detection> {
  const { sorter, learner, givesTraces } = design;
  const { sampleRate, offsets } = excerpt.input;
  const given =
    context.group === undefined ? undefined : givenGroups(context.group, offsets.length);
  if (given && givesTraces) checkApart(given, sorter);
  const { units: curated, base, seed } = context;
  const listed = curated && listedIn(excerpt, curated);
  const earlier = base && unitsOfBase(base, excerpt.input);
  context.progress(0, "noise and groups");
  const { conditioned, channels: tiles } = await arrange(excerpt, context, given);
  const lean =
    design.lean && context.lean ? designLean(conditioned, context, LEAN_LOW_HZ) : undefined;
  const channels = givesTraces ? tiles.map(({ core }) => ({ channels: core, core })) : tiles;
  const tasks = new Tasks(excerpt, conditioned, channels, {
    sorter,
    seed,
    listed,
    keepsPeaks: Boolean(lean),
  });
  const fitted = await fitGroups(tasks, learner, context);

  const roster = rosterOf(
    fitted.map((group, at) => ({ ...group, channels: tiles[at].channels })),
    excerpt,
    { curated, earlier, isClosed: context.keepsDecoder === true },
  );
  const { workLimit } = context;
  const { frontend, groups, variants } =
    lean && design.lean
      ? await leanSorter(excerpt, lean, fitted, roster, {
          method: design.lean,
          ...(workLimit && { workLimit }),
        })
      : fullSorter(conditioned, fitted, roster, design);
  const units = groups.map((group) => group.units);
  const motion = motionOf(
    groupBy(
      fitted.flatMap(({ found }) => found),
      ({ unit }) => unit,
    )
      .filter(([{ unit }]) => !roster.guests.has(unit))
      .map(([{ unit, footprints }]) => ({ channels: unit.channels, footprints })),
    excerpt.positions,
    secondsAlong(excerpt),
  );
  const moved = motion
    ? Math.round(Math.max(...motion.micrometres) - Math.min(...motion.micrometres))
    : 0;
  const motionWarning = `the cells moved about ${moved} µm along the probe during the fit. Run with --learn, so that the units follow them.`;
  const settings = {
    ...(lean ?? conditioned).settings,
    groups: channels.length,
    ...(motion && { motion_um: moved }),
  };
  const isSplit = givesTraces && tiles.some(({ channels, core }) => channels.length > core.length);
  const splitWarning = `${sorter} sorts a dense probe a few channels at a time, and so tells its cells apart less well than ${EXAMPLES.probeSorter} does.`;
  return {
    variants: variants.map(({ shapes, build }) => ({
      shapes: [frontend, ...shapes],
      build: async () => {
        const { stages: own, groups: cut, sizes } = build();
        const stages = [frontend, ...own];
        const scaled = groups.flatMap((group, at) => rescaled(group, group.cells, cut[at].cells));
        const spikes = await calibrate(excerpt.unmended ?? excerpt, stages, groups);
        const qualities = unitQuality(spikes, sampleRate, excerpt.length / sampleRate);
        const judged = [...roster.entries] as Unit[];
        numbersOf(groups).forEach((number, at) => {
          judged[number] = judgeUnit(
            { ...scaled[at], ...roster.entries[number] },
            qualities[number],
          );
        });
        return { stages, units: judged, settings: { ...settings, ...sizes } };
      },
    })),
    notes: motion && { motion },
    warnings: [
      ...conditioned.warnings,
      ...(lean?.warnings ?? []),
      ...(isSplit ? [splitWarning] : []),
      ...screeningOf(tasks.screened),
      ...roster.warnings,
      ...(moved >= MOTION_USUAL_UM ? [motionWarning] : []),
      ...(design.warningsOf?.(units, excerpt.length / sampleRate) ?? []),
    ],
  };
}

function fullSorter(
  { conditioning }: Conditioned,
  fitted: readonly FittedGroup[],
  roster: Roster,
  { learner, givesTraces, variants }: Design,
): Sorters {
  const { sampleRate } = conditioning;
  const { whiteners, groups } = assemble(fitted, roster, windowFor(sampleRate).length);
  return {
    frontend: createFrontend(conditioning, tapsFor(sampleRate), whiteners, givesTraces),
    groups,
    variants: variants?.(groups) ?? variantsOf(learner, sampleRate, groups),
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

/** Overlapping groups take out steady common noise themselves, and on a short probe a reference spreads each spike over all of it. */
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
  return isHarmful && !choices.reference && !conditioned.hasCommonBursts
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
