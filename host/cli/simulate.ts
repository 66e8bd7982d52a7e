import { type Command, Option } from "commander";
import { simulateDaysWith } from "../../firmware-sim/implant/days/days.ts";
import { daysReport } from "../../firmware-sim/implant/days/report.ts";
import { Interrupted, type StartSession } from "../../firmware-sim/implant/reaches.ts";
import { simulationReport } from "../../firmware-sim/implant/report.ts";
import { SCENARIOS } from "../../firmware-sim/implant/scenarios.ts";
import {
  type SimulateOptions,
  type Simulation,
  USUAL_DETECTOR,
  simulateWith,
} from "../../firmware-sim/implant/simulate.ts";
import {
  faultTable,
  headlineOf,
  meanSeconds,
  reachTable,
  stretchesOf,
} from "../../firmware-sim/implant/summary.ts";
import { loadDevice } from "../deploy/devices/profile.ts";
import { OutputFile, checkDistinct, modelFile } from "../io/files/output-file.ts";
import { DETECTORS } from "../methods/index.ts";
import { InputError } from "../model/errors.ts";
import { encodeModel } from "../model/file.ts";
import type { Model } from "../model/model.ts";
import { loadControlled } from "../run/kinds.ts";
import { Session } from "../run/session.ts";
import { type Agent, resumeAgent } from "../telemetry/agent.ts";
import { assessmentJson, describeAssessment } from "./describe-budgets.ts";
import { budgetFlag, deviceFlag, jsonFlag, parseNumber, seedFlag } from "./flags.ts";
import { type LinkFlags, closeLink, linkOf, withAgentFlags } from "./link.ts";
import {
  DAYS_FLAGS,
  type DaysFlags,
  daysFlag,
  daysJson,
  daysOptionsOf,
  describeDays,
} from "./simulate-days.ts";
import { formatTable, print, printJson, showProgress, warn } from "./terminal.ts";

export interface SimulateFlags extends Omit<SimulateOptions, "device">, DaysFlags, LinkFlags {
  readonly realtime?: boolean;
  /** Called once the model is loaded. */
  readonly onStart?: () => void;
  readonly device?: string;
  readonly report?: string;
  readonly save?: string;
  readonly json?: boolean;
}

export const reportFlag = new Option(
  "--report <file.html>",
  "write a page of reaches, raster and budgets",
);

export function addSimulate(program: Command): void {
  const scenarios = Object.entries(SCENARIOS).map(([name, { summary }]) => [`  ${name}`, summary]);
  const command = program
    .command("simulate")
    .description("run a simulated implant in closed loop, from cells to cursor")
    .option("--scenario <name>", "what happens once it has learned; by default remap")
    .option(
      "--intensity <share>",
      "how hard that strikes: from 0 to 1, or to 0.5 for remap, drift and dropout",
      parseNumber,
    )
    .option("--counts", "start at counts instead of voltage, which is much faster")
    .addOption(
      new Option(
        "--detector <method>",
        `what finds the spikes; by default ${USUAL_DETECTOR}`,
      ).choices(Object.keys(DETECTORS)),
    )
    .option("--reaches <number>", "before the scenario starts; by default 100", parseNumber)
    .option("--after <number>", "reaches after that; by default 50", parseNumber)
    .addOption(daysFlag);
  for (const flag of DAYS_FLAGS) command.addOption(flag);
  command
    .addOption(deviceFlag)
    .addOption(budgetFlag)
    .addOption(seedFlag)
    .addOption(reportFlag)
    .option("--save <model>", "write the model as it ends")
    .option("--realtime", "hold the learning implant to the real clock")
    .addOption(jsonFlag);
  withAgentFlags(command)
    .addHelpText("after", `\nScenarios:\n${formatTable(scenarios, 2)}`)
    .action(simulateCommand);
}

export async function simulateCommand(flags: SimulateFlags): Promise<void> {
  const { report, save } = flags;
  if (report !== undefined) checkDistinct(report, [save]);
  const page = report === undefined ? undefined : new OutputFile(report);
  const saved = save === undefined ? undefined : modelFile(save);
  const device = flags.device === undefined ? undefined : await loadDevice(flags.device);
  const link = linkOf(flags);
  const { realtime } = flags;
  const options = { learn: true, realtime, stopsOnSignal: realtime || link !== undefined };
  let agent: Agent | undefined;
  const start: StartSession = async (model) => {
    agent = link && (await resumeAgent(model, { ...options, ...link }));
    flags.onStart?.();
    return agent?.session ?? new Session(await loadControlled(model, options), options);
  };
  const onProgress = realtime ? undefined : showProgress("simulate");
  let outcome: Outcome;
  let station: object | undefined;
  try {
    outcome = await (flags.days === undefined ? reach : live)(
      { ...flags, device, onProgress },
      start,
    );
  } catch (error) {
    if (error instanceof Interrupted) return;
    throw error;
  } finally {
    station = await closeLink(agent, flags);
  }
  page?.save(outcome.page());
  saved?.save(encodeModel(outcome.model));

  if (flags.json) printJson({ ...outcome.json, report, station });
  else print(outcome.text, ...(page ? ["", `The report is ${report}`] : []));
  outcome.warnings.forEach((warning) => warn(warning));
}

/** Of either task. */
interface Outcome {
  readonly model: Model;
  readonly json: object;
  readonly text: string;
  readonly warnings: readonly string[];
  page(): string;
}

async function reach(options: SimulateOptions & DaysFlags, start: StartSession): Promise<Outcome> {
  const stray = DAYS_FLAGS.find((flag) => Reflect.get(options, flag.attributeName()) !== undefined);
  if (stray) throw new InputError(`${stray.long} needs --days. Add that.`);
  const simulation = await simulateWith(options, start);
  const { overruns } = simulation.faults;
  return {
    model: simulation.model,
    json: simulationJson(simulation),
    text: describeSimulation(simulation),
    warnings:
      overruns > 0 ? [`the DMA ring overran, and ${overruns} blocks of signal were lost.`] : [],
    page: () => simulationReport(simulation),
  };
}

async function live(options: SimulateOptions & DaysFlags, start: StartSession): Promise<Outcome> {
  const simulation = await simulateDaysWith(
    { days: 1, ...options, ...daysOptionsOf(options) },
    start,
  );
  const { model, warnings } = simulation;
  return {
    model,
    warnings,
    json: daysJson(simulation),
    text: describeDays(simulation),
    page: () => daysReport(simulation),
  };
}

function simulationJson(simulation: Simulation): object {
  const { method, scenario, intensity, seed, before, faults, budgets } = simulation;
  const decoders = Object.entries(simulation.reaches).map(([name, reaches]) => {
    const means = stretchesOf(simulation).map((stretch) => [
      `${stretch.name}_s`,
      Number(meanSeconds(reaches, stretch).toFixed(3)),
    ]);
    const times = reaches.map(({ seconds }) => Number(seconds.toFixed(2)));
    return [name, { ...Object.fromEntries(means), reach_s: times }];
  });
  const setting = { method, scenario, intensity, seed, reaches_before: before };
  return {
    ...setting,
    decoders: Object.fromEntries(decoders),
    faults,
    budgets: assessmentJson(budgets),
  };
}

function describeSimulation(simulation: Simulation): string {
  const faults = faultTable(simulation).map(([name, count]) => `${name} ${count}`);
  return [
    headlineOf(simulation),
    formatTable(reachTable(simulation)),
    describeAssessment(simulation.budgets),
    `Counted: ${faults.join(", ")}.`,
  ].join("\n\n");
}
