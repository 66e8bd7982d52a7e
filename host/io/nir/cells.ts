// One step of a NIR neuron, by Euler's rule: i ← αi + gain · x, then v ← βv + (1 − β) · rest + i.
import { InputError } from "../../model/errors.ts";
import { quote } from "../wording.ts";
import type { NirNode } from "./graph.ts";

/** snnTorch writes its time constants for this step, whatever a step stood for in training. */
export const USUAL_STEP_SECONDS = 1e-4;
/** float32 time constants may miss a step that they are meant to equal by this share. */
const SLACK = 1e-4;

export const FIRING = ["LIF", "CubaLIF", "IF"];
export const NEURONS = [...FIRING, "LI", "CubaLI", "I"];

export interface Cell {
  readonly alpha: number;
  readonly beta: number;
  readonly gain: number;
  readonly rest: number;
  readonly reset: number;
  readonly threshold: number;
}

export function cellsOf(path: string, node: NirNode, count: number, step: number): Cell[] {
  const refuse = (problem: string): InputError =>
    new InputError(`${path}: its node ${quote(node.name)} ${problem}.`);
  return Array.from({ length: count }, (_, index) => {
    const value = (name: string, absent = NaN): number => {
      const values = node.arrays[name]?.values;
      return values ? (values[values.length === 1 ? 0 : index] ?? NaN) : absent;
    };
    /** What a step keeps, and the weight of its input. A decay of 1 has both constants infinite. */
    const filter = (tau: number, weight: number): [number, number] => {
      if (step / tau > 1 + SLACK)
        throw refuse(
          `has a time constant of ${Number(tau.toPrecision(4))} s, shorter than the step of ${step} s. Give the --step that it was trained with`,
        );
      return [
        Math.max(1 - step / tau, 0),
        tau === Infinity && weight === Infinity ? 1 : (weight * step) / tau,
      ];
    };
    const isCurrentBased = node.type.startsWith("Cuba");
    const [alpha, inward] = isCurrentBased ? filter(value("tau_syn"), value("w_in", 1)) : [0, 1];
    const [beta, gain] = node.type.startsWith("I")
      ? [1, step * value("r")]
      : filter(value(isCurrentBased ? "tau_mem" : "tau"), value("r"));
    const cell = {
      alpha,
      beta,
      gain: inward * gain,
      rest: value("v_leak", 0),
      reset: value("v_reset", 0),
    };
    const threshold = FIRING.includes(node.type) ? value("v_threshold") : Infinity;
    if (
      !Object.values(cell).every(Number.isFinite) ||
      alpha > 1 ||
      beta > 1 ||
      !(threshold > cell.reset)
    )
      throw refuse(
        `lacks a number for cell ${index}, or has a negative time constant, or a threshold that is not above its reset. Export the network again`,
      );
    return { ...cell, threshold };
  });
}

/** snnTorch's exporter makes each resistance the time constant in steps. */
export function isFromSnnTorch(nodes: readonly NirNode[]): boolean {
  const firing = nodes.filter(({ type }) => FIRING.includes(type));
  return firing.every(({ arrays: { r, tau, tau_mem: membrane = tau } }) =>
    membrane?.values.every(
      (seconds, at) =>
        !(Math.abs((Number(r?.values[at]) * USUAL_STEP_SECONDS) / seconds - 1) > SLACK),
    ),
  );
}
