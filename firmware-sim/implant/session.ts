// One decoder's reaches: first undisturbed, then under a scenario.
import type { Device } from "../../host/model/device.ts";
import { Random } from "../../host/math/random.ts";
import type { Model } from "../../host/model/model.ts";
import type { Progress } from "../../host/runtime/progress.ts";
import { type SpikePipeline, loadSteered } from "../../host/run/control/index.ts";
import type { Agent } from "../../host/telemetry/agent.ts";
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

export interface Session {
  readonly reaches: readonly Reach[];
  /** Each spike's time from the scenario's start, and its unit or, from counts, its cell. */
  readonly raster: readonly (readonly [seconds: number, row: number])[];
  readonly rig: Rig;
}

/** What goes along with a session that is paced, or that reports to a station. */
export interface Escort {
  /** Gives the agent whose pipeline is to run, if there is one. */
  connect(model: Model, options: { learn: true }): Promise<Agent | undefined>;
  /** Awaited before each step. False ends the session with `Interrupted`. */
  until(seconds: number): Promise<boolean>;
}

export async function runSession(
  model: Model,
  plan: Plan,
  progress: Progress,
  escort?: Escort,
): Promise<Session> {
  const agent = await escort?.connect(model, { learn: true });
  const { scenario, intensity } = plan;
  const rig = new Rig(
    (agent?.pipeline ?? (await loadSteered(model, { learn: true }))) as SpikePipeline,
    plan.device,
    plan.seed,
  );
  const reaches = drawReaches(plan);
  const spikes: [number, number][] = [];
  let startedAt = 0;
  for (const [index, reach] of reaches.entries()) {
    progress(index / reaches.length, `reach ${index + 1} of ${reaches.length}`);
    if (index === plan.reaches) {
      scenario.begin?.(rig, intensity);
      startedAt = rig.now;
    }
    const isTaught = index < plan.reaches + plan.after;
    const isShown = Math.abs(index + 0.5 - plan.reaches) < RASTER_REACHES;
    while (!reach.isOver) {
      if (escort && !(await escort.until(rig.now))) throw new Interrupted();
      if (index >= plan.reaches) scenario.step?.(rig, intensity);
      reach.move(await rig.step(reach.intent, isTaught ? reach.intent : NO_TARGET));
      for (const results of rig.decided) agent?.publish(results);
      if (isShown) spikes.push(...rowsOf(rig).map((row): [number, number] => [rig.now, row]));
    }
    if ((index + 1) % REACHES_PER_CHECKPOINT === 0) rig.checkpoint();
  }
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

function rowsOf({ subject, decided }: Rig): number[] {
  if (subject.electrodes) return decided.flatMap(({ spikes }) => spikes.map(({ unit }) => unit));
  return [...subject.fired.keys()].filter((cell) => subject.fired[cell] > 0);
}
