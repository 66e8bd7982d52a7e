/** Words that mark behaviour or bookkeeping, wherever they stand in a name. */
const NOT_NEURAL = new Set(
  `velocity position acceleration accel acc speed force torque angle theta direction dir heading
  distance displacement kin kinematics behavior behaviour movement cursor hand finger wrist elbow
  shoulder joint grip grasp joystick eye gaze pupil lick emg click idle selected intent target goal reward cue
  stim stimulus trial block session run epoch lap phase condition state event label class choice
  outcome success valid flag marker trigger sync subject date time timestamp clock tick index idx
  row bin sample frame step seq counter total sum mean note notes comment comments unnamed`.split(
    /\s+/,
  ),
);

const CHANNEL_WORD = /(^|_)(ch|chan|channel|unit|elec|electrode|neuron|cell)_?\d/;
const TIME =
  /^(?:(?:bin_|elapsed_)?(?:time_?stamps?|times?|ts?)|bin_start|seconds)(?:_in)?(?:_|$)(.*)/;

const UNITS_PER_SECOND = new Map<string, number>([
  ...["s", "sec", "secs", "seconds"].map((unit) => [unit, 1] as const),
  ...["ms", "msec", "millis", "milliseconds"].map((unit) => [unit, 1e3] as const),
  ...["us", "µs", "μs", "usec", "microseconds"].map((unit) => [unit, 1e6] as const),
  ["ns", 1e9],
  ["min", 1 / 60],
]);

const SYNONYMS: readonly (readonly [RegExp, string])[] = [
  [/^([xyz])_?(vel|velocity|pos|position)$/, "$2_$1"],
  [/^(v|vel|velocity)_?([xyz])$/, "velocity_$2"],
  [/^(?:p|pos|position)?_?([xyz])$/, "position_$1"],
  [/^(?:vel|velocity)_?(\d+)$/, "velocity_$1"],
  [/^vel$/, "velocity"],
  [/^pos(?=_|$)/, "position"],
];

/** Bounds the cost of the patterns below. */
const NAME_LENGTH_READ = 256;

/** A name in lower case, with its words joined by underscores. */
function snakeCase(name: string): string {
  const spaced = name.slice(0, NAME_LENGTH_READ).replace(/([a-z]{2})([A-Z])/g, "$1 $2");
  return (spaced.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? []).join("_");
}

/** One spelling for the likes of `Velocity X (mm/s)`, `velX` and `vx`. */
export function canonical(name: string): string {
  const withoutUnit = name.slice(0, NAME_LENGTH_READ).replace(/[([](?!([xyz]|\d+)[)\]]).*/i, "");
  return SYNONYMS.reduce(
    (key, [pattern, replacement]) => key.replace(pattern, replacement),
    snakeCase(withoutUnit),
  );
}

/** Splits `velocity_x` or `force_2` into its target and axis. Other names have no axis. */
export function splitAxis(name: string): { target: string; axis: string } {
  const key = canonical(name);
  const [, target = key, axis = ""] = /^(.+)_([xyz]|\d+)$/.exec(key) ?? [];
  return { target, axis };
}

export function unitsPerSecond(unit: string): number | undefined {
  return UNITS_PER_SECOND.get(snakeCase(unit));
}

/** The unit in the name of a time column: empty if it gives none, undefined for other columns. */
export function timeUnitOf(name: string): string | undefined {
  const unit = TIME.exec(snakeCase(name))?.[1];
  return unit === "" || UNITS_PER_SECOND.has(unit ?? "") ? unit : undefined;
}

/** Whether a name is that of time, behaviour or bookkeeping. */
export function isNotNeural(name: string): boolean {
  const key = canonical(name);
  if (timeUnitOf(name) !== undefined || /^id$|^[af][xyz]$|_[vpaf]?[xyz]$/.test(key)) return true;
  return !isChannelName(name) && key.split(/[_\d]+/).some((word) => NOT_NEURAL.has(word));
}

/** Whether a name says outright that it is a channel, as `ch3` and `M1_unit_07` do. */
export function isChannelName(name: string): boolean {
  return CHANNEL_WORD.test(snakeCase(name));
}

/** Whether a name is that of a field potential, as `lfp3` and `LFP ch 3` are. */
export function isLfpName(name: string): boolean {
  return /^lfp(?![a-z])/.test(snakeCase(name));
}

/** Whether a text is surely a column's name, like `M1_07` or `vx`, and no word of a title. */
export function isColumnName(text: string): boolean {
  const numbered = /^[a-z][\w-]*\d$/i.test(text);
  return numbered || isChannelName(text) || /_[xyz]$/.test(canonical(text));
}

/** What the names of a family such as `ch0`, `ch1`… share. */
export function stemOf(name: string): string {
  return snakeCase(name).replace(/_?\d+/g, "#");
}
