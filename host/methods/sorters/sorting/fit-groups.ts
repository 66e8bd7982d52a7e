// Fits the groups in threads. Each has its own seed, so their number never changes the result.
import { pathToFileURL } from "node:url";
import type { Tinypool as Pool } from "tinypool";
import { packagePath } from "../../../io/files/package.ts";
import type { FitContext } from "../../context.ts";
import { type FittedGroup, fitGroup } from "./fit-group.ts";
import type { Learner } from "./learner.ts";
import type { Tasks } from "./tasks.ts";

/** A thread takes as long to start as this many samples take to fit. */
const THREAD_SAMPLES_MIN = 2 ** 20;

export async function fitGroups(
  tasks: Tasks,
  learner: Learner,
  context: FitContext,
): Promise<FittedGroup[]> {
  const { groups, samples } = tasks;
  const threads = Math.min(context.threads, groups.length, Math.ceil(samples / THREAD_SAMPLES_MIN));
  const pool = threads > 1 ? await poolOf(threads) : undefined;
  const queue = tasks[Symbol.asyncIterator]();
  const fitted: FittedGroup[] = [];
  let done = 0;
  // Each thread asks for a group when it is free, so no more are in memory than are being fitted.
  const work = async (): Promise<void> => {
    for await (const task of queue) {
      context.progress(done / groups.length, `group ${done + 1} of ${groups.length}`);
      const index = groups.findIndex(({ channels }) => channels === task.channels);
      fitted[index] = await (pool ? pool.run(task) : fitGroup(task, learner));
      done++;
    }
  };
  try {
    await Promise.all(Array.from({ length: threads }, work));
    return fitted;
  } finally {
    await pool?.destroy();
  }
}

async function poolOf(threads: number): Promise<Pool> {
  const { Tinypool } = await import("tinypool");
  const filename = pathToFileURL(packagePath("dist", "fit-worker.js")).href;
  return new Tinypool({ filename, minThreads: threads, maxThreads: threads, execArgv: [] });
}
