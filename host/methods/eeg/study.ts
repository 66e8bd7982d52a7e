// Many people's recordings, ready for a fit: on one set of channels, cut into windows.
import { conform } from "../../io/eeg/conform.ts";
import type { Eeg } from "../../io/eeg/eeg.ts";
import { USUAL_WINDOW_SECONDS } from "../../io/eeg/marks.ts";
import { strangeSizeOf } from "../../io/eeg/size.ts";
import { quantile } from "../../math/statistics.ts";
import { type EegInput, USUAL_LEVELS } from "../../model/ends.ts";
import { InputError } from "../../model/errors.ts";
import type { Stage } from "../../model/model.ts";
import { BIN_SAMPLES_MAX, type FramingOptions, WINDOW_BINS_MAX } from "../../model/stages/eeg.ts";
import { conditionerOf } from "./filters.ts";
import { inputOf, levelsOf } from "./input.ts";
import type { EegContext } from "./options.ts";

const USUAL_BIN_SECONDS = 1;
const USUAL_BINS_MAX = 30;

export interface Session {
  /** At the model's rate. */
  readonly eeg: Eeg;
  readonly levels: Int16Array;
  /** The stages before the decoder, as this session's person would have them. */
  readonly upstream: readonly Stage[];
}

export interface Study {
  readonly input: EegInput;
  readonly framing: FramingOptions;
  readonly binSeconds: number;
  readonly sessions: readonly Session[];
  readonly warnings: readonly string[];
}

export async function createStudy(recordings: readonly Eeg[], context: EegContext): Promise<Study> {
  const { input, warnings } = await inputOf(recordings, context);
  const channels = input.channelNames.length;
  const framing = { channels, ...framingOf(recordings, input.sampleRate, context) };
  const upstream = [conditionerOf(channels, input.sampleRate, 1 / USUAL_LEVELS, context)];
  const sessions: Session[] = [];
  for (const recording of recordings) {
    context.progress(0, `reading ${sessions.length + 1} of ${recordings.length}`);
    const ratio = await strangeSizeOf(recording, input);
    if (ratio) {
      warnings.push(
        `${recording.name} is ${ratio.toPrecision(2)} times the size of the usual signal. Check its units.`,
      );
    }
    const eeg = conform(recording, input);
    sessions.push({ eeg, levels: await levelsOf(eeg, input), upstream });
  }
  return { input, framing, binSeconds: framing.binSamples / input.sampleRate, sessions, warnings };
}

function framingOf(
  recordings: readonly Eeg[],
  sampleRate: number,
  { windowSeconds, binSeconds, classes }: EegContext,
): Omit<FramingOptions, "channels"> {
  const lengths = recordings
    .flatMap(({ marks }) => marks.filter(({ label = "" }) => classes?.includes(label) ?? true))
    .map(({ start, end }) => end - start);
  const usual = Math.min(
    quantile(Float64Array.from(lengths), 0.5) || Infinity,
    USUAL_WINDOW_SECONDS,
  );
  const unit = binSeconds ?? Math.min(usual, USUAL_BIN_SECONDS);
  const window = windowSeconds ?? unit * Math.max(Math.floor(usual / unit + 0.01), 1);
  const bin =
    binSeconds ?? window / Math.min(Math.ceil(window / USUAL_BIN_SECONDS), USUAL_BINS_MAX);
  const [binSamples, lags] = [Math.round(bin * sampleRate), Math.round(window / bin)];
  const isWhole = Math.abs(window / bin - lags) < 0.01;
  const isWithin = (count: number, most: number): boolean => count >= 1 && count <= most;
  if (isWhole && isWithin(binSamples, BIN_SAMPLES_MAX) && isWithin(lags, WINDOW_BINS_MAX))
    return { binSamples, lags };
  throw new InputError(
    `A --window is 1 to ${WINDOW_BINS_MAX} whole bins, each of 1 to ${BIN_SAMPLES_MAX} samples. That is not so for ${window} s in bins of ${bin} s at ${sampleRate} Hz. Try --window 5s --bin 1s.`,
  );
}

export function personIn({ eeg }: Session): string {
  return eeg.person.toLowerCase();
}
