// Reads rigs' files beside Neo, and streams large ones through `run`.
import { appendFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fit, saveModel } from "../host/index.ts";
import type { Holdings } from "../host/io/formats/holdings.ts";
import { findHoldings } from "../host/io/formats/index.ts";
import { physicalOf } from "../host/io/holdings/physical.ts";
import { RIGS, sampleOf, save } from "../test/formats/rigs.ts";
import { INTAN_FRAMES, intanBlocks, intanHeader } from "../test/formats/writers.ts";
import { wires } from "../test/support/arrays.ts";
import { record } from "../test/support/sorting.ts";
import { PYTHON, runIn } from "../test/support/tools.ts";
import { costOf } from "./length.ts";
import { judge, printTable } from "./verdicts.ts";

const VALUES = 2 ** 25;
const ROUNDS = 3;
const LARGE_BYTES = 4.3e9;
const MEMORY_MAX = 300e6;
/** Neo goes by a file's name, or by the folders around it. */
const PLACES = {
  rhd: "a.rhd",
  "nsx 2.3": "a.ns6",
  ncs: "CSC1.ncs",
  edf: "a.edf",
  spikeglx: "",
  "open ephys": "experiment1/recording1/",
};

/** Seconds, the number of values, and the first channel's last. */
type Reading = [number, number, number];

async function read(path: string): Promise<Reading> {
  const start = performance.now();
  const [signal] = ((await findHoldings(path)) as Holdings).signals;
  let [count, last] = [0, NaN];
  for await (const block of physicalOf(signal)(0, signal.length))
    [count, last] = [count + block.length, block[block.length - signal.channels.length]];
  return [(performance.now() - start) / 1000, count, last];
}

export async function readingSpeed(folder: string): Promise<void> {
  const rows: (string | number)[][] = [
    ["Format", "Channels", "Spikelet, million samples a second", "Neo"],
  ];
  for (const [name, place] of Object.entries(PLACES)) {
    const { channels = 64, files } = RIGS[name];
    const stored = Object.entries(
      files({ ...sampleOf(VALUES / channels, channels), rate: name === "edf" ? 1024 : 30000 }),
    );
    const path = save(
      join(folder, name),
      Object.fromEntries(
        stored.map(([own, bytes]) => [own === "file" ? place : place + own, bytes]),
      ),
    );
    const rounds: Reading[][] = [];
    while (rounds.length < ROUNDS) {
      const { status, stdout, stderr } = runIn(".", [PYTHON, "bench/read_with_neo.py", name, path]);
      if (status !== 0) throw new Error(stderr);
      rounds.push([await read(path), JSON.parse(stdout)]);
    }
    const [ours, neo] = rounds[0];
    // Neo divides an EDF range into one step more than the specification does.
    if (ours[1] !== neo[1] || !(Math.abs(ours[2] - neo[2]) <= RIGS[name].gain))
      throw new Error(`${name}: Spikelet read ${ours}, and Neo ${neo}.`);
    const speeds = [0, 1].map(
      (side) => VALUES / 1e6 / Math.min(...rounds.map((round) => round[side][0])),
    );
    rows.push([name, channels, ...speeds.map(Math.round)]);
    judge(
      `${name}, speed over Neo's`,
      (speeds[0] / speeds[1]).toFixed(2),
      "1",
      speeds[0] >= speeds[1],
    );
    rmSync(join(folder, name), { recursive: true });
  }
  printTable(rows);
}

export async function largeFiles(folder: string): Promise<void> {
  const { voltage, samples } = record(wires(32, { seconds: 10 }));
  const { channels, sampleRate: rate } = voltage;
  const length = INTAN_FRAMES * Math.floor(voltage.length / INTAN_FRAMES);
  const piece = { frames: samples.subarray(0, length * channels), channels, rate };
  const pieces = Math.ceil(LARGE_BYTES / piece.frames.byteLength);
  const [model, raw, nwb, rhd] = ["comp.spikelet", "a.raw", "a.nwb", "a.rhd"].map((name) =>
    join(folder, name),
  );
  await saveModel(await fit("comp", voltage), model);

  const rows: (string | number)[][] = [["Command", "File", "Peak memory of the process", "Time"]];
  const measure = (label: string, path: string, ...args: string[]): void => {
    const { mebibytes, seconds } = costOf(...args);
    const [size, peak] = [
      `${(statSync(path).size / 1e9).toFixed(1)} GB`,
      `${((mebibytes * 2 ** 20) / 1e6).toFixed(0)} MB`,
    ];
    rows.push([label, size, peak, `${seconds.toFixed(0)} s`]);
    judge(`${label}, ${size}`, peak, "300 MB", mebibytes * 2 ** 20 < MEMORY_MAX);
  };
  const run = (label: string, path: string, ...flags: string[]): void => {
    measure(`run, ${label}`, path, "run", model, path, "-o", join(folder, "spikes.csv"), ...flags);
  };
  for (let count = 0; count < pieces; count++)
    appendFileSync(raw, new Uint8Array(samples.buffer, 0, piece.frames.byteLength));
  run("bare samples", raw, "--dtype", "int16");
  rmSync(raw);
  writeFileSync(rhd, intanHeader(piece));
  for (let count = 0; count < pieces; count++)
    appendFileSync(rhd, intanBlocks(piece, false, count * length));
  run("Intan", rhd);
  measure("convert, Intan to NWB", rhd, "convert", rhd, nwb);
  rmSync(rhd);
  run("NWB", nwb);
  rmSync(nwb);
  printTable(rows);
}
