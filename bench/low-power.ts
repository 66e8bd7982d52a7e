// The lean paths: whole arrays on an emulated nRF52840, and their accuracy beside the full ones.
import { assess, fit, loadDevice } from "../host/index.ts";
import { delayOf, leastBlock, planMemory } from "../host/model/plan.ts";
import { tunedArray } from "../test/support/arrays.ts";
import { tryOn } from "../test/support/cell-sets.ts";
import { LEAN_FLOORS, decodingOf, openLean } from "../test/support/lean.ts";
import { runInRing, withLoudThird } from "../test/support/ring.ts";
import { SORTERS, record } from "../test/support/sorting.ts";
import { CMSIS, countBiquad } from "./peers/biquad.ts";
import { judge, printTable } from "./verdicts.ts";

const ARRAYS = [
  { method: "threshold+snn", channels: 96, unitsEach: 3, sampleRate: 20_000 },
  { method: "comp+snn", channels: 32, unitsEach: 2, sampleRate: 30_000 },
] as const;
const SEEDS = [0, 1, 2];

export async function lowPower(folder: string): Promise<void> {
  const device = await loadDevice("nrf52840");
  const rows = [
    ["Chain", "Hidden", "Processor", "Worst input", "RAM", "Ring", "Instructions a sample"],
  ];
  for (const { method, channels, unitsEach, sampleRate } of ARRAYS) {
    const [training, test] = [20, 3].map((seconds, at) =>
      record(tunedArray(channels, unitsEach, { sampleRate, seconds, seed: 101 + at })),
    );
    const model = await fit(method, training.voltage, { device });
    const { hidden } = model.provenance.settings as { hidden: number[] };
    const { figures, stages = [], over } = await assess(model, device, { recording: test.voltage });
    const [usual, worst] = [figures.mean_instructions, figures.hostile_instructions].map(
      (own) => (100 * (own?.value ?? NaN)) / (own?.budget ?? NaN),
    );
    const hop = leastBlock(model.stages);
    const each = stages.map(({ instructions }) => instructions / hop / channels);
    const kib = (figures.ram_bytes.value + (figures.ring_bytes?.value ?? NaN)) / 1024;
    const depth = figures.ring_steps?.value ?? NaN;
    rows.push([
      `\`${method}\`, ${channels} channels at ${sampleRate / 1000} kHz`,
      hidden.join(),
      ...[usual, worst].map((share) => `${share.toFixed(0)}%`),
      `${kib.toFixed(0)} KiB`,
      `${depth} hops`,
      stages.map(({ name }, at) => `${name} ${each[at].toFixed(1)}`).join(", "),
    ]);
    judge(`${method}, hidden layers`, hidden.join(), "64,32", hidden[0] >= 64 && hidden[1] >= 32);
    judge(
      `${method}, on any input`,
      `${worst.toFixed(1)}% in ${kib.toFixed(0)} KiB`,
      "100% in 192 KiB",
      over.length === 0,
    );
    const [{ lost }] = await runInRing(model, device, withLoudThird(test.samples, channels, 2), [
      depth,
    ]);
    judge(`${method}, hops lost in a ring of ${depth}`, String(lost), "0", lost === 0);

    if (method === "comp+snn") {
      const delayMs = (1000 * delayOf(planMemory(model))) / sampleRate;
      judge("the lean sorter's delay", `${delayMs.toFixed(2)} ms`, "2.5 ms", delayMs <= 2.5);
      continue;
    }
    judge(`${method}, of the processor`, `${usual.toFixed(1)}%`, "70%", usual <= 70);
    const own = each[0] + each[1];
    const { filter, deinterleaving } = countBiquad(folder, channels, hop);
    judge(
      "front end and detection, instructions a sample",
      own.toFixed(2),
      `12, and ${CMSIS}'s ${filter.toFixed(2)} with ${deinterleaving.toFixed(2)} more to de-interleave`,
      own <= 12 && own < filter,
    );
  }
  printTable(rows);
}

export async function leanAccuracy(): Promise<void> {
  const rows = [["Recording", ...SORTERS.map((method) => `\`${method} --lean\``)]];
  for (const [name, floor] of Object.entries(LEAN_FLOORS)) {
    const known = await openLean(name);
    const row = [`\`${name}\``];
    for (const method of SORTERS) {
      let worst = 1;
      for (const seed of SEEDS)
        worst = Math.min(worst, (await tryOn(name, known, method, { lean: true, seed })).accuracy);
      judge(`${method} --lean on ${name}`, worst.toFixed(4), String(floor), worst >= floor);
      row.push(worst.toFixed(3));
    }
    rows.push(row);
  }
  printTable(rows);

  const decoded = [["Decoder", "Full crossings", "Lean crossings", "Power", "Both"]];
  for (const decoder of ["wiener", "snn"] as const) {
    const scores = await decodingOf(decoder, 48, 120);
    const loss = scores.full - scores.crossings;
    judge(`${decoder}, R² lost to lean crossings`, loss.toFixed(3), "0.02", loss <= 0.02);
    decoded.push([`\`${decoder}\``, ...Object.values(scores).map((score) => score.toFixed(3))]);
  }
  printTable(decoded);
}
