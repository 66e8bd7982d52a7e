// An existing broker, on which several stations may split a fleet.
import { randomUUID } from "node:crypto";
import CRC32 from "crc-32";
import { InputError } from "../model/errors.ts";
import { type BrokerOptions, connectTo, parseBroker } from "../telemetry/connection.ts";
import { ROOT, parseTopic, topicOf } from "../telemetry/topics.ts";
import type { Bus, BusListener } from "./bus.ts";

export interface Share {
  /** From 1. */
  readonly index: number;
  readonly count: number;
}

export function parseShare(text = "1/1"): Share {
  const [index, count] = (/^(\d+)\/(\d+)$/.exec(text) ?? []).slice(1).map(Number);
  if (index >= 1 && index <= count) return { index, count };
  throw new InputError("--share takes this station's place and the number of stations, like 2/3.");
}

function isInShare(id: string, { index, count }: Share): boolean {
  return (CRC32.str(id) >>> 0) % count === index - 1;
}

/** With a share, it subscribes to a device's frames once it sees it. What it missed until then is sent again. */
export async function joinBroker(
  address: string,
  share: Share,
  options: BrokerOptions,
  listener: BusListener,
): Promise<Bus> {
  const url = parseBroker(address);
  const client = await connectTo(url, { clientId: `spikelet-station-${randomUUID()}` }, options);
  const subscribed = new Set<string>();
  client.on("connect", () => {
    subscribed.clear();
    listener.forgetPresence();
    client.subscribe(
      [`${ROOT}/+/online`, ...(share.count === 1 ? [`${ROOT}/+/frames`] : [])],
      () => {},
    );
  });
  client.on("message", (topic, message) => {
    const id = parseTopic(topic)?.id;
    if (id !== undefined && !isInShare(id, share)) return;
    if (id !== undefined && share.count > 1 && !subscribed.has(id)) {
      subscribed.add(id);
      client.subscribe(topicOf(id, "frames"), () => {});
    }
    listener.receive(topic, message);
  });
  return {
    url: `${url.protocol}//${url.host}`,
    get problem() {
      return client.connected
        ? null
        : `The broker at ${url.host} cannot be reached. Devices keep their frames.`;
    },
    publish: (topic, message) => void (client.connected && client.publish(topic, message)),
    close: async () => void client.end(true),
  };
}
