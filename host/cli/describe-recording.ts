import { survey } from "../methods/frontend/survey.ts";
import type { Recording, Series } from "../io/recording.ts";
import type { Voltage } from "../io/voltage/voltage.ts";
import { listOf, plural } from "../io/wording.ts";
import { quantile } from "../math/statistics.ts";
import { formatSeconds, formatTable } from "./terminal.ts";

/** Voltage is judged by this much of its start. */
const SURVEY_SECONDS = 10;

/** For --json, and for people. */
export interface Description {
  readonly facts: object;
  readonly text: string;
}

interface Target {
  readonly name: string;
  readonly columns: readonly string[];
  readonly missing: number;
}

export function describeCounts(recording: Recording): Description {
  const { counts, lfp, lfpProblem, binSeconds: width, targets } = recording;
  const missing = missingIn(counts);
  const totals = new Float64Array(counts.names.length);
  counts.values.forEach((count, index) => (totals[index % totals.length] += count || 0));
  const facts = {
    kind: "recording",
    sample_rate: width ? 1 / width : null,
    bin_s: width ?? null,
    channels: counts.names.length,
    samples: counts.length,
    units: "counts",
    channel_names: counts.names,
    mean_count:
      totals.reduce((sum, total) => sum + total, 0) / (counts.values.length - missing || 1),
    silent_channels: totals.filter((total) => total === 0).length,
    ...(missing > 0 && { missing_counts: missing }),
    ...(lfp && { lfp_channels: lfp.names.length, missing_lfp: missingIn(lfp) }),
    targets: targetsOf(targets),
  };
  const clock = width
    ? ` of ${formatSeconds(width)}, ${formatSeconds(width * counts.length)} in all`
    : ", of unknown width: give --bin";
  const rate = width ? ` (${(facts.mean_count / width).toPrecision(3)} Hz)` : "";
  const rows = [
    ["bins", `${counts.length}${clock}`],
    ["channels", `${facts.channels}: ${listOf(counts.names)}`],
    ["silent", plural(facts.silent_channels, "channel")],
    ["mean count", `${facts.mean_count.toPrecision(3)}${rate}`],
    ...(missing > 0 ? [["missing", `${shareOf(missing, counts)} of the counts`]] : []),
    ...(lfp
      ? [
          [
            "LFP",
            `${plural(lfp.names.length, "channel")}, with ${shareOf(missingIn(lfp), lfp)} of their bins empty`,
          ],
        ]
      : []),
    ...(lfpProblem ? [["LFP", lfpProblem]] : []),
    ...targetRows(facts.targets),
  ];
  return { facts, text: formatTable(rows, 2) };
}

function missingIn({ values }: Series): number {
  return values.filter(Number.isNaN).length;
}

function shareOf(count: number, { values }: Series): string {
  return `${Number(((100 * count) / values.length).toPrecision(3))}%`;
}

export async function describeVoltage(voltage: Voltage): Promise<Description> {
  const { sampleRate, channels, length, behaviour } = voltage;
  const until = Math.min(length, Math.floor(SURVEY_SECONDS * sampleRate));
  const { medians, noise } = await survey([{ voltage, from: 0, until }]);
  const typical = (values: readonly number[]): number =>
    Number(quantile(Float64Array.from(values), 0.5).toPrecision(4));
  const facts = {
    kind: "recording",
    sample_rate: sampleRate,
    channels,
    samples: length,
    units: "unknown",
    offset: typical(medians),
    typical_step: typical(noise),
    silent_channels: noise.filter((step) => step === 0).length,
    targets: targetsOf(behaviour?.targets ?? []),
  };
  const rows = [
    ["samples", `${length} at ${sampleRate} Hz, ${formatSeconds(length / sampleRate)} in all`],
    ["channels", `${channels} of voltage, in units that the file does not state`],
    ["silent", plural(facts.silent_channels, "channel")],
    ["offset", String(facts.offset)],
    ["noise", `${facts.typical_step} from one sample to the next`],
    ...targetRows(facts.targets),
  ];
  return { facts, text: formatTable(rows, 2) };
}

function targetsOf(targets: Iterable<readonly [string, Series]>): Target[] {
  return [...targets].map(([name, { names, values }]) => {
    return { name, columns: names, missing: values.filter(Number.isNaN).length };
  });
}

function targetRows(targets: readonly Target[]): string[][] {
  if (targets.length === 0) return [["target", "none"]];
  return targets.map(({ name, columns, missing }) => [
    "target",
    `${name}: ${listOf(columns)}${missing > 0 ? `; ${missing} values missing` : ""}`,
  ]);
}
