import type { Command } from "commander";
import { parseDuration } from "../io/select.ts";
import { untilStopped } from "../run/signals.ts";
import type { StationOptions } from "../station/station.ts";
import { jsonFlag, parseNumber } from "./flags.ts";
import { keepGarbageSmall } from "./heap.ts";
import { formatTable, print, printJson, warn } from "./terminal.ts";

export function addStation(program: Command): void {
  program
    .command("station")
    .description("store, show and command devices that report over MQTT")
    .requiredOption("--data <folder>", "for its database and its key")
    .option(
      "--mqtt-port <port>",
      "of its own broker; by default 1883, or 8883 with TLS",
      parseNumber,
    )
    .option("--http-port <port>", "of the dashboard and the API; by default 8080", parseNumber)
    .option(
      "--keep <duration>",
      "how long results are kept, like 30d; by default for ever",
      parseDuration,
    )
    .addOption(jsonFlag)
    .optionsGroup("An existing broker:")
    .option("--broker <url>", "use this one, like mqtt://localhost:1883")
    .option("--share <k/n>", "take only this share of its devices, as station k of n")
    .option("--ca <file>", "the certificates to trust for mqtts://")
    .optionsGroup("Beyond this machine:")
    .option("--host <address>", "where it listens; any but loopback requires credentials")
    .option("--require-credentials", "on loopback too, as behind a proxy")
    .option("--tls-cert <file>", "a certificate for both ports")
    .option("--tls-key <file>", "its key")
    .option("--http-name <names...>", "further host names that it answers to")
    .action(stationCommand);
}

async function stationCommand(flags: StationOptions & { json?: boolean }): Promise<void> {
  keepGarbageSmall();
  const { startStation } = await import("../station/station.ts");
  const { mqttUrl, httpUrl, publicKeyPath, close } = await startStation({
    ...flags,
    onWarning: warn,
  });
  const stopped = untilStopped();
  if (flags.json) printJson({ mqtt_url: mqttUrl, http_url: httpUrl, public_key: publicKeyPath });
  else
    print(
      formatTable(
        [
          ["dashboard", httpUrl],
          ["devices", `--mqtt ${mqttUrl} --device-id ID`],
          ["to obey it", `--trust ${publicKeyPath}`],
        ],
        2,
      ),
    );
  await stopped;
  await close();
}
