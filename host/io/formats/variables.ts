// Tells from their names and shapes which of some arrays are signals, and what their clocks are.
import { COLUMNS_MAX } from "../limits.ts";
import { type Channel, type Signal, UNBROKEN, channelOf, voltsIn } from "./holdings.ts";
import { type Clock, clockOfTimes } from "./segments.ts";
import { type Numbers, type Texts, allOf } from "./values.ts";

const LENGTH_MIN = 16;
/** A bare array this many times the size of every other is the signal. */
const DOMINANCE = 4;
const TIME = /^(t|time|times|time_s|timestamps|tvec|time_vector|\w+_times?)(\{\d+\})?$/i;
const NO_SIGNAL =
  /^(true_)?spike_(times|class)|^(positions|segment_\w+|sampleinfo|trialinfo|columns|event_\w+)$/i;
const NAMES = /^(channel_names|chan_names|label|labels)$/i;
const USUAL = /^(data|signal|d|raw|trace|traces|voltage|trial)(\{\d+\})?$/i;
/** Each gives a rate in hertz. Quiroga's interval is in milliseconds. */
const RATES: readonly (readonly [RegExp, (value: number) => number])[] = [
  [/^(sampl(e|ing)_?(rate|freq(uency)?)|fs|sr|srate|sfreq|fsample|rate)$/i, (hertz) => hertz],
  [/^samplingInterval$/, (milliseconds) => 1000 / milliseconds],
  [/^(dt|bin_s)$/i, (seconds) => 1 / seconds],
];

type Variables = ReadonlyMap<string, Numbers | Texts>;
/** A variable that may describe a signal, by its own name. */
type Neighbour = readonly [leaf: string, value: Numbers | Texts];

export function roleOf(name: string): Signal["role"] {
  if (/counts|spike_?count|binned|crossing/i.test(name)) return "counts";
  return /(^|[^a-z])(vels?|pos)([^a-z]|$)|velocity|position|cursor|kinematic|force|speed/i.test(
    name,
  )
    ? "behaviour"
    : "unknown";
}

const leafOf = (name: string): string => name.slice(name.lastIndexOf(".") + 1);
const scopeOf = (name: string): string => name.slice(0, name.lastIndexOf(".") + 1);
const lengthOf = ({ outer, inner }: Numbers): number => Math.max(outer, inner);

/** Time runs along an array's longer side. */
export async function signalsOf(variables: Variables, file: string): Promise<Signal[]> {
  const arrays = [...variables].filter((entry): entry is [string, Numbers] => {
    const [leaf, value] = [leafOf(entry[0]), entry[1]];
    if (value.kind !== "numbers" || TIME.test(leaf) || NO_SIGNAL.test(leaf)) return false;
    const width = Math.min(value.outer, value.inner);
    return (
      width >= 1 && width <= COLUMNS_MAX && (lengthOf(value) >= LENGTH_MIN || leaf === "signal")
    );
  });
  const size = ([, { outer, inner }]: [string, Numbers]): number => outer * inner;
  const bare = arrays.filter(([name]) => roleOf(leafOf(name)) === "unknown");
  const usual = bare.filter(([name]) => USUAL.test(leafOf(name)));
  const likely =
    usual.length > 0
      ? usual
      : bare.filter((array) => DOMINANCE * size(array) > Math.max(...bare.map(size)));

  const signals: Signal[] = [];
  for (const array of arrays) {
    const [name, { outer, inner, byOuter, byInner }] = array;
    const near = nearTo(name, variables);
    const named = textsNamed(near, NAMES);
    // Names settle which way round a short recording lies.
    const isByOuter = leafOf(name) === "signal" && named.length === inner ? true : outer >= inner;
    const [length, count] = isByOuter ? [outer, inner] : [inner, outer];
    const role =
      bare.includes(array) && !likely.includes(array) ? "auxiliary" : roleOf(leafOf(name));
    const channels = await channelsOf(role === "behaviour" ? [] : near, count, file);
    signals.push({
      name,
      role: name === "signal" && voltsIn(channels[0].unit) > 0 ? "voltage" : role,
      length,
      channels,
      blocks: isByOuter ? byOuter : byInner,
      ...(await clockOf(name, length, near, file)),
    });
  }
  return withSpanningRates(signals, variables);
}

/** The variables beside one, then those of the structures around it, by their own names. */
function nearTo(name: string, variables: Variables): Neighbour[] {
  return [...variables]
    .filter(
      ([other]) =>
        name.startsWith(scopeOf(other)) ||
        /^(par|params|info|meta|header)\.$/i.test(scopeOf(other)),
    )
    .sort(
      ([one], [other]) =>
        Number(scopeOf(other) === scopeOf(name)) - Number(scopeOf(one) === scopeOf(name)),
    )
    .map(([other, value]) => [leafOf(other), value]);
}

function textsNamed(near: Neighbour[], pattern: RegExp): readonly string[] {
  const found = near.find(([leaf, { kind }]) => kind === "texts" && pattern.test(leaf))?.[1];
  return (found as Texts | undefined)?.texts ?? [];
}

function numbersNamed(near: Neighbour[], name: string, file: string): Promise<Float64Array> {
  return allOf(near.find(([leaf]) => leaf === name)?.[1], file);
}

async function channelsOf(near: Neighbour[], count: number, file: string): Promise<Channel[]> {
  const [names, units] = [textsNamed(near, NAMES), textsNamed(near, /^units?$/i)];
  const positions = await numbersNamed(near, "positions", file);
  return Array.from({ length: count }, (_, at) => ({
    ...channelOf(
      names.length === count ? names[at] : `ch${at}`,
      units[units.length === count ? at : 0],
    ),
    isAuxiliary: units.length === count && units[at] !== units[0],
    position:
      positions.length === 2 * count && Number.isFinite(positions[2 * at])
        ? [positions[2 * at], positions[2 * at + 1]]
        : undefined,
  }));
}

async function clockOf(
  name: string,
  length: number,
  near: Neighbour[],
  file: string,
): Promise<Clock> {
  let sampleRate: number | undefined;
  for (const [pattern, toHertz] of RATES) {
    const scalar = near.find(
      ([leaf, value]) => pattern.test(leaf) && value.kind === "numbers" && lengthOf(value) === 1,
    );
    const hertz = Number(toHertz((await allOf(scalar?.[1], file))[0] ?? NaN).toPrecision(10));
    if (hertz > 0 && hertz < Infinity) sampleRate ??= hertz;
  }
  const samples = await numbersNamed(near, "segment_samples", file);
  const seconds = await numbersNamed(near, "segment_times", file);
  if (
    name === "signal" &&
    samples[0] === 0 &&
    samples.length === seconds.length &&
    samples.every((sample, at) => sample > (samples[at - 1] ?? -1) && Number.isFinite(seconds[at]))
  )
    return {
      sampleRate,
      segments: Array.from(samples, (sample, at) => ({ sample, seconds: seconds[at] })),
    };

  const cell = /\{\d+\}$/.exec(name)?.[0] ?? "";
  const vector = near.find(
    ([leaf, value]) =>
      TIME.test(leaf) &&
      !NO_SIGNAL.test(leaf) &&
      leaf.endsWith(cell) &&
      value.kind === "numbers" &&
      value.outer * value.inner === length,
  );
  if (!vector) return { sampleRate, segments: UNBROKEN };
  const times = await allOf(vector[1], file);
  const clock = clockOfTimes(length, (from, until) => times.subarray(from, until));
  // Times that disagree with a stated rate are in other units, or of another array's rate.
  const agrees =
    sampleRate === undefined || Math.abs((clock.sampleRate ?? 0) / sampleRate - 1) < 0.01;
  if (agrees) return { ...clock, sampleRate: sampleRate ?? clock.sampleRate };
  const isTrusted = roleOf(leafOf(name)) === "behaviour" || vector[0] === "time_s";
  return isTrusted ? clock : { sampleRate, segments: UNBROKEN };
}

/** Behaviour with no times or rate of its own, beside a longer signal, is taken to span that. */
function withSpanningRates(signals: readonly Signal[], variables: Variables): Signal[] {
  const main = signals.find(({ role }) => role === "unknown" || role === "counts");
  const statesRate = (scope: string): boolean =>
    [...variables.keys()].some(
      (name) => scopeOf(name) === scope && RATES.some(([pattern]) => pattern.test(leafOf(name))),
    );
  return signals.map((signal) =>
    signal.role === "behaviour" &&
    !signal.times &&
    main?.sampleRate &&
    !(scopeOf(signal.name) !== scopeOf(main.name) && statesRate(scopeOf(signal.name)))
      ? { ...signal, sampleRate: (main.sampleRate * signal.length) / main.length }
      : signal,
  );
}
