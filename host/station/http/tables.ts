// Stored results as CSV, in the form of `run`'s output.
import type { ServerResponse } from "node:http";
import { pipeline } from "node:stream/promises";
import { setImmediate as yieldTurn } from "node:timers/promises";
import { formatHeader, formatName, formatRows } from "../../io/csv/format.ts";
import { formatSpike, formatSpikeHeader } from "../../io/spikes/csv.ts";
import type { DeviceSummary } from "../api.ts";
import type { Archive } from "../archive.ts";
import { Refusal } from "./guard.ts";

export const CSV = "text/csv; charset=utf-8";

/** Of one boot, or of all that have the columns of the last. */
export async function sendResults(
  response: ServerResponse,
  archive: Archive,
  device: string,
  { table, boot }: { readonly table: "outputs" | "spikes"; readonly boot: string | null },
): Promise<void> {
  const runs = archive.runs(device).flatMap((run) => {
    const names = archive.description(device, run.boot)?.names;
    const isWanted = names && (boot === null || boot === String(run.boot));
    return isWanted
      ? [
          {
            ...run,
            header:
              table === "outputs" && names.length > 0 ? formatHeader(names) : formatSpikeHeader(),
          },
        ]
      : [];
  });
  const header = runs.at(-1)?.header;
  if (header === undefined) throw new Refusal(404, "No results are stored for that.");
  const alike = runs.filter((run) => run.header === header);
  const format = header === formatSpikeHeader() ? "spikes" : "rows";

  async function* text(): AsyncGenerator<string> {
    yield header as string;
    for (const run of alike) {
      for (const { times, values, spikes } of archive.results(device, run.boot)) {
        yield format === "spikes" ? spikes.map(formatSpike).join("") : formatRows(times, values);
        await yieldTurn();
      }
    }
  }
  response
    .setHeader("Content-Type", CSV)
    .setHeader("Spikelet-Runs-Left-Out", runs.length - alike.length);
  await pipeline(text, response);
}

export function fleetTable(devices: readonly DeviceSummary[]): string {
  const rows = devices.map(({ id, online, seen_ms: seenMs, method, gaps }) =>
    [formatName(id), online, new Date(seenMs).toISOString(), formatName(method ?? ""), gaps].join(
      ",",
    ),
  );
  return ["id,online,seen,method,gaps", ...rows, ""].join("\n");
}
