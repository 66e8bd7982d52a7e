import { spawn } from "node:child_process";
import { join } from "node:path";
import type { Command } from "commander";
import { inTemporaryFolder, newFolder } from "../io/files/temporary.ts";
import { budgetFlag, jsonFlag, parseNumber, seedFlag } from "./flags.ts";
import { type SimulateFlags, reportFlag, simulateCommand } from "./simulate.ts";
import { tell, warn } from "./terminal.ts";

const REACHES = { reaches: 40, after: 30 };
/** About 25 minutes. */
const LIVE_REACHES = 2000;
const DEVICE_ID = "implant";
const OPENERS: Partial<Record<NodeJS.Platform, string>> = { darwin: "open", win32: "explorer" };

type Flags = SimulateFlags & { readonly dashboard?: boolean; readonly httpPort?: number };

export function addDemo(program: Command): void {
  program
    .command("demo")
    .description(
      "watch a simulated implant learn to reach from raw voltage, and recover from a remap",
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
  return simulateCommand({ ...flags, ...REACHES, report });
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
    tell(`The dashboard is at ${url}\nThe cells are remapped after about 30 s. Ctrl-C ends it.`);
    if (process.stdout.isTTY)
      spawn(OPENERS[process.platform] ?? "xdg-open", [url], { stdio: "ignore", detached: true })
        .on("error", () => {})
        .unref();
  };
  await simulateCommand({
    ...flags,
    ...REACHES,
    ...link,
    after: LIVE_REACHES,
    realtime: true,
    onStart,
  }).finally(station.close);
}
