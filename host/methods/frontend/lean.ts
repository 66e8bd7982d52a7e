// Designs the lean front end, and runs an excerpt through it.
import { listOf } from "../../io/wording.ts";
import type { Signal } from "../../math/correlate.ts";
import { MEDIAN_OVER_DEVIATION, clamp, times } from "../../math/statistics.ts";
import { padded } from "../../math/wasm.ts";
import { mapArena } from "../../model/arena-map.ts";
import { InputError } from "../../model/errors.ts";
import { type Provenance, type Stage, createStage } from "../../model/model.ts";
import type { HighpassOptions } from "../../model/stages/highpass.ts";
import { Machine } from "../../runtime/machine.ts";
import { copyEvery } from "./band-pass.ts";
import type { Conditioned, FrontendChoices } from "./conditioning.ts";
import { type Excerpt, feed } from "./excerpt.ts";
import { hopFor } from "./stage.ts";

const BLOCK_HOPS = 16;
/** The filter starts afresh after an artifact, so it has little to settle from. */
const SETTLE_SECONDS = 0.004;
/** A channel that has no gate yet, with a noise so high that it is quiet while it finds its own. */
const UNGATED: Gate = { deviation: 2048, factor: 4, sides: 0, limit: 32767 };

export interface LeanDesign {
  readonly options: HighpassOptions;
  /** The channels that the common reference averages. */
  readonly referenced: readonly number[];
  readonly settings: Provenance;
  readonly warnings: readonly string[];
}

/** When a channel is worth a closer look. */
export interface Gate {
  /** The SD of its noise, and its gate in those. */
  readonly deviation: number;
  readonly factor: number;
  /** The sum of its `SIDES`. */
  readonly sides: number;
  /** The size of an artifact. */
  readonly limit: number;
}

/** It takes the full front end's reference. Its high-pass is Butterworth, by the bilinear transform. */
export function designLean(
  { conditioning: { sampleRate, referenced, gainBits }, settings }: Conditioned,
  { band, notch }: FrontendChoices,
  usualHz: number,
  hop = hopFor(sampleRate),
): LeanDesign {
  if (notch && notch !== "none")
    throw new InputError("The lean front end has no notches. Leave out --notch, or add --no-lean.");
  const hertz = band?.[0] ?? usualHz;
  const warped = Math.tan((Math.PI * hertz) / sampleRate);
  const leading = 1 + Math.SQRT2 * warped + warped ** 2;
  const gains = [2 * Math.SQRT2 * warped + 4 * warped ** 2, 8 * warped ** 2];
  const [baseGainQ16, slopeGainQ16] = gains.map((gain) =>
    clamp(Math.round((gain / leading) * 2 ** 16), 1, 32767),
  );
  const hums = Array.isArray(settings.notches_hz) ? settings.notches_hz.map(String) : [];
  return {
    options: {
      channels: gainBits.length,
      hop,
      settleHops: Math.ceil((SETTLE_SECONDS * sampleRate) / hop),
      baseGainQ16,
      slopeGainQ16,
      isReferenced: referenced.length > 0,
    },
    referenced,
    settings: {
      ...settings,
      front_end: "lean",
      band_hz: [hertz, sampleRate / 4],
      notches_hz: "none",
    },
    warnings:
      hums.length > 0
        ? [
            `there is hum at ${listOf(hums)} Hz, and the lean front end has no notches. Raise the low edge of --band, or add --no-lean.`,
          ]
        : [],
  };
}

/** The high-pass's gain well above its corner. */
export function leanGainOf({ baseGainQ16, slopeGainQ16 }: HighpassOptions): number {
  return 4 / (4 - (2 * baseGainQ16 - slopeGainQ16 / 2) / 2 ** 16);
}

/** `gates` may lack some channels. */
export function createLean(
  { options, referenced }: LeanDesign,
  gates: readonly (Gate | undefined)[],
): Stage {
  const all = times(options.channels, (channel) => gates[channel] ?? UNGATED);
  const weights = new Float64Array(options.isReferenced ? padded(options.channels) : 0);
  for (const channel of referenced) weights[channel] = Math.min(2 ** 15 / referenced.length, 32767);
  return createStage(
    { method: "highpass", options },
    {
      referenceQ15: weights,
      factorsQ8: all.map(({ factor }) => (256 * factor) / MEDIAN_OVER_DEVIATION),
      sides: all.map(({ sides }) => sides),
      limits: all.map(({ limit }) => clamp(limit, 1, 32767)),
      levelsQ16: all.map(({ deviation }) =>
        clamp(MEDIAN_OVER_DEVIATION * deviation * 2 ** 16, 1, 2 ** 30),
      ),
    },
  );
}

/** Up to `lengthMax` samples of some channels, with zeros where they are flat. Each piece starts the filter afresh. */
export async function leanPass(
  { input, pieces, length: available }: Excerpt,
  design: LeanDesign,
  channels: readonly number[],
  lengthMax: number,
): Promise<Signal> {
  const { hop } = design.options;
  const [length, block] = [Math.min(available, Math.floor(lengthMax)), BLOCK_HOPS * hop];
  const signal = channels.map(() => new Int16Array(length));
  const stages = [createLean(design, [])];
  const map = mapArena(stages, block);
  let start = 0;
  for (const { voltage, from, until } of pieces) {
    if (start >= length) break;
    const machine = await Machine.start(stages, map, "simd");
    const { words, frameWords } = machine.outputOf(0);
    const piece = { voltage, from, until: Math.min(until, from + length - start) };
    let written = start;
    for await (const frames of feed(machine.input, piece, input, block)) {
      const hops = machine.process(frames, 0);
      for (let at = 0; at < hops; at++, written += hop) {
        channels.forEach((channel, row) =>
          copyEvery(
            signal[row].subarray(written, written + hop),
            words,
            at * frameWords + (channel >> 3) * 8 * hop + (channel & 7),
            8,
            1,
          ),
        );
      }
    }
    start += until - from;
  }
  return signal;
}
