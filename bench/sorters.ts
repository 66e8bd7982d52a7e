// Every sorter on the public sets, in one table: accuracy, bytes, speed, delay and the smallest device.
import {
  type FitOptions,
  type Voltage,
  type VoltageModel,
  VoltagePipeline,
  fit,
  planMemory,
  scoreSpikes,
  sort,
} from "../host/index.ts";
import type { VoltageMethodName } from "../host/methods/index.ts";
import { samplesOf } from "../host/io/voltage/memory.ts";
import { changed, struck } from "../test/support/impulses.ts";
import { FLOORS, type Known, type SetName, floorOf, openSet } from "../test/support/sorting.ts";
import { processorSeconds } from "./race.ts";
import { smallestDevice } from "./smallest-device.ts";
import { judge, printTable } from "./verdicts.ts";

interface Contender {
  readonly label: string;
  readonly method: VoltageMethodName;
  readonly options?: FitOptions;
}

const CONTENDERS: readonly Contender[] = [
  ...(["hmm", "comp", "deconv", "crsae"] as const).map((method) => ({
    label: `\`${method}\``,
    method,
  })),
  { label: "`crsae`, constant", method: "crsae", options: { constantCost: true } },
  ...(["gcsc", "gcsc+hmm"] as const).map((method) => ({ label: `\`${method}\``, method })),
];
const COSTED: Partial<Record<SetName, string>> = { easy_n10: "Wire", tetrode: "Tetrode" };
const TIMED_SECONDS = 20;
const REPEATS = 3;
const BARS = { impulses: 0.88, wireSpeed: 20, tetrodeSpeed: 5, fitSeconds: 60 };

type Cells = [row: string, cell: string][];

export async function sorters(): Promise<void> {
  const columns: Map<string, string>[] = [];
  for (const contender of CONTENDERS) columns.push(new Map(await measure(contender)));
  const rows = [...columns[0].keys()].map((row) => [
    row,
    ...columns.map((own) => own.get(row) ?? ""),
  ]);
  printTable([["", ...CONTENDERS.map(({ label }) => label)], ...rows]);
}

async function measure(contender: Contender): Promise<Cells> {
  const { label, method } = contender;
  const [accuracies, costs]: Cells[] = [[], []];
  for (const set of Object.keys(FLOORS) as SetName[]) {
    const known = await openSet(set);
    const { model, fitSeconds, accuracy, spurious, cell } = await attempt(
      contender,
      known,
      set.endsWith("drift"),
    );
    const floor = floorOf(set, method);
    judge(
      `${label} on ${set}`,
      cell,
      `${floor.toFixed(2)}, at most 1 spurious`,
      accuracy >= floor && spurious <= 1,
    );
    accuracies.push([`\`${set}\``, cell]);
    const name = COSTED[set];
    if (name) costs.push(...(await costsOf(contender, name, model, known.voltage, fitSeconds)));
  }
  return [...accuracies, ["`easy_n10` with impulses", await underImpulses(contender)], ...costs];
}

/** The sorters that discover cells as comp does would fail as it does, and as slowly. */
async function underImpulses(contender: Contender): Promise<string> {
  const isRobust = contender.method.startsWith("gcsc");
  if (!isRobust && contender.method !== "comp") return "–";
  const { voltage, truth } = await openSet("easy_n10");
  const hit = await changed(voltage, (samples) => struck(samples, "fixed"));
  const { accuracy, cell } = await attempt(contender, { voltage: hit, truth }, false);
  if (isRobust)
    judge(
      `${contender.label} with impulses`,
      cell,
      String(BARS.impulses),
      accuracy >= BARS.impulses,
    );
  return cell;
}

async function attempt(
  { method, options }: Contender,
  { voltage, truth }: Known,
  learn: boolean,
): Promise<{
  model: VoltageModel;
  fitSeconds: number;
  accuracy: number;
  spurious: number;
  cell: string;
}> {
  const before = processorSeconds();
  const model = await fit(method, voltage, options);
  const fitSeconds = processorSeconds() - before;
  const { accuracy, spurious } = scoreSpikes(
    await sort(await VoltagePipeline.load(model, { learn }), voltage),
    truth,
  );
  const cell = `${accuracy.toFixed(3)}${spurious.length > 0 ? ` (+${spurious.length})` : ""}`;
  return { model, fitSeconds, accuracy, spurious: spurious.length, cell };
}

async function costsOf(
  { label, method }: Contender,
  name: string,
  model: VoltageModel,
  voltage: Voltage,
  fitSeconds: number,
): Promise<Cells> {
  const speed = await speedOf(model, voltage);
  if (name === "Wire" || method === "deconv") {
    const bar = name === "Wire" ? BARS.wireSpeed : BARS.tetrodeSpeed;
    judge(`${label}, ${name}, times real time`, speed.toFixed(0), String(bar), speed >= bar);
  }
  if (name === "Wire")
    judge(
      `${label}, fitting a minute`,
      `${fitSeconds.toFixed(1)} s`,
      `${BARS.fitSeconds} s`,
      fitSeconds < BARS.fitSeconds,
    );
  const { delay } = await VoltagePipeline.load(model);
  const { device, millions } = await smallestDevice(model, voltage);
  const cells: Cells = [
    ["bytes", planMemory(model).ramBytes.toLocaleString("en")],
    ["× real time", speed.toFixed(0)],
    ["fit", `${fitSeconds.toFixed(1)} s`],
    ["delay", `${((1000 * delay) / voltage.sampleRate).toFixed(1)} ms`],
    ["Cortex-M4 MIPS", millions.toFixed(0)],
    ["smallest device", device],
  ];
  return cells.map(([row, cell]) => [`${name}: ${row}`, cell]);
}

/** The quickest of a few runs through `push`, 16 hops at a time, with any traces. */
async function speedOf(model: VoltageModel, voltage: Voltage): Promise<number> {
  const { sampleRate, channels } = voltage;
  const samples = (await samplesOf(voltage)).subarray(0, TIMED_SECONDS * sampleRate * channels);
  let least = Infinity;
  for (let run = 0; run <= REPEATS; run++) {
    const pipeline = await VoltagePipeline.load(model, { block: 16 * planMemory(model).block });
    const size = pipeline.plan.block * channels;
    const before = processorSeconds();
    for (let at = 0; at < samples.length; at += size)
      pipeline.push(samples.subarray(at, at + size));
    least = Math.min(least, processorSeconds() - before);
  }
  return TIMED_SECONDS / least;
}
