// Sets what a model costs beside what a device may spend.
import { formatBytes } from "../../model/bytes.ts";
import { channelsOf } from "../../model/ends.ts";
import type { Model } from "../../model/model.ts";
import { type Device, STACK_BYTES, instructionsPerSecond } from "../../model/device.ts";

/** Read off a real build, counted on an emulator, or worked out from a model of the device. */
export type Basis = "measured" | "emulated" | "modelled";

export interface Figure {
  readonly value: number;
  readonly basis: Basis;
  /** Null where the device sets none. */
  readonly budget: number | null;
}

/** Named as `bench --json` names them. */
const LABELS = {
  ram_bytes: "RAM, with the stack",
  stack_bytes: "stack",
  flash_bytes: "flash, with two checkpoints",
  mean_instructions: "instructions a step, mean",
  worst_instructions: "instructions a step, worst",
  latency_ms: "latency, worst",
  power_mw: "power",
  radio_bits_per_s: "radio",
};
export type FigureName = keyof typeof LABELS;

export interface Assessment {
  readonly device: string;
  /** The signal in one step: a bin, or a hop of voltage. */
  readonly stepSeconds: number;
  readonly figures: Readonly<Record<FigureName, Figure>>;
  /** Those that are over their budgets. */
  readonly over: readonly FigureName[];
}

export interface Costs {
  readonly stepSeconds: number;
  readonly memory: { ramBytes: number; flashBytes: number; basis: Basis };
  readonly running: {
    stackBytes: number;
    meanInstructions: number;
    worstInstructions: number;
    basis: Basis;
  };
  /** From a spike's peak, or a bin's end, until the radio has sent it. */
  readonly latencySeconds: number;
  readonly radioBitsPerSecond: number;
}

export function judge(model: Model, device: Device, costs: Costs): Assessment {
  const { stepSeconds, memory, running, radioBitsPerSecond } = costs;
  const allowed = Math.floor(instructionsPerSecond(device) * stepSeconds);
  const busy = Math.min(running.meanInstructions / allowed, 1);
  const powerMw =
    busy * device.activeMw +
    (1 - busy) * device.idleMw +
    channelsOf(model.input) * device.channelMw +
    radioBitsPerSecond * device.radioNjPerBit * 1e-6;
  const stackBudget = device.processor === "linux" ? null : STACK_BYTES;
  const figures = {
    ram_bytes: figure(memory.ramBytes, memory.basis, device.ramBytes),
    stack_bytes: figure(running.stackBytes, running.basis, stackBudget),
    flash_bytes: figure(memory.flashBytes, memory.basis, device.flashBytes),
    mean_instructions: figure(running.meanInstructions, running.basis, allowed),
    worst_instructions: figure(running.worstInstructions, running.basis, null),
    latency_ms: figure(1000 * costs.latencySeconds, "modelled", device.latencyBudgetMs),
    power_mw: figure(powerMw, "modelled", device.powerBudgetMw),
    radio_bits_per_s: figure(radioBitsPerSecond, "modelled", device.radioBitsPerSecond),
  };
  const names = Object.keys(figures) as FigureName[];
  const over = names.filter((name) => figures[name].value > (figures[name].budget ?? Infinity));
  return { device: device.name, stepSeconds, figures, over };
}

/** Rounded, unless that would hide that it is over. */
function figure(exact: number, basis: Basis, budget: number | null): Figure {
  const rounded = exact < 1000 ? Number(exact.toPrecision(3)) : Math.round(exact);
  const hidesExcess = budget !== null && exact > budget && rounded <= budget;
  return { value: hidesExcess ? exact : rounded, basis, budget };
}

/** The table that both a page and the command line show. */
export function budgetTable({ figures, over }: Assessment): string[][] {
  const rows = (Object.keys(LABELS) as FigureName[]).map((name) => {
    const { value, basis, budget } = figures[name];
    const verdict = over.includes(name) ? "OVER" : `${Math.round((100 * value) / (budget ?? 1))}%`;
    const against = budget === null ? ["", ""] : [format(name, budget), verdict];
    return [LABELS[name], basis, format(name, value), ...against];
  });
  return [["", "basis", "needs", "budget", "used"], ...rows];
}

function format(name: FigureName, value: number): string {
  if (name.endsWith("bytes")) return formatBytes(value);
  if (name === "radio_bits_per_s") return `${Number((value / 1000).toPrecision(3))} kbit/s`;
  const unit = name === "latency_ms" ? " ms" : name === "power_mw" ? " mW" : "";
  return value.toLocaleString("en") + unit;
}
