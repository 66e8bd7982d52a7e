/** A problem with what the user supplied. Its message names the cause and the remedy. */
export class InputError extends Error {
  override readonly name = "InputError";
}

/** Refuses an option that is not a whole number in its range. */
export function checkInteger(flag: string, value: number, least: number, most: number): void {
  if (Number.isInteger(value) && value >= least && value <= most) return;
  throw new InputError(`${flag} takes a whole number from ${least} to ${most}, not ${value}.`);
}

/** Refuses a file with too many of something. `what` names it, and goes on to the remedy. */
export function checkLimit(file: string, count: number, most: number, what: string): void {
  if (count > most) throw new InputError(`${file}: ${count} is over the limit of ${most} ${what}.`);
}

export function checkThreads(threads: number): void {
  checkInteger("--threads", threads, 1, 64);
}
