import type { Command } from "commander";
import { type Benchmark, benchmark } from "../decoding/benchmark.ts";
import { loadModel } from "../files/models.ts";
import { formatBytes } from "../model/bytes.ts";
import type { Engine } from "../runtime/machine.ts";
import type { Timing } from "../runtime/timing.ts";
import { type RecordingFlags, engineFlag, openPartFor, withRecordingFlags } from "./flags.ts";
import { formatTable, print, printJson } from "./terminal.ts";

export function addBench(program: Command): void {
  const command = program
    .command("bench")
    .description("measure a model's memory, latency and throughput on this machine")
    .argument("<model>")
    .argument("[recording]", "by default, Poisson counts at the model's mean rates")
    .addOption(engineFlag);
  withRecordingFlags(command).action(benchCommand);
}

async function benchCommand(
  modelPath: string,
  path: string | undefined,
  flags: RecordingFlags & { engine?: Engine },
): Promise<void> {
  const model = await loadModel(modelPath);
  const recording = path === undefined ? undefined : await openPartFor(model, path, flags);
  const result = await benchmark(model, { ...flags, recording });
  const input = path ?? "synthetic counts";
  if (flags.json) return printJson({ input, ...benchmarkJson(result, model.input.binSeconds) });
  print(`Input: ${input}`, describeBenchmark(result, model.input.binSeconds));
}

export function benchmarkJson(
  { engine, plan, inference, learning }: Benchmark,
  binSeconds: number,
): object {
  const json = (timing: Timing): object => ({
    median_us: timing.medianUs,
    p99_us: timing.p99Us,
    worst_us: timing.worstUs,
    bins_per_s: 1e6 / timing.meanUs,
    times_real_time: (1e6 * binSeconds) / timing.meanUs,
  });
  return {
    engine,
    ram_bytes: plan.ramBytes,
    inference: json(inference),
    learning: learning ? json(learning) : null,
  };
}

export function describeBenchmark(
  { engine, plan, inference, learning }: Benchmark,
  binSeconds: number,
): string {
  const row = (name: string, { medianUs, p99Us, worstUs, meanUs }: Timing): string[] => [
    name,
    ...[medianUs, p99Us, worstUs].map((time) => time.toFixed(1)),
    ...[1, binSeconds].map((seconds) => String(Math.round((1e6 * seconds) / meanUs))),
  ];
  const rows = [
    ["step", "median µs", "p99 µs", "worst µs", "bins/s", "× real time"],
    row("decode", inference),
  ];
  if (learning) rows.push(row("decode and learn", learning));
  return `All RAM: ${plan.ramBytes} bytes (${formatBytes(plan.ramBytes)}). Measured on this machine, ${engine} build:\n\n${formatTable(rows)}`;
}
