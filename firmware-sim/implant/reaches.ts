// One decoder's reaches: first undisturbed, then under a scenario.
import { Random } from "../../host/math/random.ts";
import type { Device } from "../../host/model/device.ts";
import type { Model } from "../../host/model/model.ts";
import { type ControlledPipeline, loadControlled } from "../../host/run/kinds.ts";
import { Session } from "../../host/run/session.ts";
import { type Results, unplaced } from "../../host/run/source.ts";
import type { Decided } from "../../host/runtime/block.ts";
import type { Progress } from "../../host/runtime/progress.ts";
import type { Started } from "./firmware.ts";
import { Rig } from "./rig.ts";
import type { Scenario } from "./scenarios.ts";
import { seedOf } from "./subject.ts";
import { Reach } from "./task.ts";

const REACHES_PER_CHECKPOINT = 10;
/** A learner that is told the intent at every step could just follow it, so it ends with none. */
export const UNTAUGHT_REACHES = 10;
const NO_TARGET = [NaN, NaN] as const;
/** The raster covers this many reaches on each side of the scenario's start. */
const RASTER_REACHES = 2;

export interface Plan {
  readonly seed: number;
  readonly device: Device;
  readonly scenario: Scenario;
  readonly intensity: number;
  /** Before the scenario starts, and after. */
  readonly reaches: number;
  readonly after: number;
}

export class Interrupted extends Error {}

export interface Reached {
  readonly reaches: readonly Reach[];
  /** Each spike's time from the scenario's start, and its unit or, from counts, its cell. */
  readonly raster: readonly (readonly [seconds: number, row: number])[];
  readonly rig: Rig;
}

/** Starts the session that the implant's firmware runs in. One that is stopped throws `Interrupted`. */
export type StartSession = (model: Model) => Promise<Session<ControlledPipeline>>;

export const startPlain: StartSession = async (model) =>
  new Session(await loadControlled(model, { learn: true }));

/** The rig is the session's source: each block's output moves the cursor, and so shapes the blocks after it. */
export async function runReaches(
  model: Model,
  plan: Plan,
  progress: Progress,
  start = startPlain,
): Promise<Reached> {
  const session = await start(model);
  const { scenario, intensity } = plan;
  const rig = new Rig(session, plan.device, plan.seed);
  const reaches = drawReaches(plan);
  const spikes: [number, number][] = [];
  /** The units that the pipeline has found in this step. */
  let found: number[] = [];
  let startedAt = 0;

  async function* blocks(): AsyncGenerator<Started> {
    for (const [index, reach] of reaches.entries()) {
      progress(index / reaches.length, `reach ${index + 1} of ${reaches.length}`);
      if (index === plan.reaches) {
        scenario.begin?.(rig, intensity);
        startedAt = rig.now;
      }
      const isTaught = index < plan.reaches + plan.after;
      const isShown = Math.abs(index + 0.5 - plan.reaches) < RASTER_REACHES;
      for (; !reach.isOver; found = []) {
        if (index >= plan.reaches) scenario.step?.(rig, intensity);
        reach.move(yield* rig.step(reach.intent, isTaught ? reach.intent : NO_TARGET));
        const { electrodes, fired } = rig.subject;
        const rows = electrodes ? found : [...fired.keys()].filter((cell) => fired[cell] > 0);
        if (isShown) spikes.push(...rows.map((row): [number, number] => [rig.now, row]));
      }
      if ((index + 1) % REACHES_PER_CHECKPOINT === 0) rig.checkpoint();
    }
  }
  const place = (decided: Decided, block?: Started): Results => {
    found.push(...decided.spikes.map(({ unit }) => unit));
    return block ? rig.firmware.finish(decided, block.filled) : unplaced();
  };
  await session.run({ name: "the simulation", blocks, place });
  if (session.isStopped) throw new Interrupted();
  return { reaches, raster: spikes.map(([seconds, row]) => [seconds - startedAt, row]), rig };
}

/** The same targets, with the cursor following the intent itself. */
export function perfectReaches(plan: Plan): Reach[] {
  const reaches = drawReaches(plan);
  for (const reach of reaches) while (!reach.isOver) reach.move(reach.intent);
  return reaches;
}

function drawReaches({ seed, reaches, after }: Plan): Reach[] {
  const random = new Random(seedOf(seed, "targets", "task"));
  return Array.from({ length: reaches + after + UNTAUGHT_REACHES }, () => new Reach(random));
}
