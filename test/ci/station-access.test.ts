// What the station refuses.
import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync, statSync } from "node:fs";
import { get } from "node:http";
import mqtt from "mqtt";
import { describe, expect, it } from "vitest";
import { spikelet } from "../support/cli.ts";
import { scratchFolder } from "../support/data.ts";
import { prepareDevices } from "../support/devices.ts";
import { StationProcess, eventually, launch } from "../support/processes.ts";

const path = scratchFolder();
const { startDevice } = await prepareDevices(path);
const statusOf = async (url, headers = {}) =>
  (await once(get(url, { headers }), "response"))[0].resume().statusCode;
const addUser = (data, ...args) =>
  spikelet(["access", "add", ...args, "--data", path(data)]).stdout.trim();

describe("by default", async () => {
  const station = await StationProcess.start(path("open"));

  it.runIf(process.platform === "linux")(
    "it listens on 127.0.0.1 alone, and keeps its key to itself",
    () => {
      const listening = readFileSync("/proc/net/tcp", "utf8");
      for (const url of [station.httpUrl, station.mqttUrl])
        expect(listening).toContain(
          `0100007F:${Number(new URL(url).port).toString(16).toUpperCase()} 00000000:0000 0A`,
        );
      expect(statSync(path("open/signing.key")).mode & 0o77).toBe(0);
    },
  );

  it.each([
    ["requires credentials", ["--data", path("none"), "--host", "0.0.0.0"]],
    ["is using it", ["--data", path("open")]],
    ["it is in use", ["--data", path("other"), "--mqtt-port", new URL(station.mqttUrl).port]],
    ["Add --broker", ["--data", path("other"), "--share", "1/2"]],
  ])("it does not start: %s", (message, flags) => {
    expect(spikelet(["station", ...flags])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(message),
    });
  });
});

describe("with credentials", async () => {
  const [password, other] = [addUser("closed", "rig"), addUser("closed", "other")];
  const operator = addUser("closed", "lab", "--operator");
  const station = await StationProcess.start(path("closed"), "--require-credentials");
  const join = (clientId, username, own) =>
    mqtt.connectAsync(station.mqttUrl, { clientId, username, password: own, reconnectPeriod: 0 });

  it("a device needs its own password and its own id", async () => {
    for (const attempt of [["rig"], ["rig", "rig", other], ["rig", "other", other]])
      await expect(join(...attempt)).rejects.toThrow("Not authorized");
    const device = startDevice(station.mqttUrl, "rig", ["--until", "1s"], {
      SPIKELET_PASSWORD: password,
    });
    expect([await device.ended, device.stderr]).toEqual([
      0,
      expect.not.stringContaining("not confirmed"),
    ]);
    expect(readFileSync(path("closed/access.json"), "utf8")).not.toContain(password);
  });

  it.each(["spikelet/rig/frames", "spikelet/other/confirm", "spikelet/other/command"])(
    "another cannot read it, or publish on %s",
    async (topic) => {
      const client = await join("other", "other", other);
      await expect(client.subscribeAsync("spikelet/+/frames")).rejects.toThrow();
      await new Promise((resolve) =>
        client
          .on("error", () => {})
          .once("close", resolve)
          .publish(topic, "x"),
      );
      client.end(true);
    },
  );

  it("HTTP takes only an operator, until that is removed", async () => {
    const as = (name, own) =>
      statusOf(`${station.httpUrl}/metrics`, { Authorization: `Basic ${btoa(`${name}:${own}`)}` });
    expect([
      await statusOf(station.httpUrl),
      await as("rig", password),
      await as("lab", operator),
    ]).toEqual([401, 401, 200]);
    spikelet(["access", "remove", "lab", "--data", path("closed")]);
    expect(await as("lab", operator)).toBe(401);
  });
});

it("TLS serves both ports, and a device checks the certificate", async () => {
  const [cert, key] = [path("cert.pem"), path("key.pem")];
  const names = ["-subj", "/CN=station", "-addext", "subjectAltName=IP:127.0.0.1"];
  spawnSync("openssl", [
    "req",
    "-x509",
    "-newkey",
    "ed25519",
    "-nodes",
    "-keyout",
    key,
    "-out",
    cert,
    ...names,
  ]);
  const station = await StationProcess.start(path("tls"), "--tls-cert", cert, "--tls-key", key);
  const wary = startDevice(station.mqttUrl, "wary", ["--realtime"]);
  await eventually(() => wary.stderr.includes("self-signed"));
  startDevice(station.mqttUrl, "rig", ["--realtime", "--ca", cert, "--trust", station.publicKey]);
  await eventually(
    async () =>
      (await launch(["control", "rig", "learn", "on", "--station", station.httpUrl, "--ca", cert])
        .ended) === 0,
  );
});
