// Shares a sorter's groups among threads. Its spikes, counters and saved state are those of one thread.
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { packagePath } from "../../io/files/package.ts";
import type { ArenaMap } from "../../model/arena-map.ts";
import { InputError, checkThreads } from "../../model/errors.ts";
import { COUNTER_MAX } from "../../model/layout.ts";
import { type Model, type Stage, methodOf } from "../../model/model.ts";
import { hasStageThat, stagesThat, traceSourceOf } from "../../model/sources.ts";
import type { StageType } from "../../model/stage-type.ts";
import { bytesOf } from "../../model/tensor.ts";
import { type Backend, ENGINES, type Engine, fastestEngine } from "../../runtime/machine.ts";
import type { Post } from "../../runtime/posts.ts";
import type { ExternalEngine } from "../../runtime/runner.ts";
import { Board, ORDERS } from "./board.ts";
import { SORTER, Share } from "./share.ts";

/** Every thread filters every channel, so each counts all of these. */
const COMMON_COUNTERS = ["railed"];

/** For the `engine` of a pipeline with a sorter that has groups, which should then be closed. */
export function threadedEngine(threads: number, engine: Engine = fastestEngine()): ExternalEngine {
  checkThreads(threads);
  if (!ENGINES.includes(engine))
    throw new InputError(`--threads goes with the engine ${ENGINES.join(" or ")}. Leave one out.`);
  return { name: engine, start: (model, map) => startCrew(model, map, threads, engine) };
}

async function startCrew(
  model: Model,
  map: ArenaMap,
  threads: number,
  engine: Engine,
): Promise<Backend> {
  const { stages } = model;
  const isShared = ({ groupLists }: StageType<object>): boolean => groupLists !== undefined;
  if (!hasStageThat(model, isShared) || traceSourceOf(model)) {
    const isLean = hasStageThat(model, ({ standsFor }) => standsFor !== undefined);
    throw new InputError(
      `--threads shares out the groups of ${stagesThat(isShared)}, and this model is ${methodOf(model)}${isLean ? " --lean" : ""}. Leave it out.`,
    );
  }
  const board = new Board(map, threads);
  const shared = { stages, block: map.input.slot.shape[0], engine, threads };
  const share = await Share.start({ ...shared, thread: 0 }, board);
  const workers = Array.from({ length: threads - 1 }, (_, index) => {
    const workerData = { assignment: { ...shared, thread: index + 1 }, buffer: board.buffer };
    return new Worker(packagePath("dist", "run-worker.js"), { workerData, execArgv: [] });
  });
  const crew = new Crew(stages, share, board, workers);
  await Promise.all(workers.map((worker) => once(worker, "message"))).catch((error) => {
    crew.close();
    throw error;
  });
  for (const worker of workers) worker.unref();
  return crew;
}

class Crew implements Backend {
  readonly input: Int16Array;
  readonly output: Int32Array;
  readonly targets: Int32Array;
  private isShown = false;
  private isClosed = false;

  constructor(
    private readonly stages: readonly Stage[],
    private readonly share: Share,
    private readonly board: Board,
    private readonly workers: readonly Worker[],
  ) {
    this.input = board.samples;
    this.output = share.machine.output;
    this.targets = share.machine.targets;
  }

  process(frames: number, mode: number): number {
    this.isShown = false;
    this.give(ORDERS.sort, frames, mode);
    return this.share.finish(this.share.sort(frames, mode), mode);
  }

  /** Only this thread runs the decoder. */
  post(post: Post, words: Int32Array): void {
    this.share.machine.post(post, words);
  }

  outputOf(stage: number): ReturnType<Backend["outputOf"]> {
    return this.share.machine.outputOf(stage);
  }

  /** Each byte of state is one thread's or the same in all, so any thread that has changed it is right. */
  tensors(stage: number): Stage["tensors"] {
    const tensors = this.share.machine.tensors(stage);
    if (stage > SORTER) return tensors;
    if (!this.isShown) {
      this.give(ORDERS.show);
      this.share.show();
      this.isShown = true;
    }
    for (const [name, { slot, address }] of this.share.map.stages[stage].slots) {
      if (!["state", "counters"].includes(slot.role) || COMMON_COUNTERS.includes(name)) continue;
      const first = this.stages[stage].tensors[name];
      const [merged, before] = [bytesOf(tensors[name]), bytesOf(first)];
      for (const arena of this.board.arenas.slice(1)) {
        const own = arena.slice(address, address + merged.length);
        if (slot.role === "counters") {
          const counter = tensors[name].data as Uint32Array;
          const added = new Uint32Array(own.buffer)[0] - Number(first.data[0]);
          counter[0] = Math.min(counter[0] + added, COUNTER_MAX);
        } else {
          own.forEach((byte, at) => byte !== before[at] && (merged[at] = byte));
        }
      }
    }
    return tensors;
  }

  close(): void {
    this.isClosed = true;
    for (const worker of this.workers) void worker.terminate();
  }

  private give(order: number, frames?: number, mode?: number): void {
    if (this.isClosed) throw new InputError("The pipeline has been closed. Load the model again.");
    this.board.give(order, frames, mode);
  }
}
