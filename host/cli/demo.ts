import { spawn } from "node:child_process";
import { join } from "node:path";
import type { Command } from "commander";
import { inTemporaryFolder, newFolder } from "../io/files/temporary.ts";
import { budgetFlag, jsonFlag, parseNumber, seedFlag } from "./flags.ts";
import { type SimulateFlags, reportFlag, simulateCommand } from "./simulate.ts";
import { tell, warn } from "./terminal.ts";

/** Short days, in which a decoder has less time to recalibrate than in those of `simulate`. */
const DAYS = { days: 6, day: 90, calibration: 90 };
/** Half an hour. */
const LIVE_DAYS = 20;
const DEVICE_ID = "implant";
const OPENERS: Partial<Record<NodeJS.Platform, string>> = { darwin: "open", win32: "explorer" };

type Flags = SimulateFlags & { readonly dashboard?: boolean; readonly httpPort?: number };

export function addDemo(program: Command): void {
  program
    .command("demo")
    .description(
      "watch a simulated implant steer a cursor from raw voltage, with no labels, as its electrodes drift",
    )
    .option("--dashboard", "watch and command it live, on a station of its own, until Ctrl-C")
    .option("--http-port <port>", "of the dashboard; by default a free one", parseNumber)
    .addOption(budgetFlag)
    .addOption(seedFlag)
    .addOption(reportFlag)
    .addOption(jsonFlag)
    .action((flags: Flags) =>
      flags.dashboard ? inTemporaryFolder((folder) => liveDemo(folder, flags)) : demo(flags),
    );
}

function demo(flags: Flags): Promise<void> {
  const report = flags.report ?? join(newFolder(), "demo.html");
  return simulateCommand({ ...flags, ...DAYS, report });
}

async function liveDemo(folder: string, flags: Flags): Promise<void> {
  const { startStation } = await import("../station/station.ts");
  const station = await startStation({
    data: folder,
    mqttPort: 0,
    httpPort: flags.httpPort ?? 0,
    onWarning: warn,
  });
  const url = `${station.httpUrl}/#device=${DEVICE_ID}`;
  const link = {
    mqtt: station.mqttUrl,
    deviceId: DEVICE_ID,
    spool: join(folder, "spool"),
    trust: station.publicKeyPath,
  };
  tell("Calibrating the simulated implant, which takes about ten seconds.");
  const onStart = (): void => {
    tell(
      `The dashboard is at ${url}\nA night passes every ${DAYS.day} s, and changes the cells. Ctrl-C ends it.`,
    );
    if (process.stdout.isTTY)
      spawn(OPENERS[process.platform] ?? "xdg-open", [url], { stdio: "ignore", detached: true })
        .on("error", () => {})
        .unref();
  };
  await simulateCommand({
    ...flags,
    ...DAYS,
    ...link,
    days: LIVE_DAYS,
    realtime: true,
    onStart,
  }).finally(station.close);
}
