// What a decoder's monitor, guard and cursor say of its health, read from its state.
import { binSecondsOf } from "./ends.ts";
import type { Model, Stage } from "./model.ts";
import { cursorOf } from "./stages/index.ts";
import type { MonitorOptions } from "./stages/monitor.ts";
import { allOf } from "./wording.ts";

/** A learner is failing once its squared error is this share of its targets' mean square. */
const FAILING_SHARE = 0.8;
/** A pause in learning is worth a warning once it is this long, or this share of the run. */
const PAUSE = { seconds: 120, share: 0.3 };
/** A channel is named in a warning once it has been muted for this long. */
const MUTED_SECONDS_MIN = 2;
const NAMED_MAX = 32;
const OUTSIDE_SHARE = 0.25;

export interface MutedChannel {
  /** Its place in the input, from 0. */
  readonly channel: number;
  /** In a chain, that of the unit on it that is muted. */
  readonly name: string;
  readonly cause: "masked" | "noisy" | "dead";
}

export interface DecoderStatus {
  readonly muted: readonly MutedChannel[];
  /** Whether its outputs have stopped predicting the targets that it learns from. */
  readonly isFailing: boolean;
  /** Whether a cursor has lost control, so that only a cued calibration will bring it back. */
  readonly needsCalibration: boolean;
  /** Whether a sorter keeps meeting spikes that its units do not describe, as when a new cell has come. */
  readonly needsRefit: boolean;
}

export const FAILING =
  "the decoder's error is nearly as large as its targets, so learning may have spoiled it. Check that the targets are those of the signal, and in step with it.";
export const NEEDS_REFIT =
  "a refit is due: the sorter keeps meeting spikes that its units do not describe, as when a new cell comes or the electrodes move. Fit a recent recording with --base.";
export const NEEDS_CALIBRATION =
  "self-calibration has lost control of the cursor, and a cued calibration is needed. Run a task that gives the goal, or fit again.";

/** The name of a decoder's tensor, by the end of its path. */
export function tensorNamed({ tensors }: Stage, ending: string): string | undefined {
  return Object.keys(tensors).find((name) => name.endsWith(ending));
}

function valuesOf({ stages }: Model, ending: string): ArrayLike<number> | undefined {
  const stage = stages[stages.length - 1];
  const name = tensorNamed(stage, ending);
  return name === undefined ? name : (stage.tensors[name].data as ArrayLike<number>);
}

/** What its decoder reads: channels of counts or, in a chain, units. */
export function decoderInputsOf({ input, output }: Model): Omit<MutedChannel, "cause">[] {
  if ("units" in output)
    return output.units.map(({ channel, feature }, unit) => ({
      channel,
      name: `${feature ? "the power" : `unit ${unit}`} on channel ${channel}`,
    }));
  return "channelNames" in input
    ? input.channelNames.map((name, channel) => ({ channel, name }))
    : [];
}

export function statusOf(model: Model): DecoderStatus {
  const [masked, noisy, muted] = ["masked", "noisy", "muted"].map((name) => {
    const words = valuesOf(model, `monitor.${name}`) ?? [];
    return (at: number): boolean => ((words[at >> 5] >>> (at & 31)) & 1) > 0;
  });
  const [error, variance] = ["error", "variance"].map(
    (name) => valuesOf(model, `guard.${name}Q16`)?.[0] ?? 0,
  );
  return {
    muted: decoderInputsOf(model).flatMap((own, at) =>
      masked(at) || muted(at)
        ? [{ ...own, cause: masked(at) ? "masked" : noisy(at) ? "noisy" : "dead" }]
        : [],
    ),
    isFailing: error > FAILING_SHARE * variance,
    needsCalibration: doubtOf(model) >= 1,
    needsRefit: model.stages.some(({ tensors }) => tensors[STALE_FLAGS]?.data.some(Boolean)),
  };
}

/** The tensor with a flag for each group of a sorter that needs a refit. */
export const STALE_FLAGS = "groups.review.isStale";

/** Whether it has a sorter that can ask for a refit. */
export function isReviewed({ stages }: Model): boolean {
  return stages.some(({ tensors }) => STALE_FLAGS in tensors);
}

/** How near a cursor is to having lost control: 0 while its labels agree with its output, and 1 once it has. */
function doubtOf(model: Model): number {
  const lostBins = cursorOf(model.stages[model.stages.length - 1])?.lostBins ?? Infinity;
  return (valuesOf(model, "cursor.unconfirmedBins")?.[0] ?? 0) / lostBins;
}

/** Whether its learning is checked at all. */
export function isGuarded(model: Model): boolean {
  return Boolean(valuesOf(model, "guard.errorQ16") ?? valuesOf(model, "cursor.unconfirmedBins"));
}

/** Whether this state is one to come back to. */
export function isSound(model: Model): boolean {
  return !statusOf(model).isFailing && doubtOf(model) < 0.25;
}

/** The bins in which its guard has paused learning, since the fit. */
export function pausedBinsOf(model: Model): number {
  return (
    (valuesOf(model, "guard.tooSmall")?.[0] ?? 0) + (valuesOf(model, "guard.tooLarge")?.[0] ?? 0)
  );
}

/** The warnings about a run that gave so many rows. The counters of `after` are those of the run. */
export function statusWarnings(before: Model, after: Model, rows: number): (string | false)[] {
  return [
    mutedWarning(before, after, binSecondsOf(after) ?? 0),
    ...learningWarnings(after, rows),
    statusOf(after).needsRefit && NEEDS_REFIT,
    (valuesOf(after, "labels.outside")?.[0] ?? 0) > OUTSIDE_SHARE * rows &&
      "the cursor was often outside the model's workspace. Fit again with its true extent, like --workspace=-200,200.",
  ];
}

/** Those of them which mean that it may have learned something wrong. */
export function learningWarnings(after: Model, rows: number): (string | false)[] {
  const { isFailing, needsCalibration } = statusOf(after);
  const binSeconds = binSecondsOf(after) ?? 0;
  const countOf = (ending: string): number => valuesOf(after, ending)?.[0] ?? 0;
  const pause = (ending: string, size: string, remedy: string): string | false =>
    countOf(ending) > Math.min(PAUSE.seconds / binSeconds, PAUSE.share * rows) &&
    `learning was paused for ${Math.round(countOf(ending) * binSeconds)} s, since the targets were far ${size} than those of the fit. ${remedy}`;
  return [
    pause("guard.tooSmall", "smaller", "Check their units, unless the user was at rest."),
    pause("guard.tooLarge", "larger", "Check their units."),
    isFailing && FAILING,
    needsCalibration && NEEDS_CALIBRATION,
  ];
}

function mutedWarning(before: Model, after: Model, binSeconds: number): string | false {
  const [first, last] = [before, after].map((model) => valuesOf(model, "monitor.mutedReviews"));
  const { monitor } = after.stages[after.stages.length - 1].options as { monitor?: MonitorOptions };
  if (!first || !last || !monitor) return false;
  const named = decoderInputsOf(after)
    .map(({ name }, at) => ({
      name,
      seconds: ((last[at] - first[at]) >>> 0) * monitor.reviewBins * binSeconds,
    }))
    .filter(({ seconds }) => seconds >= MUTED_SECONDS_MIN)
    .map(({ name, seconds }) => `${name} (${Math.round(seconds)} s)`);
  const rest = named.length > NAMED_MAX ? [`${named.length - NAMED_MAX} more`] : [];
  return (
    named.length > 0 &&
    `the decoder muted ${allOf([...named.slice(0, NAMED_MAX), ...rest])} for being noisy or dead.`
  );
}
