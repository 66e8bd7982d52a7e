import { anyOf } from "./wording.ts";

/** A problem with what the user supplied. Its message names the cause and the remedy. */
export class InputError extends Error {
  override readonly name = "InputError";
}

/** Refuses an option that is not a whole number in its range. */
export function checkInteger(flag: string, value: number, least: number, most: number): void {
  if (Number.isInteger(value) && value >= least && value <= most) return;
  throw new InputError(`${flag} takes a whole number from ${least} to ${most}, not ${value}.`);
}

/** Refuses an option that is given, and is none of those allowed. */
export function checkChoice<Value>(
  flag: string,
  value: Value | undefined,
  allowed: readonly Value[],
): void {
  if (value === undefined || allowed.includes(value)) return;
  throw new InputError(`${flag} takes ${anyOf(allowed.map(String))}, not ${value}.`);
}

export function checkThreads(threads: number): void {
  checkInteger("--threads", threads, 1, 64);
}
