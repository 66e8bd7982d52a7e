// The base station on loopback: a large fleet, one device's latency and bytes, and a long outage.
import { type Hash, createHash } from "node:crypto";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { type IncomingMessage, get } from "node:http";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { summariseTimes } from "../host/deploy/benchmarks/timing.ts";
import { type CountsModel, type Recording, connectDevice, fit, saveModel } from "../host/index.ts";
import { formatHeader, formatRows } from "../host/io/csv/format.ts";
import { rowOf } from "../host/io/recording.ts";
import { Pacer } from "../host/run/pacer.ts";
import type { LiveResults, Status } from "../host/station/index.ts";
import type { Delivery } from "../host/telemetry/uplink.ts";
import { reaching, wires } from "../test/support/arrays.ts";
import { sowChaos } from "../test/support/chaos.ts";
import { Link, StationProcess, stopAll } from "../test/support/processes.ts";
import { record } from "../test/support/sorting.ts";
import { TunedCells } from "../test/support/tuned-cells.ts";
import { judge, printTable } from "./verdicts.ts";

const BIN_SECONDS = 0.02;
const CHANNELS = 96;
const FLEET = { devices: 200, seconds: 300 };
const LATENCY_SECONDS = 60;
const RAW_BYTES_PER_SECOND = CHANNELS * 30_000 * 2;

interface Setting {
  readonly folder: string;
  readonly model: CountsModel;
  readonly recording: Recording;
}

export async function station(folder: string): Promise<void> {
  const recording = new TunedCells(CHANNELS, BIN_SECONDS, 1).record(FLEET.seconds);
  const setting = { folder, recording, model: await fit("kalman", recording) };
  try {
    await oneDevice(setting);
    await fleet(setting);
  } finally {
    await stopAll();
  }
}

export async function outage(folder: string): Promise<void> {
  const { voltage, samples } = record(reaching(wires(1, { seconds: 150, sampleRate: 15_000 })));
  const [model, raw] = [join(folder, "chain"), join(folder, "raw")];
  await saveModel(await fit("comp+kalman", voltage), model);
  writeFileSync(raw, new Uint8Array(samples.buffer));
  const { spooled, stored } = await sowChaos(join(folder, "chaos"), {
    run: [model, raw, "--dtype", "int16"],
    seed: 101,
    rounds: 10,
    cutSeconds: 60,
  });
  judge(
    "30 kills and a minute's cut",
    `${stored.length} frames stored of ${spooled.length} spooled`,
    "the same, in order",
    stored.join() === spooled.join(),
  );
}

/** Runs one device in real time, from a bin of its own. Gives a digest of what `run` would print. */
async function runDevice(
  { folder, model, recording }: Setting,
  options: { mqtt: string; deviceId: string; batch?: number },
  seconds: number,
  onOutput: (bin: number) => void = () => {},
): Promise<Delivery & { digest: string }> {
  const agent = await connectDevice(model, { ...options, spool: join(folder, options.deviceId) });
  const printed: Hash = createHash("sha256").update(formatHeader(model.output.names));
  const first = createHash("sha256").update(options.deviceId).digest().readUInt16LE();
  const pacer = new Pacer(true);
  for (let bin = 0; bin < seconds / BIN_SECONDS; bin++) {
    await pacer.until(bin * BIN_SECONDS);
    const values = agent.pipeline.step(
      rowOf(recording.counts, (first + bin) % recording.counts.length),
    );
    onOutput(bin);
    agent.publish({ times: [bin * BIN_SECONDS], values, spikes: [] });
    printed.update(formatRows([bin * BIN_SECONDS], values));
  }
  return { ...(await agent.close()), digest: printed.digest("hex") };
}

async function oneDevice(setting: Setting): Promise<void> {
  const own = await StationProcess.start(join(setting.folder, "single"));
  const rows = [
    [
      "`--batch`",
      "Median",
      "p99",
      "Worst",
      "Frames, B/s",
      "With MQTT, B/s",
      "Raw signal over that",
    ],
  ];
  for (const batch of [0, 0.1]) {
    const link = await Link.to(own.mqttUrl);
    const deviceId = `rig-${batch}`;
    await runDevice(setting, { mqtt: own.mqttUrl, deviceId }, BIN_SECONDS);
    const [events] = (await once(
      get(`${own.httpUrl}/api/devices/${deviceId}/live`),
      "response",
    )) as [IncomingMessage];
    const madeAt: number[] = [];
    const delays: number[] = [];
    createInterface(events)
      .on("line", (line) => {
        const times = line.startsWith("data:")
          ? (JSON.parse(line.slice(5)) as LiveResults).times
          : [];
        // The first second is left out: the device decodes before it has connected.
        for (const time of times)
          if (time >= 1)
            delays.push(1000 * (performance.now() - madeAt[Math.round(time / BIN_SECONDS)]));
      })
      .on("error", () => {});
    const { sentBytes } = await runDevice(
      setting,
      { mqtt: link.url, deviceId, batch },
      LATENCY_SECONDS,
      (bin) => (madeAt[bin] = performance.now()),
    );
    events.destroy();
    link.close();
    const { medianUs, p99Us, worstUs } = summariseTimes(delays);
    const onWire = link.bytesUp / LATENCY_SECONDS;
    const figures = [sentBytes / LATENCY_SECONDS, onWire, RAW_BYTES_PER_SECOND / onWire].map(
      (value) => value.toFixed(0),
    );
    rows.push([
      `${1000 * batch} ms`,
      ...[medianUs, p99Us, worstUs].map((time) => `${(time / 1000).toFixed(1)} ms`),
      ...figures,
    ]);
    if (batch === 0)
      judge(
        "p99 from output to subscriber",
        `${(p99Us / 1000).toFixed(2)} ms`,
        "10 ms",
        p99Us < 10_000,
      );
  }
  printTable(rows);
  await own.process.stop();
}

async function fleet(setting: Setting): Promise<void> {
  const own = await StationProcess.start(join(setting.folder, "fleet"));
  const ids = Array.from({ length: FLEET.devices }, (_, index) => `device-${index}`);
  const mebibytes: number[] = [];
  const sampler = setInterval(
    async () => {
      mebibytes.push(
        Number(/^spikelet_memory_bytes (\d+)/m.exec(await own.text("metrics"))?.[1]) / 2 ** 20,
      );
    },
    1000 * (FLEET.seconds / 10 - 0.1),
  );
  const startedAt = performance.now();
  const runs = await Promise.all(
    ids.map((deviceId) => runDevice(setting, { mqtt: own.mqttUrl, deviceId }, FLEET.seconds)),
  );
  const seconds = (performance.now() - startedAt) / 1000;
  clearInterval(sampler);

  let whole = 0;
  for (const [index, id] of ids.entries()) {
    const digest = createHash("sha256")
      .update(await own.text(`api/devices/${id}/outputs.csv`))
      .digest("hex");
    whole += Number(runs[index].isConfirmed && digest === runs[index].digest);
  }
  const { dropped } = await own.json<Status>("api/status");
  judge(
    "devices whose outputs.csv is whole",
    `${whole}, dropped ${JSON.stringify(dropped)}`,
    String(ids.length),
    whole === ids.length,
  );
  judge(
    "seconds until all was confirmed",
    seconds.toFixed(1),
    `${FLEET.seconds} and 2%`,
    seconds < 1.02 * FLEET.seconds,
  );
  const growth = Math.max(...mebibytes.slice(2)) / mebibytes[1];
  judge(
    "the station's MiB, each 30 s",
    mebibytes.map(Math.round).join(", "),
    "within 10% of the first minute's",
    growth < 1.1,
  );
}
