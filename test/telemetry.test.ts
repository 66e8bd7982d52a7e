// The device's side, and the protocol, with no network.
import { generateKeyPairSync } from "node:crypto";
import { cpSync, mkdirSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { VoltagePipeline, fit } from "../host/index.ts";
import { Random } from "../host/math/random.ts";
import { formatRows } from "../host/io/csv/format.ts";
import { Archive } from "../host/station/archive.ts";
import { openDatabase } from "../host/station/database.ts";
import { Fleet } from "../host/station/fleet.ts";
import { Intake } from "../host/station/intake.ts";
import { Store } from "../host/station/store.ts";
import { loadControlled } from "../host/run/kinds.ts";
import { Gate, MODEL_BYTES_MAX, signCommand } from "../host/telemetry/commands.ts";
import {
  PROBE,
  readFrame,
  readHeader,
  tryToRead,
  writeFrame,
  writeHeader,
} from "../host/telemetry/frame.ts";
import { ResultReader, addResults } from "../host/telemetry/results.ts";
import { Sender } from "../host/telemetry/sender.ts";
import { Spool } from "../host/telemetry/spool.ts";
import { reaching, wires } from "./support/arrays.ts";
import { ManualClock } from "./support/clock.ts";
import { scratchFolder } from "./support/data.ts";
import { record } from "./support/sorting.ts";
import { ci } from "./support/tiers.ts";

const path = scratchFolder();
const folder = (name) => (mkdirSync(path(name), { recursive: true }), path(name));
const DESCRIPTION = {
  method: "snn",
  model: "0",
  ram_bytes: 1,
  channels: 1,
  sample_rate: 30_000,
  bin_s: 0.064,
  names: ["x", "y"],
  mean: [3.7, -1e-4],
  deviation: [81.3, 2e-6],
  amplitude_scales: [0.37],
};
const frameOf = (sequence, boot = 7) =>
  writeFrame(boot, sequence, [
    { type: "bins", body: { firstBin: sequence, scores: [sequence, -1] } },
  ]);

function framesIn(spool) {
  const frames = [];
  for (let next = spool.next(); next; next = spool.next()) frames.push(next.frame);
  return frames;
}

describe("frames", () => {
  it("give back the text that run prints, whatever the times", () => {
    const rows = fc.array(
      fc.tuple(
        fc.constantFrom(0.064, 0.064, 0.064, 0.0641, 7),
        fc.integer({ min: -2e9, max: 2e9 }),
      ),
      { minLength: 1 },
    );
    fc.assert(
      fc.property(fc.constantFrom(0, 6.4, -3.21, 1.7e9 + 0.123), rows, (start, steps) => {
        const times = steps.map(([step]) => (start += step));
        const values = steps.flatMap(([, score]) =>
          DESCRIPTION.mean.map((mean, at) => mean + (score / 4096) * DESCRIPTION.deviation[at]),
        );
        const spikes = steps.map(([, sample], at) => ({
          sample,
          unit: 0,
          amplitude: 0.37 * (at + 1),
        }));
        const records = [];
        addResults(records, { times, values, spikes }, DESCRIPTION);
        const back = new ResultReader(DESCRIPTION).read(
          readFrame(writeFrame(1, 2, records)).records,
        );
        expect([formatRows(back.times, back.values), back.spikes]).toEqual([
          formatRows(times, values),
          spikes,
        ]);
      }),
      { seed: 1 },
    );
  });

  it("take 17 bytes for a row of two", () => {
    const records = [];
    addResults(records, { times: [0.64], values: [50, -1e-4 + 1e-6], spikes: [] }, DESCRIPTION);
    expect(writeFrame(1, 2, records)).toHaveLength(17);
  });

  it("of any bytes are read or refused, and never throw otherwise", () => {
    const outcomes = new Set();
    fc.assert(
      fc.property(fc.nat(9), fc.uint8Array({ maxLength: 40 }), (type, body) => {
        const frame = tryToRead(
          readFrame,
          Buffer.concat([writeFrame(1, 2, []), Buffer.of(type, body.length), body]),
        );
        outcomes.add(frame && new ResultReader(DESCRIPTION).read(frame.records) && "read");
      }),
      { seed: 1, numRuns: 3000 },
    );
    expect(outcomes.size).toBe(2);
  });
});

describe("the spool", () => {
  it("gives whole frames only, wherever its file was cut, and goes on after them", () => {
    const frames = [0, 1, 2].map((sequence) => frameOf(sequence));
    const first = new Spool(folder("whole"), 2 ** 20);
    frames.forEach((frame) => first.append(frame, 0));
    first.close();
    const [name] = readdirSync(path("whole"));
    const file = readFileSync(path(`whole/${name}`));
    for (let length = 0; length <= file.length; length++) {
      writeFileSync(`${folder(`cut-${length}`)}/${name}`, file.subarray(0, length));
      const spool = new Spool(path(`cut-${length}`), 2 ** 20);
      spool.append(frameOf(0, 8), 0);
      const whole = Math.max(Math.floor((length - 8) / (8 + frames[0].length)), 0);
      expect(framesIn(spool)).toEqual([...frames.slice(0, whole), frameOf(0, 8)]);
      spool.close();
    }
  });

  it("never passes its size on the disk", () => {
    const spool = new Spool(folder("bounded"), 2 ** 14);
    for (let sequence = 0; spool.append(frameOf(sequence), 0); sequence++);
    const sizes = readdirSync(path("bounded")).map(
      (name) => readFileSync(path(`bounded/${name}`)).length,
    );
    expect(sizes.reduce((sum, size) => sum + size)).toBeCloseTo(2 ** 14 - 50, -2);
    spool.close();
  });

  it("of version 1 opens whole, and a newer one is refused", () => {
    cpSync("test/fixtures/v1-spool", path("v1"), { recursive: true });
    const { times } = new ResultReader(undefined).read(
      framesIn(new Spool(path("v1"), 2 ** 20)).flatMap((frame) => readFrame(frame).records),
    );
    expect([times.length, times.at(-1)]).toEqual([50, expect.closeTo(0.49)]);
    writeFileSync(path("v1/00000009.spool"), Buffer.from("SPKS\x02\0\0\0"));
    expect(() => new Spool(path("v1"), 2 ** 20)).toThrow("newer Spikelet");
  });
});

it.each([1, 2, 3])(
  "a link that loses, doubles and reorders leaves each frame once and in order (seed %i)",
  async (seed) => {
    const random = new Random(seed);
    const database = await openDatabase(":memory:");
    const archive = new Archive(database);
    const clock = new ManualClock();
    const [store, fleet] = [new Store(database, clock), new Fleet(archive, clock)];
    const intake = new Intake(store, archive, fleet, clock, () => {});
    const [up, down] = [[], []];
    const carry = (queue, message) => {
      for (let copies = [0, 2][random.below(12)] ?? 1; copies > 0; copies--)
        queue.splice(queue.length - Number(random.below(20) === 0), 0, message);
      return true;
    };
    const spool = new Spool(folder(`lossy-${seed}`), 2 ** 16);
    const sender = new Sender(spool, (frame) => carry(up, frame), clock);
    intake.publish = (_, message) => carry(down, message);
    const frames = [7, 8].flatMap((boot) =>
      Array.from({ length: 60 }, (_, sequence) => frameOf(sequence, boot)),
    );

    for (let next = 0; next < frames.length || !sender.isDone;) {
      if (next < frames.length) spool.append(frames[next++], 0);
      sender.pump();
      sender.probe();
      up.splice(0).forEach((frame) => intake.receive("spikelet/a/frames", frame));
      intake.commit();
      if (down.length === 0) await clock.advance(100);
      down.splice(0).forEach((message) => sender.confirm(readHeader(message)));
    }
    spool.close();
    const stored = database.prepare("SELECT bytes FROM frames ORDER BY id").pluck().all();
    expect(stored.map((bytes) => Buffer.from(bytes).subarray(2))).toEqual(
      frames.map((bytes) => bytes.subarray(2)),
    );
    expect(archive.gapCount("a")).toBe(0);

    intake.receive(
      "spikelet/a/frames",
      writeHeader({ flags: PROBE, round: 0, boot: 9, sequence: 5 }),
    );
    intake.commit();
    expect(archive.runs("a")).toHaveLength(2);
  },
);

describe("the gate", () => {
  const [ours, theirs] = [0, 1].map(() => generateKeyPairSync("ed25519"));
  const COMMAND = { action: "push", device: "a", nonce: "n", number: 5 };
  const signed = (changes = {}, key = ours.privateKey, payload = Buffer.from("model")) =>
    signCommand({ ...COMMAND, ...changes }, payload, key);
  const gate = () => new Gate(ours.publicKey, "a", "n");

  it("passes a command once, and none older", () => {
    const own = gate();
    expect(own.check(signed())).toEqual({ command: COMMAND, payload: Buffer.from("model") });
    expect([5, 4].map((number) => own.check(signed({ number })).refusal)).toEqual(
      Array(2).fill(expect.stringContaining("replayed")),
    );
  });

  it("refuses any altered byte", () => {
    const message = signed();
    const passed = [...message.keys()].filter(
      (at) => "command" in gate().check(Buffer.from(message).fill(message[at] ^ 1, at, at + 1)),
    );
    expect(passed).toEqual([]);
  });

  it.each([
    ["unsigned", Buffer.from(JSON.stringify(COMMAND))],
    ["another key", signed({}, theirs.privateKey)],
    ["another device", signed({ device: "b" })],
    ["another device or run", signed({ nonce: "m" })],
    ["oversized", signed({}, ours.privateKey, Buffer.alloc(MODEL_BYTES_MAX + 5000))],
  ])("refuses: %s", (reason, message) => expect(gate().check(message).refusal).toContain(reason));
});

ci.it(
  "a chain that is swapped in mid-bin keeps its bins, and the times of its spikes",
  async () => {
    const { voltage, samples } = record(reaching(wires(1, { seconds: 10, sampleRate: 15_000 })));
    const model = await fit("comp+kalman", voltage);
    const plain = (await VoltagePipeline.load(model)).push(samples);
    const steered = await loadControlled(model, {});
    const parts = [];
    for (const [from, until] of [
      [0, 40_003],
      [40_003, 75_010],
      [75_010, undefined],
    ]) {
      parts.push(steered.push(samples.subarray(from, until)));
      await steered.swap(from === 0 ? model : steered.save());
    }
    const values = parts.flatMap((part) => part.values);
    expect(values).toHaveLength(plain.values.length);
    expect(values.at(-1)).toBeCloseTo(plain.values.at(-1), 0);
    const known = new Set(plain.spikes.map(({ sample }) => sample));
    expect(
      parts.flatMap((part) => part.spikes).filter(({ sample }) => known.has(sample)).length,
    ).toBeGreaterThan(0.99 * known.size);
  },
);
