// Contenders take turns, so that a busy machine slows all alike.
import { spawnSync } from "node:child_process";
import { cpus } from "node:os";
import { type Timing, summariseTimes } from "../host/deploy/benchmarks/timing.ts";

/** Gives the microseconds of each of its steps. */
export type Turn = (turn: number) => ArrayLike<number> | Promise<ArrayLike<number>>;

export async function race(
  contenders: Record<string, Turn>,
  turns: number,
  warmUpTurns: number,
): Promise<Record<string, Timing>> {
  const times = Object.keys(contenders).map((): number[] => []);
  for (let turn = 0; turn < turns; turn++) {
    for (const [index, take] of Object.values(contenders).entries()) {
      const taken = await take(turn);
      if (turn >= warmUpTurns) times[index].push(...Array.from(taken));
    }
  }
  return Object.fromEntries(
    Object.keys(contenders).map((name, index) => [name, summariseTimes(times[index])]),
  );
}

/** Holds this process, and those that it starts meanwhile, to one core. */
export async function onOneCore<Result>(work: () => Promise<Result>): Promise<Result> {
  const pin = (cores: string): boolean =>
    spawnSync("taskset", ["--all-tasks", "--cpu-list", "--pid", cores, String(process.pid)])
      .status === 0;
  if (!pin("0")) console.log("Not pinned to one core: taskset failed.");
  try {
    return await work();
  } finally {
    pin(`0-${cpus().length - 1}`);
  }
}

/** All that this process has used, in every thread. Other programs change it far less than they do a clock. */
export function processorSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}
