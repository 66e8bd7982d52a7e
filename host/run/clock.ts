// Time, as the run loop, telemetry and the station see it. A test gives them a clock that it advances itself.

export type Cancel = () => void;

export interface Clock {
  /** Milliseconds from an arbitrary origin. It never steps, so durations are measured with it. */
  now(): number;
  /** Milliseconds since 1970. It steps when the system's time is set, so it only dates things. */
  date(): number;
  /** Calls `action` once, after `milliseconds`. The process stays alive until then. */
  after(milliseconds: number, action: () => void): Cancel;
}

export const systemClock: Clock = {
  now: () => performance.now(),
  date: () => Date.now(),
  after(milliseconds, action) {
    const timer = setTimeout(action, milliseconds);
    return () => clearTimeout(timer);
  },
};

export function every(clock: Clock, milliseconds: number, action: () => void): Cancel {
  const tick = (): void => {
    cancel = clock.after(milliseconds, tick);
    action();
  };
  let cancel = clock.after(milliseconds, tick);
  return () => cancel();
}

/** Resolves early if `signal` is aborted. */
export function sleep(clock: Clock, milliseconds: number, signal?: AbortSignal): Promise<void> {
  if (signal?.aborted) return Promise.resolve();
  return new Promise((resolve) => {
    const wake = (): void => {
      cancel();
      signal?.removeEventListener("abort", wake);
      resolve();
    };
    const cancel = clock.after(milliseconds, wake);
    signal?.addEventListener("abort", wake);
  });
}
