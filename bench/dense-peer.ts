// Builds and drives dense-snn.c.
import { execFileSync, spawn } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import type { CountsModel, Series } from "../host/index.ts";

export interface Peer {
  /** Takes more learning steps. Gives the microseconds of each, and their R². */
  run(steps: number): Promise<{ times: number[]; r2: number }>;
  stop(): void;
}

export function compilerVersion(): string {
  const name = /clang/i.test(execFileSync("cc", ["--version"], { encoding: "utf8" }))
    ? "Clang"
    : "GCC";
  return `${name} ${execFileSync("cc", ["-dumpversion"], { encoding: "utf8" }).trim()}`;
}

export function startPeer(
  folder: string,
  flags: string[],
  { input, output }: CountsModel,
  counts: Series,
  targets: Series,
): Peer {
  const program = join(folder, `dense-snn${flags.join("")}`);
  execFileSync("cc", [...flags, "bench/dense-snn.c", "-o", program, "-lm"]);

  const channels = counts.names.length;
  const gain = 8 / Math.sqrt(input.meanCounts.reduce((sum, mean) => sum + mean, 0));
  const rows = new Float32Array(counts.length * (channels + 2)).map((_, index) => {
    const [bin, column] = [Math.floor(index / (channels + 2)), index % (channels + 2)];
    if (column < channels) return gain * counts.values[bin * channels + column];
    const axis = column - channels;
    return (targets.values[2 * bin + axis] - output.mean[axis]) / output.deviation[axis];
  });
  writeFileSync(`${program}.f32`, rows);

  const child = spawn(
    program,
    [`${program}.f32`, counts.length, channels, input.binSeconds].map(String),
  );
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  return {
    async run(steps) {
      child.stdin.write(`${steps}\n`);
      const [squaredError, ...nanoseconds] = String((await lines.next()).value)
        .split(" ")
        .map(Number);
      return { times: nanoseconds.map((time) => time / 1000), r2: 1 - squaredError / (2 * steps) };
    },
    stop: () => child.stdin.end(),
  };
}
