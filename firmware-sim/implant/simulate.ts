// The whole simulation: a learning SNN beside `kalman` and a perfect decoder. docs/simulate.md describes it.
import { type Assessment, judge } from "../../host/deploy/devices/budgets.ts";
import { estimateCosts } from "../../host/deploy/devices/estimate.ts";
import { loadDevice } from "../../host/deploy/devices/profile.ts";
import { DETECTORS, type DetectorName } from "../../host/methods/index.ts";
import type { Device } from "../../host/model/device.ts";
import { InputError, checkInteger } from "../../host/model/errors.ts";
import { type Model, countersOf, methodOf } from "../../host/model/model.ts";
import type { Progress } from "../../host/runtime/progress.ts";
import { calibrate } from "./calibrate.ts";
import {
  type Plan,
  type Reached,
  type StartSession,
  perfectReaches,
  runReaches,
} from "./reaches.ts";
import { SCENARIOS, type ScenarioName } from "./scenarios.ts";
import type { Reach, Vector } from "./task.ts";

export const USUAL_DETECTOR = "comp";
const REACHES_MAX = 2000;

export interface SimulateOptions {
  /** "remap" by default. */
  readonly scenario?: ScenarioName;
  /** How hard it strikes, from 0 to 1. */
  readonly intensity?: number;
  /** Starts at counts, which is much faster. */
  readonly counts?: boolean;
  /** What finds the spikes in voltage, "comp" by default. */
  readonly detector?: DetectorName;
  /** By default the STM32H7 for voltage, and the 10 mW implant for counts. */
  readonly device?: Device;
  readonly budget?: number | string;
  /** Before the scenario starts, 100 by default, and after, 50. Ten more follow with no teacher. */
  readonly reaches?: number;
  readonly after?: number;
  readonly seed?: number;
  readonly onProgress?: Progress;
}

export interface ReachResult {
  readonly seconds: number;
  readonly isHit: boolean;
  readonly target: Vector;
  readonly path: readonly Vector[];
}

export interface Simulation {
  readonly method: string;
  readonly scenario: ScenarioName;
  readonly intensity: number;
  readonly seed: number;
  /** The reaches before the scenario started. */
  readonly before: number;
  readonly reaches: Readonly<Record<"snn" | "kalman" | "perfect", readonly ReachResult[]>>;
  /** The rest is of the SNN's implant. */
  readonly raster: Reached["raster"];
  readonly faults: Readonly<Record<string, number>>;
  readonly budgets: Assessment;
  /** As it ended. */
  readonly model: Model;
}

export function simulate(options: SimulateOptions = {}): Promise<Simulation> {
  return simulateWith(options);
}

/** `start` is for the learning implant. */
export async function simulateWith(
  options: SimulateOptions,
  start?: StartSession,
): Promise<Simulation> {
  const { scenario = "remap", counts, budget, onProgress = () => {} } = options;
  const plan = await planOf(scenario, options);
  const phase =
    (index: number, name: string): Progress =>
    (fraction, note) =>
      onProgress((index + fraction) / 3, `${name}: ${note}`);
  const detector = counts ? undefined : (options.detector ?? USUAL_DETECTOR);
  const models = await calibrate({ ...plan, detector, budget }, phase(0, "calibration"));
  const snn = await runReaches(models.snn, plan, phase(1, "snn"), start);
  const model = snn.rig.firmware.state();
  const kalman = await runReaches(models.kalman, plan, phase(2, "kalman"));

  const { firmware, radio, powerCuts, checkpoints, now } = snn.rig;
  return {
    method: methodOf(model),
    scenario,
    intensity: plan.intensity,
    seed: plan.seed,
    before: plan.reaches,
    reaches: {
      snn: snn.reaches.map(resultOf),
      kalman: kalman.reaches.map(resultOf),
      perfect: perfectReaches(plan).map(resultOf),
    },
    raster: snn.raster,
    faults: {
      overruns: firmware.overruns,
      lost_frames: radio.lost,
      power_cuts: powerCuts,
      checkpoints: checkpoints.written,
      cut_checkpoints: checkpoints.cut,
      blanked_samples: countersOf(model)["frontend.whitening.blanked"] ?? 0,
    },
    budgets: judge(model, plan.device, {
      ...estimateCosts(model, plan.device),
      latencySeconds: radio.latencySecondsMax,
      radioBitsPerSecond: radio.bits / now,
    }),
    model,
  };
}

async function planOf(name: ScenarioName, options: SimulateOptions): Promise<Plan> {
  const { counts, detector, reaches = 100, after = 50, seed = 0 } = options;
  checkChoice("scenario", name, Object.keys(SCENARIOS));
  if (detector !== undefined) checkChoice("detector", detector, Object.keys(DETECTORS));
  const scenario = SCENARIOS[name];
  if (counts && (scenario.needsVoltage || detector)) {
    throw new InputError(`${detector ?? name} needs voltage. Leave out --counts.`);
  }
  const intensity = options.intensity ?? scenario.intensity ?? 0.5;
  const { intensityMax = 1 } = scenario;
  if (!(intensity >= 0 && intensity <= intensityMax))
    throw new InputError(
      `--intensity takes from 0 to ${intensityMax} for ${name}, not ${intensity}.`,
    );
  checkInteger("--reaches", reaches, 1, REACHES_MAX);
  checkInteger("--after", after, 0, REACHES_MAX);
  checkInteger("--seed", seed, 0, 2 ** 32 - 1);
  const device = options.device ?? (await loadDevice(counts ? "implant-10mw" : "stm32h7"));
  return { seed, device, scenario, intensity, reaches, after };
}

export function checkChoice(kind: string, name: string, choices: readonly string[]): void {
  if (choices.includes(name)) return;
  throw new InputError(`There is no ${kind} "${name}". Choose from ${choices.join(", ")}.`);
}

function resultOf({ seconds, isHit, target, path }: Reach): ReachResult {
  return { seconds, isHit, target, path };
}
