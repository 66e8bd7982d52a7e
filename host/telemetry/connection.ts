// A connection to a broker that comes back by itself, for a device or a station.
import type { Socket } from "node:net";
import { unescape } from "node:querystring";
import type { IClientOptions, MqttClient } from "mqtt";
import { readWhole } from "../io/file.ts";
import { InputError } from "../model/errors.ts";
import { type Clock, systemClock } from "../run/clock.ts";

const PORTS: Readonly<Record<string, number>> = { "mqtt:": 1883, "mqtts:": 8883 };
const KEEPALIVE_SECONDS = 10;
const RETRY_MS = 500;
const BRIEF_MS = 3000;
const CONNECT_MS = 10_000;

export interface BrokerOptions {
  /** A file with the certificates to trust, in place of the system's. */
  readonly ca?: string;
  /** By default that in the URL, or else in SPIKELET_PASSWORD. */
  readonly password?: string;
  readonly onWarning?: (message: string) => void;
  /** @internal */
  readonly clock?: Clock | undefined;
}

export function parseBroker(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.hostname && url.protocol in PORTS) return url;
  throw new InputError(
    "A broker's address looks like mqtt://localhost:1883, or mqtts://… for TLS.",
  );
}

/** It starts to connect, and does not wait. Each outage is warned of once. */
export async function connectTo(
  url: URL,
  own: Pick<IClientOptions, "clientId" | "will">,
  options: BrokerOptions,
): Promise<MqttClient> {
  const { ca, password: given } = options;
  const password = given ?? (unescape(url.password) || process.env.SPIKELET_PASSWORD);
  const settings: IClientOptions = {
    ...own,
    protocol: url.protocol === "mqtts:" ? "mqtts" : "mqtt",
    host: url.hostname.replace(/^\[|\]$/g, ""),
    port: Number(url.port) || PORTS[url.protocol],
    username: unescape(url.username) || (password ? own.clientId : undefined),
    password: password || undefined,
    ca: ca === undefined ? undefined : await readWhole(ca),
    keepalive: KEEPALIVE_SECONDS,
    reconnectPeriod: RETRY_MS,
    connectTimeout: CONNECT_MS,
    reconnectOnConnackError: true,
    queueQoSZero: false,
    resubscribe: false,
    writeCache: false,
  };
  const client = (await import("mqtt")).default.connect(settings);
  warnOfOutages(client, url, options);
  return client.on("connect", () => (client.stream as Socket).setNoDelay(true));
}

function warnOfOutages(
  client: MqttClient,
  url: URL,
  { onWarning, clock = systemClock }: BrokerOptions,
): void {
  let [cause, warned] = ["", ""];
  let [connectedAt, briefOnes] = [NaN, 0];
  client.on("connect", () => (connectedAt = clock.now()));
  client.on(
    "error",
    (error) => (cause = error.message || String((error as NodeJS.ErrnoException).code)),
  );
  client.on("close", () => {
    const lasted = clock.now() - connectedAt;
    if (lasted > BRIEF_MS) [warned, briefOnes] = ["", 0];
    if (lasted <= BRIEF_MS && ++briefOnes >= 3)
      cause = "it keeps dropping this client: another may have the same id";
    else if (Number.isNaN(lasted))
      cause ||= "it hung up: check whether the port is for mqtt:// or mqtts://";
    if (cause && cause !== warned && !client.disconnecting) {
      onWarning?.(`cannot reach the broker at ${url.host} (${cause}). Still trying.`);
      warned = cause;
    }
    [cause, connectedAt] = ["", NaN];
  });
}
