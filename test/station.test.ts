// A station in this process, on a clock that the test advances. test/ci has those of whole processes.
import { once } from "node:events";
import { cpSync, readFileSync, statSync } from "node:fs";
import { get } from "node:http";
import Sqlite from "libsql";
import mqtt from "mqtt";
import { afterAll, describe, expect, it, onTestFinished, vi } from "vitest";
import { Database, openDatabase } from "../host/station/database.ts";
import { control, startStation } from "../host/station/index.ts";
import { readHeader, writeFrame } from "../host/telemetry/frame.ts";
import { ManualClock } from "./support/clock.ts";
import { scratchFolder } from "./support/data.ts";

const path = scratchFolder();
const DAY_MS = 86_400_000;
const DESCRIPTION = {
  type: "description",
  body: {
    ...{ method: "wiener", model: "m", ram_bytes: 1, channels: 1, sample_rate: null, bin_s: 1 },
    ...{ names: ["x"], mean: [0], deviation: [4096], amplitude_scales: [] },
  },
};
const bins = (firstBin, scores) => ({ type: "bins", body: { firstBin, scores } });
const note = (message) => ({ type: "event", body: { kind: "note", message } });

/** A station, and the connection of a device called rig. */
async function start(name, options = {}) {
  const clock = new ManualClock();
  const ports = { mqttPort: 0, httpPort: 0 };
  const station = await startStation({ data: path(name), ...ports, clock, ...options });
  const client = await mqtt.connectAsync(station.mqttUrl, { clientId: "rig", reconnectPeriod: 0 });
  client.stream.setMaxListeners(0);
  onTestFinished(() => (client.end(true), station.close()));
  const confirmed = [];
  client.on("message", (_, bytes) => confirmed.push(readHeader(bytes).sequence));
  await client.subscribeAsync("spikelet/rig/confirm");

  const text = async (route) => (await fetch(`${station.httpUrl}/api/${route}`)).text();
  const json = async (route) => JSON.parse(await text(route));
  /** Resolves once the station has had them. */
  const publish = async (channel, messages) => {
    for (const message of messages) client.publish(`spikelet/rig/${channel}`, message);
    await client.subscribeAsync("spikelet/rig/confirm");
    await clock.advance(0);
  };
  const send = (first, ...frames) =>
    publish(
      "frames",
      frames.map((records, at) => writeFrame(1, first + at, records)),
    );
  /** Lets the next commit come, and waits for its confirmation. */
  const commit = async (sequence) => {
    await clock.advance(100);
    await vi.waitFor(() => expect(confirmed.at(-1)).toBe(sequence), {
      interval: 5,
      timeout: 20_000,
    });
  };
  return { station, clock, confirmed, text, json, publish, send, commit };
}

describe("the station", () => {
  it("confirms frames once they are committed, together, and dates them by its clock", async () => {
    const { clock, confirmed, text, json, send, commit } = await start("batched");
    await send(0, [DESCRIPTION], [bins(0, [5, 6])]);
    await clock.advance(99);
    expect([(await json("devices/rig")).runs, confirmed]).toEqual([[], []]);
    await commit(2);
    expect([confirmed, await text("devices/rig/outputs.csv")]).toEqual([
      [2],
      "time_s,x\n0,5\n1,6\n",
    ]);
    expect(await json("devices/rig")).toMatchObject({
      seen_ms: clock.epoch,
      runs: [{ started_ms: clock.epoch + 100, frames: 2 }],
    });
  });

  it("keeps results only as long as it is told", async () => {
    const { clock, text, send, commit } = await start("brief", { keep: 2 });
    await send(0, [DESCRIPTION, bins(0, [5])]);
    await commit(1);
    await clock.advance(1999);
    expect(await text("devices/rig/outputs.csv")).toBe("time_s,x\n0,5\n");
    await clock.advance(1001);
    expect(await text("devices/rig/outputs.csv")).toContain("No results");
  });

  it("takes a second's allowance of a flood at once, and more as time passes", async () => {
    const { clock, json, send, commit } = await start("flooded");
    await send(0, ...Array(4100).fill([]));
    // The first frame makes the device known, and the last that is taken may overdraw.
    await commit(4002);
    expect((await json("status")).dropped).toEqual({ flood: 98 });
    await clock.advance(1000);
    await send(4002, ...Array(98).fill([]));
    await commit(4100);
  });

  it("confirms nothing that it could not write, and tries again after two seconds", async () => {
    const onWarning = vi.fn();
    const { clock, confirmed, json, send, commit } = await start("failing", { onWarning });
    const other = new Sqlite(path("failing/station.sqlite"));
    other.exec(
      "CREATE TRIGGER refuse BEFORE INSERT ON frames BEGIN SELECT raise(ABORT, 'no room'); END",
    );
    await send(0, [DESCRIPTION]);
    await clock.advance(100);
    expect((await json("status")).problem).toContain("cannot be written (no room)");
    other.exec("DROP TRIGGER refuse");
    other.close();
    await clock.advance(1999);
    await send(0, [DESCRIPTION]);
    await clock.advance(1);
    expect([(await json("status")).dropped, confirmed]).toEqual([{ unstored: 2 }, []]);
    await send(0, [DESCRIPTION]);
    await commit(1);
    expect([(await json("status")).problem, onWarning.mock.calls.length]).toEqual([null, 2]);
  });

  it("numbers commands by its date, and a client waits for an answer as long as it is told", async () => {
    const { station, clock, publish } = await start("commanded");
    await publish("online", [JSON.stringify({ online: true, nonce: "n" })]);
    const waiting = new ManualClock();
    const options = { station: station.httpUrl, wait: 30, clock: waiting };
    let answer;
    const asked = control("rig", { action: "confirm" }, options).then((own) => (answer = own));
    while (!answer) await Promise.race([asked, waiting.advance(5000)]);
    expect([answer.state, answer.command]).toEqual(["sent", clock.epoch]);
    expect(waiting.now()).toBeGreaterThanOrEqual(30_000);
  });
});

describe("the station's database", () => {
  it("gives long results in pages, and leaves no query open that would hold the log", async () => {
    const { station, text, send, commit } = await start("paged");
    const scores = Array.from({ length: 100_000 }, (_, at) => at % 1000);
    const frames = Array.from({ length: 500 }, (_, at) => [
      bins(200 * at, scores.slice(200 * at, 200 * (at + 1))),
    ]);
    await send(0, [DESCRIPTION], ...frames);
    await commit(501);
    const rows = scores.map((score, at) => `${at},${score}\n`);
    expect((await text("devices/rig/outputs.csv")) === `time_s,x\n${rows.join("")}`).toBe(true);

    // The live route replays the last 128 KiB, of these 190 or so.
    const [live] = await once(get(`${station.httpUrl}/api/devices/rig/live`), "response");
    let replayed = "";
    for await (const chunk of live) if (/"times":\[\d+,/.test((replayed += chunk))) break;
    const first = Number(/"times":\[(\d+)/.exec(replayed)[1]);
    expect([first > 30_000, first < 40_000]).toEqual([true, true]);

    // After a clean stop the one file holds everything.
    await station.close();
    expect(statSync(path("paged/station.sqlite-wal"), { throwIfNoEntry: false })?.size ?? 0).toBe(
      0,
    );
    cpSync(path("paged/station.sqlite"), path("copied.sqlite"));
    const copy = await openDatabase(path("copied.sqlite"));
    expect(copy.value("SELECT count(*) FROM frames")).toBe(501);
    copy.close();
  });

  it("gives back any message: with a NUL, or stored as invalid UTF-8", async () => {
    const { json, send, commit } = await start("texts");
    await send(0, [note("a\0b"), note("spoilt")]);
    await commit(1);
    const other = new Sqlite(path("texts/station.sqlite"));
    other.exec("UPDATE events SET message = CAST(x'61FF62' AS TEXT) WHERE message = 'spoilt'");
    other.close();
    const { events } = await json("devices/rig");
    expect(events.map(({ message }) => message)).toEqual(["a\ufffdb", "a\0b"]);
  });

  it("opens a stored one whole, and prunes it when told to", async () => {
    cpSync("test/fixtures/v1-station.sqlite", path("v1/station.sqlite"));
    const { clock, text, json } = await start("v1", { keep: 3600 });
    expect(await text("devices/rig/outputs.csv")).toBe(
      readFileSync("test/fixtures/v1-station.csv", "utf8"),
    );
    clock.epoch = (await json("devices/rig")).seen_ms + DAY_MS;
    await clock.advance(0);
    expect(await text("devices/rig/outputs.csv")).toContain("No results");
  });

  it("syncs every commit of its write-ahead log, and waits for another program's lock", async () => {
    const database = await openDatabase(path("settings.sqlite"));
    const names = ["journal_mode", "synchronous", "foreign_keys", "busy_timeout"];
    expect(names.map((name) => database.value(`PRAGMA ${name}`))).toEqual(["wal", 2, 1, 5000]);
    database.close();
  });

  it("names a full disk as the cause, and keeps nothing of that transaction", () => {
    const database = new Database(new Sqlite(":memory:"));
    database.run("CREATE TABLE frames (bytes)");
    database.value("PRAGMA max_page_count = 4");
    const write = (size) => database.run("INSERT INTO frames VALUES (?)", Buffer.alloc(size));
    expect(() => database.transaction(() => [1, 100_000].forEach(write))).toThrow("disk is full");
    database.transaction(() => write(2));
    expect(database.rows("SELECT length(bytes) AS size FROM frames")).toEqual([{ size: 2 }]);
  });
});

describe("by default", async () => {
  const station = await startStation({ data: path("open"), mqttPort: 0, httpPort: 0 });
  afterAll(station.close);
  const statusOf = async (url, headers = {}) =>
    (await once(get(url, { headers }), "response"))[0].resume().statusCode;

  it.each([
    [200, {}],
    [200, { Origin: station.httpUrl }],
    [403, { Origin: "http://example.org" }],
    [403, { Origin: "http://127.0.0.1:1" }],
    [403, { Origin: "null" }],
    [403, { Host: "example.org" }],
    [403, { Host: "127.0.0.1.example.org" }],
    [403, { "Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "image" }],
  ])("it answers %i to %j", async (status, headers) => {
    expect(await statusOf(`${station.httpUrl}/api/devices`, headers)).toBe(status);
  });

  it("it takes no command that a form could send", async () => {
    const { status } = await fetch(`${station.httpUrl}/api/devices/a/commands`, {
      method: "POST",
      body: "{}",
    });
    expect(status).toBe(415);
  });
});
