// Runs the command on a recording and on one ten times as long, and compares memory and time.
import { spawnSync } from "node:child_process";
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { fit, saveModel } from "../host/index.ts";
import { wires } from "../test/support/arrays.ts";
import { CLI } from "../test/support/cli.ts";
import { SORTERS, record } from "../test/support/sorting.ts";
import { judge, printTable } from "./verdicts.ts";

const CHANNELS = 4;
const PIECE_SECONDS = 20;
const MINUTES = [4, 40];
/** In KiB. The system's own count of it would include the memory of the program that started the command. */
const REPORT_PEAK = `data:text/javascript,import{readFileSync}from'node:fs';process.on('exit',()=>console.log(parseInt(readFileSync('/proc/self/status','utf8').split('VmHWM:')[1])))`;

export async function length(folder: string): Promise<void> {
  const { voltage, samples } = record(wires(CHANNELS, { seconds: PIECE_SECONDS }));
  const files = MINUTES.map((minutes) => {
    const path = join(folder, `${minutes}.raw`);
    for (let seconds = 0; seconds < 60 * minutes; seconds += PIECE_SECONDS)
      appendFileSync(path, new Uint8Array(samples.buffer));
    return path;
  });
  const rows: (string | number)[][] = [["Method", "Minutes", "Peak memory of the process", "Time"]];
  for (const method of SORTERS) {
    const model = join(folder, `${method}.spikelet`);
    await saveModel(await fit(method, voltage), model);
    const run = (path: string, ...flags: string[]): Cost =>
      costOf("run", model, path, "--dtype", "int16", "-o", join(folder, "spikes.csv"), ...flags);
    const startUp = run(files[0], "--until", "1s").seconds;
    const [short, long] = files.map((path) => run(path));
    [short, long].forEach(({ mebibytes, seconds }, index) =>
      rows.push([
        `\`${method}\``,
        MINUTES[index],
        `${mebibytes.toFixed(0)} MiB`,
        `${(seconds - startUp).toFixed(1)} s`,
      ]),
    );
    const memory = long.mebibytes / short.mebibytes;
    const time = (long.seconds - startUp) / (short.seconds - startUp);
    judge(`${method}, ratio of memory`, memory.toFixed(2), "1, within 15%", memory < 1.15);
    judge(`${method}, ratio of time`, time.toFixed(1), "10, or at most 15% more", time < 11.5);
  }
  printTable(rows);
}

interface Cost {
  readonly mebibytes: number;
  readonly seconds: number;
}

export function costOf(...args: string[]): Cost {
  const start = performance.now();
  const { status, stdout, stderr } = spawnSync(process.execPath, [
    "--import",
    REPORT_PEAK,
    CLI,
    ...args,
  ]);
  if (status !== 0) throw new Error(String(stderr));
  return {
    mebibytes: Number(String(stdout).trim().split("\n").at(-1)) / 1024,
    seconds: (performance.now() - start) / 1000,
  };
}
