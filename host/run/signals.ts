// The signals with which a user or a service manager stops a process.
import { STOP_SIGNALS } from "../io/files/temporary.ts";
import type { Cancel } from "./clock.ts";

/** Once stopped work has ended, an open source or a stalled reader holds the process no longer than this. */
const EXIT_MS = 100;

let wasSignalled = false;

/**
 * Calls `stop` at each signal until it is cancelled, and only then does a signal end the process. One
 * Ctrl-C can arrive twice, as through npx, and the second must not cut short the saving.
 */
export function onStop(stop: () => void): Cancel {
  const handle = (): void => {
    wasSignalled = true;
    stop();
  };
  for (const signal of STOP_SIGNALS) process.on(signal, handle);
  return () => STOP_SIGNALS.forEach((signal) => process.off(signal, handle));
}

export async function untilStopped(): Promise<void> {
  let cancel: Cancel | undefined;
  await new Promise<void>((resolve) => (cancel = onStop(resolve)));
  cancel?.();
}

/** For a program to call when its work is done. */
export function exitIfSignalled(): void {
  if (wasSignalled) setTimeout(() => process.exit(), EXIT_MS).unref();
}
