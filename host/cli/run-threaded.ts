// Gives `run` its --threads.
import { Option } from "commander";
import type { Engine } from "../runtime/machine.ts";
import { threadedEngine } from "../run/threads/engine.ts";
import { parseNumber } from "./flags.ts";
import type { Run } from "./run.ts";

export const threadsFlag = new Option(
  "--threads <count>",
  "share a sorter's groups among threads; it never changes the result",
).argParser(parseNumber);

export function inThreads(run: Run): Run {
  return (model, path, flags) => {
    const { threads = 1 } = flags as { threads?: number };
    if (threads === 1) return run(model, path, flags);
    return run(model, path, { ...flags, engine: threadedEngine(threads, flags.engine as Engine) });
  };
}
