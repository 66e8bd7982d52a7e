import { existsSync, mkdirSync, readFileSync, readdirSync, rmSync } from "node:fs";
import { dirname } from "node:path";
import { PassThrough } from "node:stream";
import { describe, expect, it, vi } from "vitest";
import { excerptOf, lengthsOf } from "../host/deploy/excerpt.ts";
import {
  EegPipeline,
  InputError,
  Pipeline,
  VoltagePipeline,
  decode,
  decodeEeg,
  decodeModel,
  eegOf,
  encodeCheckpoint,
  encodeModel,
  inUnitsOf,
  sort,
  trace,
  voltageOf,
} from "../host/index.ts";
import { openOutlet } from "../host/io/files/outlet.ts";
import { kindFor } from "../host/io/kinds.ts";
import { binStreamOf } from "../host/io/stream.ts";
import { samplesOf } from "../host/io/voltage/memory.ts";
import { channelsOf } from "../host/model/ends.ts";
import { validateModel } from "../host/model/validate.ts";
import { loadControlled, sourceOf } from "../host/run/kinds.ts";
import { Session } from "../host/run/session.ts";
import { tableSink } from "../host/run/sinks/table.ts";
import { Updates } from "../host/telemetry/updates.ts";
import { ManualClock } from "./support/clock.ts";
import { scratchFolder } from "./support/data.ts";
import { countsFor, linesFor, stored } from "./support/streams.ts";

const path = scratchFolder();
const model = stored("snn-lean");
const lines = linesFor(model, 400);
const rowsIn = (file: string) => readFileSync(file, "utf8").split("\n").length - 2;
const until = (check: () => unknown) => vi.waitUntil(check, { interval: 2, timeout: 20_000 });

/** The model once it has learned from so many bins. */
async function learnedFrom(bins: number) {
  const pipeline = await Pipeline.load(model);
  const cells = lines.slice(1, 1 + bins).map((line) => line.split(",").slice(1).map(Number));
  const channels = model.input.channelNames.length;
  for (const row of cells) pipeline.step(row.slice(0, channels), row.slice(channels));
  return Buffer.from(encodeModel(pipeline.save()));
}

/** Runs a session that learns from a stream which the test feeds, in a folder of its own. */
async function live(name: string, options = {}, sinks = []) {
  mkdirSync(path(name));
  const [output, save] = [path(`${name}/out.csv`), path(`${name}/saved.spikelet`)];
  const [input, clock, warnings] = [new PassThrough(), new ManualClock(), []];
  const pipeline = await loadControlled(model, { learn: true });
  const onWarning = (warning) => warnings.push(warning);
  const session = new Session(pipeline, { save, clock, onWarning, ...options });
  let bins = 0;
  const counting = { write: ({ times }) => void (bins += times.length) };
  const source = sourceOf(pipeline, binStreamOf(input, "a stream", {}, model), { learn: true });
  const table = tableSink(openOutlet(output), model.output, {});
  const ended = session.run(source, [table, counting, ...sinks]).catch((error) => error);
  let sent = 0;
  /** Resolves once the stream has had so many bins in all, and they have been run. */
  async function feed(total: number) {
    input.write(lines.slice(sent, (sent = total + 1)).join(""));
    await until(() => bins === total);
  }
  return { session, input, clock, warnings, output, save, ended, feed };
}

describe("a live stream", () => {
  const [time, ...counts] = lines[301].trim().split(",");
  it.each([
    ["a cut line", lines[301].slice(0, 12), /line 302/],
    ["a NaN", `${[time, "NaN", ...counts.slice(1)]}\n`, /line 302/],
    ["a time that steps back", lines[7], /line 302/],
    ["binary data", "\0\0\0", /binary data/],
  ])(
    "that ends in %s keeps its output and its learning, and says so",
    async (name, last, cause) => {
      const { input, output, save, ended, feed } = await live(name);
      await feed(300);
      input.end(last);
      const error = await ended;
      expect(error).toBeInstanceOf(InputError);
      expect(error.message).toMatch(cause);
      expect(error.message).toContain(`Everything so far is kept in ${save} and ${output}.`);
      expect(rowsIn(output)).toBe(300);
      expect(readFileSync(save)).toEqual(await learnedFrom(300));
    },
  );

  it("keeps them after only a few lines, too", async () => {
    const { input, output, save, ended, feed } = await live("brief");
    await feed(3);
    input.end("10,1,2\n");
    expect((await ended).message).toMatch(/line 5.* kept in/);
    expect([rowsIn(output), readFileSync(save)]).toEqual([3, await learnedFrom(3)]);
  });

  it("leaves nothing if it never was the model's input", async () => {
    const { input, ended } = await live("wrong");
    const slow = lines.slice(1, 30).map((line, bin) => line.replace(/^[^,]*/, String(bin)));
    input.end([lines[0], ...slow].join(""));
    expect((await ended).message).toMatch(/bin width is 1 s/);
    expect(readdirSync(path("wrong"))).toEqual([]);
  });

  it("has its output in place once it has settled, where a kill cannot lose it", async () => {
    const { session, output, ended, feed } = await live("settled");
    await feed(20);
    expect(existsSync(output)).toBe(false);
    await feed(399);
    expect(rowsIn(output)).toBe(399);
    session.stop();
    expect(await ended).toMatchObject({ bins: 399 });
  });

  it("keeps its output, and its model elsewhere, if the model cannot be saved", async () => {
    const { input, output, save, ended, feed } = await live("unsaved");
    await feed(50);
    mkdirSync(save);
    input.end();
    const [, rescued] =
      /What it was to hold is kept in (\S+)\. Everything so far is kept in \S+out.csv\.$/.exec(
        (await ended).message,
      );
    expect([rowsIn(output), readFileSync(rescued)]).toEqual([50, await learnedFrom(50)]);
    rmSync(dirname(rescued), { recursive: true });
  });

  it("keeps its learning and its other outputs if one sink fails", async () => {
    let written = 0;
    const full = {
      write() {
        if (++written >= 40) throw new InputError("The disk is full.");
      },
    };
    const { input, output, save, ended } = await live("full", {}, [full]);
    input.write(lines.join(""));
    expect((await ended).message).toMatch(/^The disk is full\. Everything so far/);
    expect([rowsIn(output), readFileSync(save)]).toEqual([40, await learnedFrom(40)]);
  });

  it("stops and saves while a sink is stalled", async () => {
    const stalled = { write: () => new Promise(() => {}) };
    const { session, clock, warnings, save, ended, feed } = await live("stalled", {}, [stalled]);
    await feed(1);
    session.stop();
    await clock.advance(1000);
    expect(await ended).toMatchObject({ bins: 1 });
    expect(readFileSync(save)).toEqual(await learnedFrom(1));
    expect(warnings).toContainEqual(expect.stringContaining("stalled"));
  });
});

it("runs a file to its end for --save, though the output's reader has gone", async () => {
  const recording = kindFor(model).imitate(model, 5000);
  const binsWith = async (options) => {
    const pipeline = await Pipeline.load(model);
    const gone = { isClosed: true, write() {} };
    const source = sourceOf(pipeline, recording, {});
    return (await new Session(pipeline, options).run(source, [gone])).bins;
  };
  expect([await binsWith({ save: path("whole.spikelet") }), await binsWith({})]).toEqual([5000, 0]);
});

describe("periodic saves", () => {
  const holds = (file, bytes) => until(() => existsSync(file) && readFileSync(file).equals(bytes));

  it("come on time while the stream is silent, and not again until it has moved", async () => {
    const checkpoint = path("periodic.checkpoint");
    const { session, clock, save, ended, feed } = await live("periodic", {
      saveEvery: 60,
      checkpoint,
    });
    await feed(100);
    await clock.advance(59_999);
    expect(existsSync(save)).toBe(false);
    await clock.advance(1);
    const learned = await learnedFrom(100);
    await holds(save, learned);
    await holds(checkpoint, encodeCheckpoint(decodeModel(learned)));
    rmSync(save);
    await clock.advance(3_600_000);
    await feed(150);
    expect(existsSync(save)).toBe(false);
    await clock.advance(60_000);
    await holds(save, await learnedFrom(150));
    session.stop();
    await ended;
  });

  it("that fail are warned of once, and decoding goes on", async () => {
    const { session, clock, warnings, save, ended, feed } = await live("failing", { saveEvery: 1 });
    mkdirSync(save);
    for (const bins of [10, 20, 30]) {
      await feed(bins);
      await clock.advance(1000);
    }
    expect(warnings).toEqual([expect.stringMatching(/is a folder.* The run goes on/)]);
    rmSync(save, { recursive: true });
    session.stop();
    expect(await ended).toMatchObject({ bins: 30 });
    expect(readFileSync(save)).toEqual(await learnedFrom(30));
  });

  it("never hold a model that is on trial, and hold a confirmed one at once", async () => {
    const { session, clock, save, ended, feed } = await live("trial", { saveEvery: 1 });
    const updates = new Updates(session, path("trial/pushed.spikelet"));
    await feed(30);
    await updates.begin(encodeModel({ ...model, provenance: { pushed: true } }), 60, () => {});
    await feed(60);
    await clock.advance(1000);
    await holds(save, await learnedFrom(30));
    await updates.confirm();
    expect(decodeModel(readFileSync(save)).provenance).toEqual({ pushed: true });
    session.stop();
    await ended;
  });
});

it("a session takes a file at its own pace, by the clock that it is given", async () => {
  const [clock, pipeline, taken] = [new ManualClock(), await Pipeline.load(model), []];
  const source = sourceOf(pipeline, countsFor(model, 5), { isPaced: true });
  const sink = { write: ({ times }) => void taken.push(...times.map(() => clock.now())) };
  const ended = new Session(pipeline, { realtime: true, clock }).run(source, [sink]);
  await until(() => taken.length > 0);
  const binMs = 1000 * model.input.binSeconds;
  for (let bin = 1; bin < 5; bin++) {
    await clock.advance(binMs + 1e-6);
    await until(() => taken.length > bin);
  }
  await ended;
  expect(taken.map(Math.round)).toEqual([0, 1, 2, 3, 4].map((bin) => Math.round(bin * binMs)));
});

describe("the library warns as the command does", () => {
  const sorter = stored("hmm");
  const channels = channelsOf(sorter.input);
  const unplugged = voltageOf(new Int16Array(6000 * channels), { ...sorter.input, channels });
  const BLANKED = [expect.stringMatching(/^\d\d[\d.]*% of the signal was blanked/)];

  it("of blanked voltage: in the result, to onWarning, and from the pipeline", async () => {
    const [pipeline, told] = [await VoltagePipeline.load(sorter), []];
    const { warnings } = await sort(pipeline, unplugged, { onWarning: (own) => told.push(own) });
    expect([warnings, told, pipeline.warnings()]).toEqual([BLANKED, BLANKED, BLANKED]);
    const tracer = stored("deconv");
    const flat = voltageOf(new Int16Array(6000), tracer.input);
    expect((await trace(await VoltagePipeline.load(tracer), flat, "lfp")).warnings).toEqual(
      BLANKED,
    );
  });

  it("even if the counter was saved at its largest value, where it then stays", async () => {
    const worn = structuredClone(sorter);
    worn.stages[0].tensors["whitening.blanked"].data[0] = 2 ** 32 - 1;
    const pipeline = await VoltagePipeline.load(worn);
    expect((await sort(pipeline, unplugged)).warnings).toEqual(BLANKED);
    expect(pipeline.counters()["frontend.whitening.blanked"]).toBe(2 ** 32 - 1);
  });

  it("of voltage that was rescaled by its noise", async () => {
    const samples = await samplesOf(kindFor(sorter).imitate(sorter, 60_000));
    const times = (factor) =>
      voltageOf(
        Float32Array.from(samples, (sample) => factor * sample),
        { ...sorter.input, channels },
      );
    expect((await inUnitsOf(times(20.5), sorter)).warnings).toEqual([
      expect.stringContaining("other units"),
    ]);
    expect((await inUnitsOf(times(20.5), sorter, 20.5)).warnings).toEqual([]);
  });

  it("of fractional counts, and of nothing in a healthy run", async () => {
    const wiener = stored("wiener");
    const whole = countsFor(wiener, 50);
    const halved = {
      ...whole,
      counts: { ...whole.counts, values: whole.counts.values.map((own) => own / 2) },
    };
    expect(decode(await Pipeline.load(wiener), whole).warnings).toEqual([]);
    expect(decode(await Pipeline.load(wiener), halved).warnings).toEqual([
      expect.stringMatching(/\d+ fractional ones were rounded/),
    ]);
  });

  it("of EEG in other units, that is too short", async () => {
    const eeg = stored("psdnorm-bandpower");
    const samples = await samplesOf(kindFor(eeg).imitate(eeg, 100));
    const volts = eegOf(
      samples.map((sample) => sample * 1e-6),
      eeg.input,
    );
    const { warnings } = await decodeEeg(await EegPipeline.load(eeg), volts);
    expect(warnings.slice(0, 2)).toEqual([
      expect.stringContaining("ended before a window"),
      expect.stringContaining("give --scale"),
    ]);
  });
});

describe("a model whose checksum is right and whose description is absurd", () => {
  it.each([
    ["hmm", ["input", "sampleRate"], [1e12, 1e-3]],
    ["hmm", ["output", "units", 0, "rateHz"], [1e12]],
    ["hmm", ["output", "units", 0, "channel"], [1e9]],
    ["comp-snn", ["output", "binSeconds"], [1e-9, 1e4, 1e12]],
    ["wiener", ["input", "binSeconds"], [1e-300, 1e12]],
    ["wiener", ["input", "meanCounts", 0], [1e300]],
    ["gopsa", ["input", "sampleRate"], [1e12, 1e-3]],
    ["gopsa", ["output", "windowSeconds"], [1e12]],
  ])("is refused: %s, %j", (name, keys, values) => {
    for (const value of values) {
      const absurd = stored(name);
      keys.slice(0, -1).reduce((own, key) => own[key], absurd)[keys.at(-1)] = value;
      expect(() => validateModel(absurd, "It")).toThrow(/^It is not a valid model/);
    }
  });

  it("or else can be imitated, whatever its other figures", async () => {
    for (const name of ["wiener", "hmm", "gopsa"]) {
      for (const value of [1e-30, 1e30]) {
        const odd = stored(name);
        odd.input.scale = value;
        for (const list of ["meanCounts", "noise", "offsets"]) odd.input[list]?.fill(value);
        const frames = Math.min(lengthsOf(odd).tested, 300);
        const { values, width } = await excerptOf(odd, frames);
        expect(values).toHaveLength(frames * width);
      }
    }
  });
});
