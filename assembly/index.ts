// The ABI. docs/abi.md describes it for the authors of hosts.
import { endStage } from "./core/port";
import { Stage } from "./core/stage";
import { runStage } from "./methods";

// The build notes what each of these calls, so that an export can leave out the rest, and then drops them.
export * from "./stages";
export { runSnnCursor } from "./decoders/snn/snn";
export { runWienerCursor } from "./decoders/wiener/wiener";

/** Changes whenever a host or an arena made for one version would not work with the next. */
export function abiVersion(): i32 {
  return 1;
}

/**
 * Runs a block through the first stage and those after it. Returns the number of frames that the
 * last one wrote, or −1, with nothing changed, when the block is larger than the plan allows.
 */
export function process(first: Stage, frames: i32, mode: i32): i32 {
  if (u32(frames) > u32(first.input.columns)) return -1;
  // The first stage may stand at address 0, so only a `next` of 0 is null.
  let stage = first;
  do {
    frames = runStage(stage, frames, mode);
    if (FOR_C) endStage();
    stage = changetype<Stage>(stage.next);
  } while (changetype<usize>(stage) != 0);
  return frames;
}
