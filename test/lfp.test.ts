// The ways in for LFP and for gaps: archives, tables, a stream, the library, the exports, and voltage.
import { readFileSync, writeFileSync } from "node:fs";
import { Readable } from "node:stream";
import { beforeAll, describe, expect, it } from "vitest";
import {
  type CountsModel,
  Pipeline,
  type VoltageModel,
  VoltagePipeline,
  convert,
  decode,
  decodeVoltage,
  encodeModel,
  exportModel,
  fit,
  openRecording,
  saveModel,
  threadedEngine,
  voltageOf,
} from "../host/index.ts";
import { matchInput } from "../host/io/match.ts";
import { rowOf } from "../host/io/recording.ts";
import { selectRange } from "../host/io/select.ts";
import { binStreamOf } from "../host/io/stream.ts";
import { binnedSpikes } from "../host/methods/adapters/binner/binner.ts";
import { mapArena } from "../host/model/arena-map.ts";
import { GAP } from "../host/model/ports.ts";
import { Session } from "../host/run/session.ts";
import { HeldRows } from "../host/run/sinks/memory.ts";
import { countsSource } from "../host/run/sources/counts.ts";
import { ENGINES, MODE_ADAPT, Machine } from "../host/runtime/machine.ts";
import { writeNpz } from "./recordings/npz-writer.ts";
import { guarded, withWildState } from "./support/arena.ts";
import { wires } from "./support/arrays.ts";
import { CLI } from "./support/cli.ts";
import { mapCounts, scratchFolder, simulate } from "./support/data.ts";
import { recordWithLfp, withSlowLfp } from "./support/fields.ts";
import { storedOrFitted } from "./support/stored-models.ts";
import { ci } from "./support/tiers.ts";
import { PYTHON, runIn } from "./support/tools.ts";

const path = scratchFolder();
const UNTRAINED = { latents: 8, width: 8, passes: 0 };
const array = (data: ArrayLike<number>, ...shape: number[]) => ({ data, shape });
const BINS = { counts: array([1, 0, 2, 1, 0, 3], 6, 1), bin_s: array([0.05]) };

function archive(arrays) {
  writeNpz(path("own.npz"), arrays);
  return openRecording(path("own.npz"));
}

describe("an archive", () => {
  it.each([
    ["a row a bin", [1, NaN, Infinity, -4, 5, 6], undefined, [1, NaN, NaN, -4, 5, 6]],
    ["a slower rate", [-1, 2, 3], 10, [-1, NaN, 2, NaN, 3, NaN]],
    ["a rate that is no divisor", [1, 2, 3, 4], 15, [1, 2, 3, NaN, 4, NaN]],
    ["a faster rate", [1, 3, NaN, 5, NaN, NaN, 0, 0, 1, 2, 4, 4], 40, [2, 5, NaN, 0, 1.5, 4]],
  ])("gives LFP with %s", async (_, samples, rate, expected) => {
    const lfp = { lfp: array(samples, samples.length), ...(rate && { lfp_rate: array([rate]) }) };
    const recording = await archive({ ...BINS, ...lfp });
    expect([...recording.lfp.values]).toEqual(expected);
    expect(recording.targets.size).toBe(0);
    expect([...selectRange(recording, { from: "50%" }).lfp.values]).toEqual(expected.slice(3));
  });

  it("may hold LFP alone", async () => {
    const { counts, lfp } = await archive({
      bin_s: BINS.bin_s,
      lfp: array([1, 2], 2),
      lfp_rate: array([10]),
    });
    expect([counts.names, counts.length, [...lfp.values]]).toEqual([[], 4, [1, NaN, 2, NaN]]);
  });

  it.each([
    [{ lfp: array([1, 2], 2) }, "2 rows for 40 bins"],
    [{ lfp: array([1, 2], 2), lfp_rate: array([1000]) }, "lasts 0.002 s"],
    [{ lfp: array([1, 2], 2), lfp_rate: array([-1]) }, "not one positive number"],
  ])("with LFP that cannot be used is refused by mrine alone", async (lfp, message) => {
    const steps = array(
      Array.from({ length: 40 }, (_, bin) => bin % 5),
      40,
    );
    const recording = await archive({ ...BINS, ...lfp, counts: steps, velocity: steps });
    await expect(fit("mrine", recording)).rejects.toThrow(message);
    await expect(
      fit("mrine", recording, { ...UNTRAINED, spikesOnly: true }),
    ).resolves.toBeDefined();
  });
});

describe("a model of counts and LFP", () => {
  const whole = withSlowLfp(simulate({ channels: 4, seconds: 20 }).training, 2, 1);
  const recording = mapCounts(whole, (count, bin, channel) =>
    bin % 10 === 5 || bin === channel ? NaN : count,
  );
  let model: CountsModel;
  let expected: Float64Array;
  let rows: string[][];
  const textOf = (lines: string[][]) => lines.map((cells) => `${cells.join(",")}\n`).join("");
  const HEADER = ["ch0", "ch1", "ch2", "ch3", "lfp0", "lfp1"];

  async function streamed(lines: string[][]) {
    const source = Readable.from([Buffer.from(textOf(lines))]);
    const [pipeline, rows] = [await Pipeline.load(model), new HeldRows(model.output.names)];
    const bins = binStreamOf(source, "a stream", {}, model);
    await new Session(pipeline).run(countsSource(pipeline, bins, {}), [rows]);
    return rows.outputFor("a stream").values.values;
  }
  const decoded = async (own) => decode(await Pipeline.load(model), own).values.values;

  beforeAll(async () => {
    model = await fit("mrine", recording, UNTRAINED);
    expected = await decoded(recording);
    const bins = matchInput(recording, model.input);
    rows = Array.from({ length: bins.length }, (_, bin) =>
      Array.from(rowOf(bins, bin), (value) => (Number.isNaN(value) ? "" : String(value))),
    );
    writeFileSync(path("both.csv"), textOf([HEADER, ...rows]));
    await saveModel(model, path("model"));
  });

  it("gives the same from a table, an archive made of it, and a stream with or without a header", async () => {
    expect(await decoded(await openRecording(path("both.csv")))).toEqual(expected);
    await convert(path("both.csv"), path("both.npz"), { binSeconds: 0.05 });
    expect(await decoded(await openRecording(path("both.npz")))).toEqual(expected);
    expect(await streamed([HEADER, ...rows].map((cells) => cells.toReversed()))).toEqual(expected);
    expect(await streamed(rows)).toEqual(expected);
  });

  it("takes a bin or a stream that leaves a signal off as one in which it is missing", async () => {
    const spikesAlone = await decoded({ ...recording, lfp: undefined });
    expect(spikesAlone).not.toEqual(expected);
    const pipeline = await Pipeline.load(model);
    const steps = rows.flatMap((_, bin) => [...pipeline.step(rowOf(recording.counts, bin))]);
    expect(Float64Array.from(steps)).toEqual(spikesAlone);
    expect(await streamed([HEADER, ...rows].map((cells) => cells.slice(0, 4)))).toEqual(
      spikesAlone,
    );
    expect(await streamed([HEADER, ...rows].map((cells) => cells.slice(4)))).toEqual(
      await decoded(mapCounts(recording, () => NaN)),
    );
  });

  it("refuses the wrong channels and negative counts, and other methods refuse gaps", async () => {
    const pipeline = await Pipeline.load(model);
    expect(() => pipeline.step([0, 0, 0, 0, 1])).toThrow("4 channels, then 2 of LFP");
    expect(() => pipeline.step([0, -1, 0, 0, -1, -1])).toThrow("Channel 1");
    await expect(decoded(withSlowLfp(recording, 3, 1))).rejects.toThrow("3 channels of LFP");
    await expect(fit("wiener", recording)).rejects.toThrow("or gaps");
    const short = { ...model, input: { ...model.input, lfp: undefined } };
    await expect(Pipeline.load(short)).rejects.toThrow("2 channels of LFP");
  });

  ci.it("gives the same on Wasmtime's own runner and on a Cortex-M4", async () => {
    const run = (...flags: string[]) => {
      const args = ["run", "model", "both.csv", "--until", "10%", "--checkpoint", "end", ...flags];
      const { status, stdout, stderr } = runIn(path(), [process.execPath, CLI, ...args]);
      expect(status, stderr).toBe(0);
      return { stdout, state: readFileSync(path("end")) };
    };
    const onHost = run();
    expect(run("--engine", "cortex-m4")).toEqual(onHost);
    await exportModel(model, "wasm", path("wasm"));
    const own = runIn(
      path(),
      [PYTHON, "wasm/run.py", "--checkpoint", "end"],
      textOf(rows.slice(0, 40)),
    );
    expect(readFileSync(path("end")), own.stderr).toEqual(onHost.state);
  });
});

describe("LFP from voltage", () => {
  // No bin is a whole number of samples. One channel is railed for three bins, and then all for a moment.
  const scene = wires(3, { sampleRate: 15_001, seconds: 6 });
  const { voltage, samples: clean } = recordWithLfp(scene);
  const samples = clean.slice(0, 3 * 30_000).fill(-32768, 3 * 20_000, 3 * 20_100);
  for (let frame = 7000; frame < 9500; frame++) samples[3 * frame + 1] = 32767;
  const test = { ...voltageOf(samples, scene), behaviour: voltage.behaviour };
  let model: VoltageModel;
  beforeAll(async () => {
    model = await storedOrFitted("comp-mrine", () => fit("comp+mrine", voltage, UNTRAINED));
  });

  it("reaches the decoder as the fit had it, with a gap where a channel stood still", async () => {
    const stages = model.stages.slice(0, -1);
    const machine = await Machine.start(stages, mapArena(stages, 30_000), "simd");
    machine.input.set(samples);
    const bins = machine.process(30_000, MODE_ADAPT);
    const { words, frameWords } = machine.outputOf(2);
    const onDevice = Array.from({ length: bins }, (_, bin) => [
      ...words.subarray((bin + 1) * frameWords - 3, (bin + 1) * frameWords),
    ]);
    const sorter = {
      ...model,
      stages: stages.slice(0, 2),
      output: { kind: "spikes", units: model.output.units },
    };
    const { lfp } = await binnedSpikes(sorter, test, 0.05, () => {}, true);
    expect(onDevice.flat()).toEqual(
      Array.from(lfp.values.subarray(0, 3 * bins), (level) => (Number.isNaN(level) ? GAP : level)),
    );
    expect(
      onDevice.flatMap((row, bin) => (row.includes(GAP) ? [[bin, row.indexOf(GAP)]] : [])),
    ).toEqual([
      [10, 1],
      [11, 1],
    ]);
    const own = samples.subarray(3 * 1500, 3 * 2250).filter((_, at) => at % 3 === 0);
    expect(Math.abs(onDevice[2][0] - own.reduce((sum, sample) => sum + sample) / 750)).toBeLessThan(
      30,
    );
  });

  it("is the same for any build, block, threads or resumption", async () => {
    const whole = await VoltagePipeline.load(model);
    const { values } = whole.push(samples);
    let [saved, pieces] = [model, []];
    for (const [at, engine] of ["scalar", threadedEngine(2), "simd"].entries()) {
      const pipeline = await VoltagePipeline.load(saved, { engine, block: [7, 2000, 333][at] });
      pieces = [
        ...pieces,
        ...pipeline.push(samples.subarray(3 * 10_001 * at, 3 * 10_001 * (at + 1))).values,
      ];
      saved = pipeline.save();
      pipeline.close();
    }
    expect(pieces).toEqual(values);
    expect(encodeModel(saved)).toEqual(encodeModel(whole.save()));
  });

  it.each(ENGINES)("stays in its memory from wild state on %s", async (engine) => {
    const { machine, firstStray } = await guarded(withWildState(model, 1), 1000, engine);
    for (let first = 0; first < 9000; first += 3000) {
      machine.input.set(samples.subarray(first, first + 3000));
      machine.process(1000, MODE_ADAPT);
    }
    expect(firstStray()).toBe(-1);
  });

  it("needs a front end that passes its samples on, unless it is left out", async () => {
    const plain = await fit("threshold+mrine", voltage, { ...UNTRAINED, spikesOnly: true });
    const fused = await fit("threshold+mrine", voltage, UNTRAINED);
    expect((await decodeVoltage(await VoltagePipeline.load(plain), test)).times).toHaveLength(39);
    const mixed = { ...fused, stages: [plain.stages[0], ...fused.stages.slice(1)] };
    await expect(VoltagePipeline.load(mixed)).rejects.toThrow("does not pass on the samples");
  });
});
