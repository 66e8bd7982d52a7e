import { spawnSync } from "node:child_process";
import { cpSync, readFileSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import Sqlite from "libsql";
import mqtt from "mqtt";
import { describe, expect, it } from "vitest";
import { exportModel, fit, saveModel } from "../../host/index.ts";
import { writeFrame } from "../../host/telemetry/frame.ts";
import { reaching, wires } from "../support/arrays.ts";
import { sowChaos } from "../support/chaos.ts";
import { spikelet } from "../support/cli.ts";
import { scratchFolder } from "../support/data.ts";
import { prepareDevices, routeOf } from "../support/devices.ts";
import { SMALL, saveEdf, simulatePerson } from "../support/eeg.ts";
import {
  Link,
  Running,
  StationProcess,
  eventually,
  freePort,
  launch,
  startMosquitto,
} from "../support/processes.ts";
import { record } from "../support/sorting.ts";
import { ARM64_NODE, runIn } from "../support/tools.ts";

const path = scratchFolder();
const { model, run, linkOf, startDevice } = await prepareDevices(path);
const station = await StationProcess.start(path("data"));
const outputsOf = (id, own = station) => own.text(routeOf(id, "/outputs.csv"));

const { voltage, samples } = record(reaching(wires(1, { seconds: 5, sampleRate: 15_000 })));
const chain = await fit("comp+kalman", voltage);
await saveModel(chain, path("chain"));
await saveModel(await fit("comp", voltage), path("sorter"));
writeFileSync(path("raw"), Buffer.from(samples.buffer));
const people = [1, 2].flatMap((seed) => simulatePerson(seed, { seconds: 12 }));
for (const method of ["tokenizer", "gopsa"])
  await saveModel(await fit(method, people, SMALL[method]), path(method));
await saveEdf(path("eeg.edf"), people[0]);

describe("outputs.csv is the device's own output", () => {
  it.each([
    ["a decoder that learns", [...run, "--learn", "--from", "3s"]],
    ["a sorter", [path("sorter"), path("raw"), "--dtype", "int16", "--learn"]],
    ["a chain", [path("chain"), path("raw"), "--dtype", "int16"]],
    ["tokens of EEG", [path("tokenizer"), path("eeg.edf")]],
    ["gopsa as it calibrates", [path("gopsa"), path("eeg.edf"), "--mean", "0.3"]],
    ["'; DROP TABLE frames; -- =+/#%<b>", [...run, "--until", "1s"]],
  ])("%s", async (id, args) => {
    const device = launch(["run", ...args, ...linkOf(station.mqttUrl, id)]);
    expect(await device.ended).toBe(0);
    expect(device.stdout).toBe(spikelet(["run", ...args]).stdout);
    expect(await outputsOf(id)).toBe(device.stdout);
  });

  it("after the station alone is killed, twice", async () => {
    const own = await StationProcess.start(path("killed"));
    const device = startDevice(own.mqttUrl, "steady", ["--realtime", "--until", "4s", "--learn"]);
    for (const milliseconds of [1100, 800])
      await sleep(milliseconds)
        .then(() => own.process.stop())
        .then(() => own.restart());
    await device.ended;
    expect(device.stdout.split("\n")).toHaveLength(402);
    expect(await outputsOf("steady", own)).toBe(device.stdout);
  });

  it("from the simulated implant", async () => {
    await launch([
      "simulate",
      "--counts",
      "--reaches",
      "2",
      "--after",
      "0",
      ...linkOf(station.mqttUrl, "sim"),
    ]).ended;
    expect(await outputsOf("sim")).toMatch(/^time_s,velocity_x,velocity_y\n0,.*\n0.01,(.*\n){500}/);
  });

  it("from the Pi's bundle on arm64", async () => {
    await exportModel(model, "pi", path("pi"));
    const args = [
      path("pi/spikelet.mjs"),
      "run",
      ...run,
      "--until",
      "1s",
      ...linkOf(station.mqttUrl, "pi"),
    ];
    const device = new Running(ARM64_NODE[0], [...ARM64_NODE.slice(1), ...args]);
    expect(await device.ended, device.stderr).toBe(0);
    expect(await outputsOf("pi")).toBe(device.stdout);
  });
});

describe("a device", () => {
  it("is shown online with its health, and offline by its last will", async () => {
    const device = startDevice(station.mqttUrl, "=mortal", ["--realtime", "--learn"]);
    const { health, rates_hz } = await eventually(async () => {
      const detail = await station.json(routeOf("=mortal"));
      return detail.online && detail.rates_hz.length > 0 && detail;
    });
    expect([health.learning, health.error_permille > 0, rates_hz.length]).toEqual([1, true, 12]);
    expect(await station.text("metrics")).toContain('spikelet_device_online{device="=mortal"} 1');
    expect(await station.text("api/devices.csv")).toContain("\n'=mortal,true,");
    const second = startDevice(station.mqttUrl, "=mortal");
    expect([await second.ended, second.stderr]).toEqual([
      2,
      expect.stringContaining("is using it"),
    ]);
    await device.stop();
    await eventually(async () => !(await station.json(routeOf("=mortal"))).online);
  });

  it("finishes on a dead link, and its results go later", async () => {
    const link = await Link.to(station.mqttUrl);
    link.isCut = true;
    const device = startDevice(link.url, "late", ["--until", "5s", "--wait", "0.1s"]);
    expect([await device.ended, device.stderr]).toEqual([
      0,
      expect.stringContaining("not confirmed"),
    ]);
    link.close();
    expect(await launch(["resend", ...linkOf(station.mqttUrl, "late")]).ended).toBe(0);
    expect(await outputsOf("late")).toBe(device.stdout);
    expect(readdirSync(linkOf("", "late").at(-1))).toEqual(["device-id"]);
    const thief = launch(["resend", ...linkOf(station.mqttUrl, "late"), "--device-id", "other"]);
    expect([await thief.ended, thief.stderr]).toEqual([
      2,
      expect.stringContaining("is the spool of"),
    ]);
  });

  it("records the gap when its spool is full, and the station shows just what is missing", async () => {
    const link = await Link.to(station.mqttUrl);
    link.isCut = true;
    const device = launch([
      "run",
      run[0],
      "-",
      ...linkOf(link.url, "full"),
      "--spool-size",
      "16KiB",
      "--batch",
      "0",
    ]);
    const send = async (rows) => {
      const before = device.stdout.split("\n").length;
      device.child.stdin.write("0,1,0,2,0,0,1,0,0,3,0,1\n".repeat(rows));
      await eventually(() => device.stdout.split("\n").length >= before + rows);
    };
    await send(2000);
    link.mend();
    await eventually(async () => (await station.json(routeOf("full"))).gap_list[0].until_s);
    await send(100);
    device.child.stdin.end();
    await device.ended;
    link.close();

    const { gap_list: gaps } = await station.json(routeOf("full"));
    expect([gaps.length, device.stderr]).toEqual([1, expect.stringContaining("the station lacks")]);
    const isLost = (row) =>
      parseFloat(row) > gaps[0].from_s - 1e-6 && parseFloat(row) < gaps[0].until_s + 1e-6;
    const rows = device.stdout.split("\n");
    expect((await outputsOf("full")).split("\n")).toEqual(rows.filter((row) => !isLost(row)));
    expect(gaps[0].message).toContain(`${rows.filter(isLost).length} outputs`);
  });
});

it("a station that gets only the end of a spool can read it", async () => {
  const link = await Link.to(station.mqttUrl);
  link.isCut = true;
  const device = startDevice(link.url, "moved", [
    "--until",
    "3s",
    "--wait",
    "0",
    "--batch",
    "0",
    "--spool-size",
    "16KiB",
  ]);
  await device.ended;
  link.close();
  rmSync(`${linkOf("", "moved").at(-1)}/00000001.spool`);
  await launch(["resend", ...linkOf(station.mqttUrl, "moved")]).ended;
  const rest = (await outputsOf("moved")).replace(/.*\n/, "");
  expect([
    rest.length > 3000,
    device.stdout.endsWith(rest),
    (await station.json(routeOf("moved"))).gaps,
  ]).toEqual([true, true, 1]);
});

describe("the station", () => {
  it("drops and counts what is malformed, huge, flooding or foreign, while another device goes on", async () => {
    const own = await StationProcess.start(path("pestered"));
    const device = startDevice(own.mqttUrl, "good", ["--realtime", "--until", "2s"]);
    const pester = async (topic, messages) => {
      const client = await mqtt.connectAsync(own.mqttUrl, { clientId: "pest", reconnectPeriod: 0 });
      client.on("error", () => {}).stream.setMaxListeners(0);
      for (const message of messages) client.publish(topic, message);
      await new Promise((resolve) => client.once("close", resolve).end());
    };
    await pester("spikelet/pest/frames", [
      "",
      "nonsense",
      Buffer.concat([writeFrame(1, 0, []), Buffer.alloc(400_000, Buffer.of(5, 0))]),
      Buffer.concat([writeFrame(1, 0, []), Buffer.of(2, 99)]),
      Buffer.alloc(600_000),
    ]);
    await pester("spikelet/pest/frames", [Buffer.alloc(3_000_000)]);
    await pester("spikelet/good/frames", [writeFrame(1, 0, [])]);
    await pester(
      "spikelet/pest/frames",
      Array.from({ length: 20_000 }, (_, sequence) => writeFrame(1, sequence, [])),
    );
    await device.ended;
    expect(await outputsOf("good", own)).toBe(device.stdout);
    const { dropped } = await own.json("api/status");
    expect(dropped).toMatchObject({ malformed: 4, huge: 2, foreign: 1, flood: expect.any(Number) });
    expect(await own.text("metrics")).toContain('spikelet_dropped_frames_total{reason="huge"} 2');
  });

  it.runIf(process.platform === "linux")(
    "confirms nothing on a full disk, says so, and recovers",
    async () => {
      const own = await StationProcess.start(path("cramped"));
      const limit = (bytes) =>
        spawnSync("prlimit", [`--pid=${own.process.child.pid}`, `--fsize=${bytes}:`]);
      limit(statSync(path("cramped/station.sqlite-wal")).size);
      const device = startDevice(own.mqttUrl, "patient", ["--until", "5s", "--wait", "1.5s"]);
      await device.ended;
      expect(device.stderr).toContain("not confirmed");
      expect([(await own.json("api/status")).problem, own.process.stderr]).toEqual(
        Array(2).fill(expect.stringContaining("cannot be written (disk I/O error)")),
      );
      limit("unlimited");
      await launch(["resend", ...linkOf(own.mqttUrl, "patient")]).ended;
      expect([await outputsOf("patient", own), (await own.json("api/status")).problem]).toEqual([
        device.stdout,
        null,
      ]);
    },
  );

  it("removes what is older than --keep", async () => {
    cpSync("test/fixtures/v1-station.sqlite", path("brief/station.sqlite"));
    const database = new Sqlite(path("brief/station.sqlite"));
    database.exec(`UPDATE frames SET received_ms = ${Date.now() - 7_200_000}`);
    database.close();
    const own = await StationProcess.start(path("brief"), "--keep", "3h");
    expect(await outputsOf("rig", own)).toBe(readFileSync("test/fixtures/v1-station.csv", "utf8"));
    await own.process.stop();
    const stricter = await StationProcess.start(path("brief"), "--keep", "1h");
    await eventually(async () => (await outputsOf("rig", stricter)).includes("No results"));
  });

  it("opens a database of version 1 whole, and refuses a newer one", async () => {
    cpSync("test/fixtures/v1-station.sqlite", path("v1/station.sqlite"));
    const own = await StationProcess.start(path("v1"));
    expect(await outputsOf("rig", own)).toBe(readFileSync("test/fixtures/v1-station.csv", "utf8"));
    await own.process.stop("SIGINT");
    const database = new Sqlite(path("v1/station.sqlite"));
    database.exec("PRAGMA user_version = 99");
    database.close();
    await expect(own.restart()).rejects.toThrow("newer than this Spikelet");
  });
});

describe("with Mosquitto", () => {
  it("kills and a cut link leave every spooled frame stored once, in order", async () => {
    const { spooled, stored } = await sowChaos(path("chaos"), {
      run,
      seed: 1,
      rounds: 2,
      cutSeconds: 2,
    });
    expect(spooled.length).toBeGreaterThan(500);
    expect(stored).toEqual(spooled);
  });

  it("two stations split a fleet", async () => {
    const port = await freePort();
    await startMosquitto(path(), port);
    const broker = `mqtt://127.0.0.1:${port}`;
    const halves = await Promise.all(
      [1, 2].map((index) =>
        StationProcess.start(path(`half-${index}`), "--broker", broker, "--share", `${index}/2`),
      ),
    );
    const ids = ["a", "b", "d", "e"];
    const devices = ids.map((id) => startDevice(broker, id, ["--until", "1s"]));
    await Promise.all(devices.map(({ ended }) => ended));
    const owned = await Promise.all(
      halves.map(async (half) => (await half.json("api/devices")).map(({ id }) => id)),
    );
    expect([owned.flat().sort(), owned[0].length]).toEqual([ids, 2]);
    for (const [index, half] of halves.entries())
      expect(await outputsOf(owned[index][0], half)).toBe(devices[0].stdout);
  });
});

describe("the gateway, from the Cortex-M4 image", () => {
  it("forwards what the host computes, through a serial port, and shows damage as a gap", async () => {
    const own = await StationProcess.start(path("behind"));
    await exportModel(chain, "cortex-m4", path("m4"));
    const pushes = Array.from({ length: 1500 }, (_, hop) =>
      Buffer.concat([Buffer.of(80, 2, 16), Buffer.from(samples.buffer, 32 * hop, 32)]),
    );
    writeFileSync(path("m4/self-test.in"), Buffer.concat([...pushes, Buffer.from("Q")]));
    runIn(path("m4"), ["make", "frames.bin"]);
    const line = readFileSync(path("m4/frames.bin"));
    const onHost = spikelet([
      "run",
      path("chain"),
      path("raw"),
      "--dtype",
      "int16",
      "--until",
      "1.6s",
      "--save",
      path("rest"),
    ]);

    const port = new Running("python3", [
      "-u",
      "-c",
      "import os, pty\nours, theirs = pty.openpty()\nprint(os.ttyname(theirs))\nwhile data := os.read(0, 999): os.write(ours, data)",
    ]);
    const gateway = launch([
      "gateway",
      (await eventually(() => port.stdout)).trim(),
      ...linkOf(own.mqttUrl, "m4"),
    ]);
    await eventually(async () => (await own.json(routeOf("m4"))).online);
    port.child.stdin.write(line);
    await eventually(async () => (await outputsOf("m4", own)) === onHost.stdout);
    expect((await own.text(routeOf("m4", "/spikes.csv"))).split("\n").length).toBeGreaterThan(80);
    expect([await gateway.stop("SIGINT"), (await own.json(routeOf("m4"))).health.steps]).toEqual([
      0, 938,
    ]);

    writeFileSync(path("damaged"), line.fill(0, line.length >> 1, (line.length >> 1) + 40));
    await launch(["gateway", path("damaged"), ...linkOf(own.mqttUrl, "noisy")]).ended;
    expect((await own.json(routeOf("noisy"))).gap_list).toMatchObject([
      { message: expect.stringContaining("serial line") },
    ]);
  });
});
