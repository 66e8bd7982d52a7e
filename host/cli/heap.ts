import { setFlagsFromString } from "node:v8";

/** A stream's garbage is short-lived, and V8 would still let it take 32 MiB in a busy moment. */
export function keepGarbageSmall(): void {
  setFlagsFromString("--semi-space-growth-factor=1");
}
