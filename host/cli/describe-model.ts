import { formatBytes } from "../model/bytes.ts";
import { FORMAT_VERSION } from "../model/file.ts";
import { type Model, countersOf } from "../model/model.ts";
import { type Plan, planMemory } from "../model/plan.ts";
import { STAGES } from "../model/stages/index.ts";
import { listOf, plural } from "../recordings/wording.ts";
import { formatSeconds, formatTable } from "./terminal.ts";

export function modelJson(model: Model, block?: number): object {
  const { input, output, provenance } = model;
  const plan = planMemory(model, block);
  return {
    kind: "model",
    format_version: FORMAT_VERSION,
    method: methodOf(model),
    learns: learns(model),
    channels: input.channelNames.length,
    bin_s: input.binSeconds,
    target: output.target,
    outputs: output.names,
    ram_bytes: plan.ramBytes,
    block: plan.block,
    io_bytes: plan.ioBytes,
    stages: plan.stages.map((stage) => ({
      method: stage.method,
      delay_bins: stage.delay,
      parameter_bytes: stage.parameterBytes,
      state_bytes: stage.stateBytes,
      scratch_bytes: stage.scratchBytes,
    })),
    counters: countersOf(model),
    provenance,
  };
}

export function describeModel(model: Model, block?: number): string {
  const { input, output, provenance } = model;
  const settings = Object.entries(provenance.settings ?? {}).map(
    ([name, value]) => `${name.replaceAll("_", " ")} ${value}`,
  );
  const r2 = provenance.validation_r2;
  const rows = [
    ["method", `${methodOf(model)}${learns(model) ? ", able to learn" : ""}`],
    ["settings", settings.join("; ")],
    [
      "input",
      `${plural(input.channelNames.length, "channel")} of counts in ${formatSeconds(input.binSeconds)} bins`,
    ],
    ["output", listOf(output.names)],
    ["validation", typeof r2 === "number" ? `R² ${r2.toFixed(3)}` : ""],
    ["bounds hit", describeCounters(countersOf(model))],
  ];
  return `${formatTable(
    rows.filter(([, text]) => text !== ""),
    2,
  )}\n\n${describePlan(planMemory(model, block))}`;
}

/** Those above a threshold. */
export function describeCounters(counters: Record<string, number>, threshold = 0): string {
  const counted = Object.entries(counters).filter(([, count]) => count > threshold);
  return counted.map(([name, count]) => `${name} ${count}`).join(", ");
}

function describePlan(plan: Plan): string {
  const parts = plan.stages.flatMap((stage): [string, number][] => [
    [`${stage.method} parameters`, stage.parameterBytes],
    [`${stage.method} state`, stage.stateBytes],
    [`${stage.method} scratch`, stage.scratchBytes],
  ]);
  parts.push([`I/O for ${plural(plan.block, "bin")}`, plan.ioBytes], ["all RAM", plan.ramBytes]);
  return formatTable([
    ["memory", "bytes", ""],
    ...parts.map(([name, bytes]) => [name, String(bytes), formatBytes(bytes)]),
  ]);
}

function methodOf({ stages }: Model): string {
  return stages.map(({ method }) => method).join("+");
}

function learns({ stages }: Model): boolean {
  return stages.some(({ method }) => STAGES[method].learns);
}
