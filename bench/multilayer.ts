// What the restorer gains with one layer and with two, how fast it runs, and what a patch saves.
import { cpus } from "node:os";
import { VoltagePipeline, fit, planMemory } from "../host/index.ts";
import { adaptMultilayer } from "../host/methods/restorers/multilayer/adapt.ts";
import { Workbench } from "../host/methods/restorers/multilayer/workbench.ts";
import { Random } from "../host/math/random.ts";
import { mean } from "../host/math/statistics.ts";
import { formatBytes } from "../host/model/bytes.ts";
import { mailboxOf } from "../host/model/patch.ts";
import {
  BURST_RATE,
  type Coarse,
  bursting,
  coarsely,
  openSignal,
  scoreRestorer,
} from "../test/support/bursts.ts";
import { randomFilters, randomTerm } from "../test/support/layers.ts";
import { HAS_DATA } from "../test/support/protocol.ts";
import { judge, printTable } from "./verdicts.ts";

const SECONDS = 18;
const SEEDS = [21, 22, 23];
const KINDS = ["mid-tread", "mid-rise"] as const;
const SETS = ["easy_n10.npz", "tetrode.npz", "locust.raw"];
const GAIN_BAR_DB = 3;
const PATCH_BAR = 4;
/** The quickest of this many turns is a task's own cost, without what the operating system took. */
const TURNS = 15;
const TURN_SAMPLES = 6000;

type Row = (string | number)[];

/** With one layer and with two, and what the fit of one expected. */
async function gainsOn({ training, test }: { training: Coarse; test: Coarse }): Promise<number[]> {
  const models = [
    await fit("multilayer", training.voltage),
    await fit("multilayer", training.voltage, { depth: 2 }),
  ];
  const scores = await Promise.all(models.map((model) => scoreRestorer(model, test)));
  return [...scores.map(({ gainDb }) => gainDb), Number(models[0].provenance.validationGainDb)];
}

export async function multilayer(): Promise<void> {
  const rows: Row[] = [
    ["Signal", "Bits", "Converter", "One layer", "Two layers", "Expected of one"],
  ];
  const decibels = (gain: number): string => `${gain.toFixed(1)} dB`;
  for (const kind of KINDS) {
    const gains: number[][] = [];
    for (const seed of SEEDS)
      gains.push(await gainsOn(coarsely(bursting({ seconds: SECONDS, seed }), 3, kind)));
    rows.push([
      "Bursts",
      3,
      kind,
      ...[0, 1, 2].map((at) => decibels(mean(gains.map((own) => own[at])))),
    ]);
    const least = Math.min(...gains.flatMap((own) => own.slice(0, 2)));
    judge(
      `the least gain on bursts, ${kind}`,
      decibels(least),
      decibels(GAIN_BAR_DB),
      least >= GAIN_BAR_DB,
    );
  }
  for (const name of HAS_DATA ? SETS : []) {
    const signal = await openSignal(name);
    for (const [bits, kind] of [
      [3, "mid-tread"],
      [3, "mid-rise"],
      [5, "mid-rise"],
    ] as const) {
      rows.push([
        `\`${name}\``,
        bits,
        kind,
        ...(await gainsOn(coarsely(signal, bits, kind))).map(decibels),
      ]);
    }
  }
  printTable(rows);

  const [before, after] = [0, 0.8].map((shift) =>
    coarsely(bursting({ seconds: SECONDS, seed: SEEDS[0], shift }), 4, "mid-tread", 13_000),
  );
  let model = await fit("multilayer", before.training.voltage);
  const gains = [];
  for (let patches = 0; patches <= 3; patches++) {
    if (patches > 0) ({ model } = await adaptMultilayer(model, after.training.voltage));
    gains.push((await scoreRestorer(model, after.test)).gainDb);
  }
  const refitted = await scoreRestorer(await fit("multilayer", after.training.voltage), after.test);
  printTable([
    ["Cells have moved", "No patch", "One", "Two", "Three", "A new fit"],
    ["Gain", ...[...gains, refitted.gainDb].map(decibels)],
  ]);
}

/** The milliseconds of each task, which take turns. */
function quickest(...tasks: (() => unknown)[]): number[] {
  const times = tasks.map(() => Infinity);
  for (let turn = 0; turn < TURNS; turn++) {
    tasks.forEach((task, at) => {
      const start = performance.now();
      task();
      times[at] = Math.min(times[at], performance.now() - start);
    });
  }
  return times;
}

export async function multilayerSpeed(): Promise<void> {
  console.log(`${cpus()[0].model}, Node ${process.version}`);
  const rows: Row[] = [["Channels", "Layers", "RAM", "Patch", "Delay", "SIMD", "Scalar", "Fit"]];
  for (const [channels, layers] of [
    [1, 1],
    [4, 1],
    [8, 1],
    [8, 2],
    [32, 1],
  ]) {
    const { training, test } = coarsely(
      bursting({ seconds: SECONDS, seed: SEEDS[0], channels }),
      3,
      "mid-rise",
    );
    const start = performance.now();
    const model = await fit("multilayer", training.voltage, { depth: layers });
    const fitSeconds = (performance.now() - start) / 1000;
    const pipelines = await Promise.all(
      (["simd", "scalar"] as const).map((engine) => VoltagePipeline.load(model, { engine })),
    );
    const samples = test.centres.subarray(0, TURN_SAMPLES * channels);
    const times = quickest(...pipelines.map((pipeline) => () => pipeline.push(samples)));
    rows.push([
      channels,
      layers,
      formatBytes(planMemory(model).ramBytes),
      formatBytes(mailboxOf(model).bytes),
      `${((1000 * pipelines[0].delay) / BURST_RATE).toFixed(1)} ms`,
      ...times.map((ms) => `${((1000 * TURN_SAMPLES) / BURST_RATE / ms).toFixed(0)}×`),
      `${fitSeconds.toFixed(1)} s`,
    ]);
  }
  printTable(rows);

  const updates: Row[] = [
    ["Channels and filters", "A term of a patch", "Factoring afresh", "Ratio"],
  ];
  for (const width of [8, 16, 32, 64]) {
    const random = new Random(width);
    const bench = new Workbench({ length: 256, steps: 1, taps: [40], widths: [width, width] });
    const [layer] = bench.layers;
    layer.weights.set([8, 0.2, 1, 0.5]);
    bench.setFilters(0, randomFilters(layer, random));
    const term = randomTerm(layer, 0.02, random);
    const [patch, refactor] = quickest(
      () => bench.addTerms(0, [term]),
      () => bench.refactor(0),
    );
    const ratio = refactor / patch;
    updates.push([
      width,
      ...[patch, refactor].map((ms) => `${(1000 * ms).toFixed(0)} µs`),
      ratio.toFixed(1),
    ]);
    if (width === 64)
      judge(
        "factoring over a patch, at 64",
        ratio.toFixed(1),
        String(PATCH_BAR),
        ratio >= PATCH_BAR,
      );
  }
  printTable(updates);
}
