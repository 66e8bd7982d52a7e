// Puts a base station together.
import { join } from "node:path";
import { claimFolder } from "../io/files/folder.ts";
import { InputError, checkInteger } from "../model/errors.ts";
import { type Cancel, type Clock, systemClock } from "../run/clock.ts";
import type { BrokerOptions } from "../telemetry/connection.ts";
import { Access } from "./access.ts";
import { Archive } from "./archive.ts";
import type { BusListener } from "./bus.ts";
import { openDatabase } from "./database.ts";
import { Fleet } from "./fleet.ts";
import { routesOf } from "./http/routes.ts";
import { serveHttp } from "./http/server.ts";
import { Intake } from "./intake.ts";
import { openKey } from "./keys.ts";
import { isLoopback, loadTls } from "./listen.ts";
import { joinBroker, parseShare } from "./other-broker.ts";
import { startBroker } from "./own-broker.ts";
import { Store } from "./store.ts";

const PRUNE_MS = 1000;

export interface StationOptions extends BrokerOptions {
  /** The folder of its database, its key and its users. */
  readonly data: string;
  /** 127.0.0.1 by default. Any address but loopback requires credentials. */
  readonly host?: string;
  /** 1883, or 8883 with TLS, and 8080 by default. With 0 a free one is taken. */
  readonly mqttPort?: number;
  readonly httpPort?: number;
  /** An existing broker to use in place of its own, and this station's share of its devices, like "2/3". */
  readonly broker?: string;
  readonly share?: string;
  /** The seconds for which results are kept. By default for ever. */
  readonly keep?: number;
  readonly requireCredentials?: boolean;
  /** PEM files, for both ports. */
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  /** Names by which browsers reach it, besides the machine's own. */
  readonly httpName?: readonly string[];
  /** @internal */
  readonly clock?: Clock | undefined;
}

export interface Station {
  readonly mqttUrl: string;
  readonly httpUrl: string;
  /** The file for a device's `trust`. */
  readonly publicKeyPath: string;
  close(): Promise<void>;
}

export async function startStation(options: StationOptions): Promise<Station> {
  const {
    data,
    host = "127.0.0.1",
    broker,
    keep,
    httpPort = 8080,
    httpName = [],
    clock = systemClock,
    onWarning = () => {},
  } = options;
  const tls = await loadTls(options.tlsCert, options.tlsKey);
  const { mqttPort = tls ? 8883 : 1883 } = options;
  const share = parseShare(options.share);
  checkInteger("--mqtt-port", mqttPort, 0, 65535);
  checkInteger("--http-port", httpPort, 0, 65535);
  if (options.share !== undefined && broker === undefined)
    throw new InputError("--share splits the devices of one broker. Add --broker.");
  if (keep !== undefined && !(keep > 0))
    throw new InputError("--keep takes a positive duration, like 30d.");
  const access = accessFor(options, host);
  if (!isLoopback(host) && !tls)
    onWarning(
      "without --tls-cert and --tls-key, passwords and results cross the network in the clear.",
    );

  const closers: (() => unknown)[] = [claimFolder(data, "--data")];
  const close = async (): Promise<void> => {
    for (const closer of closers.splice(0).reverse()) await closer();
  };
  try {
    const { key, publicKeyPath } = openKey(data);
    const database = await openDatabase(join(data, "station.sqlite"));
    const [store, archive] = [new Store(database, clock), new Archive(database)];
    const fleet = new Fleet(archive, clock);
    const intake = new Intake(store, archive, fleet, clock, onWarning);
    closers.push(
      () => database.close(),
      () => intake.commit(),
    );
    if (keep !== undefined) closers.push(keepPruning(store, keep, clock));

    const listener: BusListener = {
      receive: (topic, message) => database.isOpen && intake.receive(topic, message),
      drop: (reason, id) => fleet.drop(reason, id),
      forgetPresence: () => fleet.members.forEach((member) => (member.online = false)),
    };
    const bus = await (broker === undefined
      ? startBroker({ host, port: mqttPort, tls, access }, listener)
      : joinBroker(broker, share, options, listener));
    intake.publish = bus.publish;
    closers.push(bus.close);
    const http = await serveHttp(
      routesOf({ store, archive, fleet, intake, bus, key }),
      { host, names: httpName, access },
      httpPort,
      tls,
    );
    closers.push(http.close);
    const httpUrl = `${tls ? "https" : "http"}://${host.includes(":") ? `[${host}]` : host}:${http.port}`;
    return { mqttUrl: bus.url, httpUrl, publicKeyPath, close };
  } catch (error) {
    await close();
    throw error;
  }
}

function accessFor({ data, requireCredentials }: StationOptions, host: string): Access | undefined {
  if (isLoopback(host) && !requireCredentials) return undefined;
  const access = new Access(data);
  if (access.list().length > 0) return access;
  throw new InputError(
    `Listening on ${host || "every address"} requires credentials, and there are none. Make some: spikelet access add NAME --data ${data}`,
  );
}

/** A little at a time, so that frames are not held up. Gives the function that stops it. */
function keepPruning(store: Store, seconds: number, clock: Clock): Cancel {
  const prune = (): void => {
    let hasMore = false;
    try {
      hasMore = store.prune(seconds);
    } catch {
      // A disk that fails is reported by the next commit.
    }
    cancel = clock.after(hasMore ? 0 : PRUNE_MS, prune);
  };
  let cancel = clock.after(0, prune);
  return () => cancel();
}
