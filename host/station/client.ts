// Commands a device through a station's HTTP API.
import { once } from "node:events";
import { type IncomingMessage, request as requestHttp } from "node:http";
import { request as requestHttps } from "node:https";
import { unescape } from "node:querystring";
import { buffer } from "node:stream/consumers";
import { InputError } from "../model/errors.ts";
import { readWhole } from "../io/file.ts";
import { type Clock, sleep, systemClock } from "../run/clock.ts";
import { type Action, MODEL_BYTES_MAX } from "../telemetry/commands.ts";
import type { Answer } from "./api.ts";

const POLL_MS = 100;
const SILENCE_MS = 30_000;

export interface ControlOptions {
  /** http://127.0.0.1:8080 by default. It may hold an operator's name and password. */
  readonly station?: string;
  /** By default that in the URL, or else in SPIKELET_PASSWORD. */
  readonly password?: string;
  readonly ca?: string;
  /** The seconds to wait for the device's answer, 30 by default. */
  readonly wait?: number;
  /** @internal */
  readonly clock?: Clock;
}

export type Order =
  Exclude<Action, { action: "push" }> | { action: "push"; model: Uint8Array; trial_s?: number };

/** Gives the device's answer, with the model file if a checkpoint was asked for. */
export async function control(
  id: string,
  order: Order,
  options: ControlOptions = {},
): Promise<Answer & { readonly checkpoint?: Uint8Array }> {
  const call = (path: string, body?: Uint8Array, type?: string): Promise<Buffer> =>
    callStation(`api/devices/${encodeURIComponent(id)}/${path}`, options, body, type);
  if (order.action === "push" && order.model.length > MODEL_BYTES_MAX)
    throw new InputError(
      "The model is oversized: a pushed one may have 16 MiB. Fit it with a --budget.",
    );
  const sent = await (order.action === "push"
    ? call(
        `model${order.trial_s === undefined ? "" : `?trial_s=${order.trial_s}`}`,
        order.model,
        "application/octet-stream",
      )
    : call("commands", Buffer.from(JSON.stringify(order)), "application/json"));

  let answer: Answer = JSON.parse(String(sent));
  const { wait = 30, clock = systemClock } = options;
  const end = clock.now() + 1000 * wait;
  while (answer.state === "sent" && clock.now() < end) {
    await sleep(clock, POLL_MS);
    answer = JSON.parse(String(await call(`commands/${answer.command}`)));
  }
  if (order.action !== "checkpoint" || answer.state !== "done") return answer;
  return { ...answer, checkpoint: await call(`commands/${answer.command}/checkpoint`) };
}

async function callStation(
  path: string,
  options: ControlOptions,
  body?: Uint8Array,
  type?: string,
): Promise<Buffer> {
  const { station = "http://127.0.0.1:8080", ca } = options;
  if (!/^https?:/.test(station) || !URL.canParse(station))
    throw new InputError("A station's address looks like http://localhost:8080.");
  const url = new URL(path, station.replace(/\/?$/, "/"));
  const password = options.password ?? (unescape(url.password) || process.env.SPIKELET_PASSWORD);
  const auth = url.username ? `${unescape(url.username)}:${password ?? ""}` : undefined;
  url.username = url.password = "";
  const request = (url.protocol === "https:" ? requestHttps : requestHttp)(url, {
    method: body ? "POST" : "GET",
    headers: type ? { "Content-Type": type } : {},
    ca: ca === undefined ? undefined : await readWhole(ca),
    auth,
    timeout: SILENCE_MS,
  });
  request.once("timeout", () => request.destroy(new Error("it does not answer"))).end(body);
  try {
    const [response] = (await once(request, "response")) as [IncomingMessage];
    const bytes = await buffer(response);
    if (response.headers["cross-origin-resource-policy"] !== "same-origin")
      throw new Error("that is not a station");
    if (Number(response.statusCode) < 300) return bytes;
    throw new InputError(JSON.parse(String(bytes)).error);
  } catch (error) {
    if (error instanceof InputError) throw error;
    const cause = (error as Error).message || (error as NodeJS.ErrnoException).code;
    throw new InputError(
      `The station at ${url.host} cannot be reached (${cause}). Start it, or give --station.`,
    );
  }
}
