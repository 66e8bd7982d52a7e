// What `inspect` says of a rig's file, of a probe and of a NIR graph.
import { InputError } from "../model/errors.ts";
import type { Graph } from "../io/nir/graph.ts";
import { unsupportedIn } from "../io/nir/wiring.ts";
import { cleanTime } from "../io/csv/format.ts";
import type { Holdings, Signal, SpikeTimes } from "../io/formats/holdings.ts";
import {
  chooseSignal,
  likelySignals,
  likelySpikes,
  named,
  refine,
  selectSignal,
} from "../io/holdings/choose.ts";
import { findTarget } from "../io/holdings/targets.ts";
import { listOf, plural } from "../io/wording.ts";
import type { Description } from "./describe-recording.ts";
import type { InputFlags } from "./flags.ts";
import { formatSeconds, formatTable } from "./terminal.ts";

const ROWS_MAX = 40;
const EVENTS_LISTED_MAX = 1000;

export async function describeHoldings(
  holdings: Holdings,
  flags: InputFlags,
): Promise<Description> {
  const { path, format, spikes, warnings } = holdings;
  const [set] = flags.signal === undefined ? likelySpikes(holdings) : named(spikes, flags.signal);
  const likely =
    flags.signal === undefined
      ? likelySignals(holdings)
      : set
        ? []
        : [chooseSignal(holdings, { signal: flags.signal })];
  const leadsWithSpikes =
    set && likely.every(({ role }) => role === "behaviour" || role === "auxiliary");
  const main =
    leadsWithSpikes || !likely[0]
      ? undefined
      : selectSignal(path, refine(path, likely[0], flags), flags);
  const signals = holdings.signals.map((signal) => (main && signal === likely[0] ? main : signal));
  const events = await holdings.events();
  const labels = [...new Set(events.map(({ label }) => label))];
  const isSettled = !main || likely.length === 1;
  const target = targetIn(holdings, flags.target);

  const facts = {
    kind: "recording",
    format,
    ...(main ? signalJson(main) : set && spikesJson(set)),
    chosen: isSettled ? ((main ?? set)?.name ?? null) : null,
    target: target ?? null,
    signals: signals.map(signalJson),
    spike_sets: spikes.map(spikesJson),
    event_count: events.length,
    events: events
      .slice(0, EVENTS_LISTED_MAX)
      .map(({ seconds, duration, label }) => ({ time_s: seconds, duration_s: duration, label })),
    warnings,
  };
  const rows = [
    ["format", format],
    ...signals.slice(0, ROWS_MAX).flatMap(signalRows),
    ...(signals.length > ROWS_MAX
      ? [["", `and ${signals.length - ROWS_MAX} more: --json lists all`]]
      : []),
    ...spikes.map(({ name, count, sources }) => [
      "spikes",
      `${name}: ${plural(count, "spike")} of ${plural(sources.length, "source")}: ${listOf(sources)}`,
    ]),
    ["events", events.length > 0 ? `${events.length}: ${listOf(labels)}` : "none"],
    ["chosen", facts.chosen ?? (isSettled ? "nothing" : "none yet: give --signal NAME")],
    [
      "target",
      target ??
        (signals.some(({ role }) => role === "behaviour")
          ? "none yet: give --target NAME, or NAME:velocity"
          : "none"),
    ],
  ];
  return { facts, text: formatTable(rows, 2) };
}

function targetIn(holdings: Holdings, name: string | undefined): string | undefined {
  try {
    const { signal, isSlope } = findTarget(holdings, name);
    return isSlope ? `${signal.name}:velocity` : signal.name;
  } catch (error) {
    if (name === undefined && error instanceof InputError) return undefined;
    throw error;
  }
}

function signalJson({ name, role, sampleRate, length, channels, segments }: Signal): object {
  return {
    name,
    role,
    sample_rate: sampleRate ?? null,
    channels: channels.length,
    samples: length,
    units: channels[0].unit,
    channel_names: channels.map((channel) => channel.name),
    positions: channels.some(({ position }) => position)
      ? channels.map(({ position }) => position ?? null)
      : null,
    segments: segments.map(({ sample, seconds }) => ({ sample, time_s: cleanTime(seconds) })),
  };
}

function spikesJson({ name, sources, count, ticksPerSecond, sampleRate }: SpikeTimes): object {
  return {
    name,
    sample_rate: (ticksPerSecond === 1 ? sampleRate : ticksPerSecond) ?? null,
    channels: sources.length,
    channel_names: sources,
    spikes: count,
  };
}

function signalRows({ name, role, sampleRate, length, channels, segments }: Signal): string[][] {
  const clock = sampleRate
    ? `at ${Number(sampleRate.toPrecision(7))} Hz, ${formatSeconds(length / sampleRate)}`
    : "at a rate that the file does not state";
  const notes = [
    `${plural(length, "sample")} ${clock}`,
    segments[0].seconds !== 0 && `from ${formatSeconds(segments[0].seconds)}`,
    segments.length > 1 && plural(segments.length - 1, "pause"),
  ];
  const units = listOf([...new Set(channels.map(({ unit }) => unit))]).replace(
    /^unknown$/,
    "no stated unit",
  );
  const placed = channels.some(({ position }) => position) ? ", with positions" : "";
  return [
    [role === "unknown" ? "signal" : role, `${name}: ${notes.filter(Boolean).join(", ")}`],
    [
      "",
      `${plural(channels.length, "channel")} in ${units}${placed}: ${listOf(channels.map((channel) => channel.name))}`,
    ],
  ];
}

export function describeProbe(contacts: ReadonlyMap<number, readonly number[]>): Description {
  const extent = [0, 1].map((axis) => {
    const sorted = Float64Array.from(contacts.values(), (position) => position[axis]).sort();
    return sorted[sorted.length - 1] - sorted[0] || 0;
  });
  return {
    facts: {
      kind: "probe",
      channels: contacts.size,
      contacts: [...contacts].map(([channel, position]) => ({ channel, position })),
    },
    text: `A probe with ${plural(contacts.size, "wired contact")}, over ${extent.join(" × ")} µm. Give it to a command with --probe.`,
  };
}

export function describeGraph(graph: Graph): Description {
  const problem = unsupportedIn(graph);
  const nodes = graph.nodes.map(({ name, type, arrays }) => ({
    name,
    type,
    arrays: Object.fromEntries(Object.entries(arrays).map(([key, array]) => [key, array?.shape])),
  }));
  const rows = nodes.map(({ name, type, arrays }) => [
    name,
    type,
    (arrays.weight ?? arrays.r ?? []).join(" × "),
    listOf(graph.edges.filter(([from]) => from === name).map(([, to]) => to)),
  ]);
  return {
    facts: { kind: "nir", nodes, edges: graph.edges, problem: problem ?? null },
    text: `${formatTable([["node", "type", "size", "feeds"], ...rows], 4)}\n\n${problem ? `It cannot be imported: ${problem}.` : "Make a model of it: spikelet convert GRAPH MODEL.spikelet"}`,
  };
}
