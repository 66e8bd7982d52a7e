// Kills the station, the broker and the device in turn, cuts the link, and compares the store with the spool.
import { mkdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Random } from "../../host/math/random.ts";
import { openDatabase } from "../../host/station/database.ts";
import { Spool } from "../../host/telemetry/spool.ts";
import {
  Link,
  type Running,
  StationProcess,
  eventually,
  freePort,
  launch,
  startMosquitto,
} from "./processes.ts";

export interface Chaos {
  /** The arguments of `run`: a model, and a recording that outlasts it all. */
  readonly run: readonly string[];
  readonly seed: number;
  readonly rounds: number;
  readonly cutSeconds: number;
}

/** Each frame without its flags, in hex: as the device spooled them, and as the station stored them. */
export async function sowChaos(
  folder: string,
  { run, seed, rounds, cutSeconds }: Chaos,
): Promise<Record<"spooled" | "stored", string[]>> {
  const random = new Random(seed);
  const kept = join(folder, "kept");
  mkdirSync(kept, { recursive: true });
  const port = await freePort();
  let broker = await startMosquitto(folder, port);
  const station = await StationProcess.start(
    join(folder, "data"),
    "--broker",
    `mqtt://127.0.0.1:${port}`,
  );
  const link = await Link.to(station.mqttUrl);
  const startDevice = async (): Promise<Running> => {
    const flags = [
      "--mqtt",
      link.url,
      "--device-id",
      "rig",
      "--spool",
      join(folder, "spool"),
      "--spool-size",
      "1MiB",
    ];
    const env = { KEPT: kept, NODE_OPTIONS: `--import ${resolve("test/support/keep-spool.js")}` };
    const device = launch(["run", ...run, "--realtime", "--batch", "0", ...flags], env);
    await eventually(() => device.stdout);
    return device;
  };
  const aMoment = (): Promise<void> => sleep(100 + random.below(900));
  try {
    let device = await startDevice();
    const blows = [
      () =>
        station.process
          .stop()
          .then(aMoment)
          .then(() => station.restart()),
      () =>
        broker
          .stop()
          .then(aMoment)
          .then(async () => (broker = await startMosquitto(folder, port))),
      () => device.stop().then(async () => (device = await startDevice())),
    ];
    for (let round = 0; round < rounds; round++) {
      for (const blow of blows) {
        await aMoment();
        await blow();
      }
    }
    await aMoment();
    link.isCut = true;
    await sleep(1000 * cutSeconds);
    link.mend();
    await aMoment();
    if ((await device.stop("SIGINT")) !== 0) throw new Error(device.stderr);
  } finally {
    link.close();
    await Promise.all([station.process, broker].map((own) => own.stop()));
  }

  const spool = new Spool(kept, Infinity);
  const spooled: Buffer[] = [];
  for (let next = spool.next(); next; next = spool.next()) spooled.push(next.frame);
  spool.close();
  const database = await openDatabase(join(station.data, "station.sqlite"));
  const stored = database
    .rows<{ bytes: ArrayBuffer }>("SELECT bytes FROM frames ORDER BY id")
    .map(({ bytes }) => Buffer.from(bytes));
  database.close();
  const hex = (frame: Buffer): string => frame.toString("hex", 2);
  return { spooled: spooled.map(hex), stored: stored.map(hex) };
}
