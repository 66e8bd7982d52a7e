import { spawnSync } from "node:child_process";
import type { Readable } from "node:stream";
import { isatty } from "node:tty";
import type { Command } from "commander";
import { failToRead } from "../io/file.ts";
import { openLive } from "../io/live.ts";
import { InputError } from "../model/errors.ts";
import { onStop } from "../run/signals.ts";
import { forward } from "../telemetry/gateway.ts";
import type { UplinkOptions } from "../telemetry/uplink.ts";
import { jsonFlag, parseNumber } from "./flags.ts";
import { type LinkFlags, linkOf, reportDelivery, withLinkFlags } from "./link.ts";
import { print, printJson, warn } from "./terminal.ts";

const EXIT_UNCONFIRMED = 1;

type Flags = LinkFlags & { readonly baud?: number; readonly json?: boolean };

export function addGateway(program: Command): void {
  const gateway = program
    .command("gateway")
    .description("forward a microcontroller's frames to a station")
    .argument("<line>", "a serial port, a file, or - for standard input")
    .option("--baud <rate>", "of a serial port; by default 921600", parseNumber)
    .addOption(jsonFlag);
  withLinkFlags(gateway).action(gatewayCommand);
  const resend = program
    .command("resend")
    .description("send what a device's spool still holds")
    .addOption(jsonFlag);
  withLinkFlags(resend).action(resendCommand);
}

function requireLink(flags: Flags): UplinkOptions {
  const link = linkOf(flags);
  if (link) return link;
  throw new InputError("Give the station's broker with --mqtt URL, and --device-id ID.");
}

async function gatewayCommand(path: string, flags: Flags): Promise<void> {
  const link = requireLink(flags);
  const line = openLine(path, flags.baud);
  const { frames, damaged, ...delivery } = await forward(untilItEnds(line, path), link).finally(
    () => line.destroy(),
  );
  const report = reportDelivery(delivery);
  if (frames === 0) warn(`no frame came on ${path}. Check the line and its --baud.`);
  if (flags.json) printJson({ frames, damaged, ...report });
  else print(`Forwarded ${frames} frames. Damaged stretches of the line: ${damaged}.`);
}

async function resendCommand(flags: Flags): Promise<void> {
  const delivery = await forward((async function* () {})(), requireLink(flags));
  const report = reportDelivery(delivery);
  if (!delivery.isConfirmed) process.exitCode = EXIT_UNCONFIRMED;
  if (flags.json) printJson(report);
  else if (delivery.isConfirmed) print(`Nothing is left in ${delivery.spool}.`);
}

function openLine(path: string, baud = 921_600): Readable {
  const { stream, descriptor } = openLive(path);
  if (path === "-" || !isatty(descriptor)) return stream;
  const settings = ["raw", "-echo", "clocal", String(baud)];
  if (spawnSync("stty", settings, { stdio: [descriptor] }).status === 0) return stream;
  stream.destroy();
  throw new InputError(`${path}: stty cannot set it to ${baud} baud. Give another --baud.`);
}

/** Ctrl-C ends it, and so does a port that is unplugged. */
async function* untilItEnds(line: Readable, path: string): AsyncIterable<Uint8Array> {
  const stopped = new Error("The user stopped it.");
  const release = onStop(() => line.destroy(stopped));
  try {
    yield* line;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "EIO") warn(`${path} has gone.`);
    else if (error !== stopped) failToRead(path, error);
  } finally {
    release();
  }
}
