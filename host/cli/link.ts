// The flags of a command that reports to a station, and what it says at its end.
import type { Command } from "commander";
import { parseDuration } from "../io/select.ts";
import { InputError } from "../model/errors.ts";
import type { Agent, AgentOptions } from "../telemetry/agent.ts";
import type { Delivery, UplinkOptions } from "../telemetry/uplink.ts";
import { tell, warn } from "./terminal.ts";

const OWN_FLAGS = ["deviceId", "spool", "spoolSize", "batch", "wait", "ca", "trust"] as const;
const PATIENCE_MS = 1000;

export type LinkFlags = Partial<Pick<AgentOptions, "mqtt" | (typeof OWN_FLAGS)[number]>>;

/** A duration that may be 0. */
function parseDelay(text: string): number {
  return /^0+\.?0*(ms|s)?$/.test(text) ? 0 : parseDuration(text);
}

export function withLinkFlags(command: Command): Command {
  return command
    .optionsGroup("Reporting to a station:")
    .option("--mqtt <url>", "the broker, like mqtt://localhost:1883")
    .option("--device-id <id>", "this device's name there")
    .option("--spool <folder>", "where frames wait; by default under ~/.local/state/spikelet")
    .option("--spool-size <size>", "the most that may wait; by default 64MiB")
    .option(
      "--batch <duration>",
      "how long results gather in a frame, from 0; by default 100ms",
      parseDelay,
    )
    .option(
      "--wait <duration>",
      "at the end, for the station to confirm all; by default 30s",
      parseDelay,
    )
    .option("--ca <file>", "the certificates to trust for mqtts://");
}

/** For a command that also takes orders. */
export function withAgentFlags(command: Command): Command {
  return withLinkFlags(command).option(
    "--trust <file>",
    "obey commands signed by this key, a station's signing.pub",
  );
}

/** Undefined without --mqtt. */
export function linkOf(
  flags: LinkFlags,
): (UplinkOptions & Pick<AgentOptions, "trust">) | undefined {
  const { mqtt, deviceId, spool, spoolSize, batch, wait, ca, trust } = flags;
  if (mqtt !== undefined && deviceId !== undefined)
    return { mqtt, deviceId, spool, spoolSize, batch, wait, ca, trust, onWarning: warn };
  if (mqtt === undefined && OWN_FLAGS.every((flag) => flags[flag] === undefined)) return undefined;
  throw new InputError("Reporting to a station needs both --mqtt URL and --device-id ID.");
}

/** Waits for the station, and tells what has not arrived. After a failure it waits only a moment. */
export async function closeLink(
  agent: Pick<Agent, "close"> | undefined,
  { wait = 30 }: LinkFlags,
  hasFailed = false,
): Promise<object | undefined> {
  if (!agent) return undefined;
  if (hasFailed) return void (await agent.close(Math.min(wait, PATIENCE_MS / 1000)));
  const notice = setTimeout(
    () => tell(`Waiting up to ${wait} s for the station to confirm the rest.`),
    PATIENCE_MS,
  );
  return reportDelivery(await agent.close().finally(() => clearTimeout(notice)));
}

/** Warns of what has not arrived, and gives it all for --json. */
export function reportDelivery({
  isConfirmed,
  spool,
  lostOutputs,
  lostSpikes,
  sentBytes,
}: Delivery): object {
  if (lostOutputs + lostSpikes > 0)
    warn(
      `the station lacks ${lostOutputs} outputs and ${lostSpikes} spikes, for which the spool had no room. Give a larger --spool-size, or free some of its disk.`,
    );
  if (!isConfirmed)
    warn(
      `the station has not confirmed everything. The rest is kept in ${spool}, and goes with the next run or with "spikelet resend".`,
    );
  return {
    confirmed: isConfirmed,
    lost_outputs: lostOutputs,
    lost_spikes: lostSpikes,
    sent_bytes: sentBytes,
  };
}
