// The lean front end. It mirrors assembly/frontend/highpass.ts.
import * as z from "zod/mini";
import { padded } from "../../math/wasm.ts";
import { type Layout, parameter, quietCounter, state } from "../layout.ts";
import type { Observed, StageType } from "../stage-type.ts";
import { blankingWarning, noiseWarning } from "./frontend-warnings.ts";
import { VOLTAGE_CHANNELS_MAX, hop, integer } from "./options.ts";

/** The words of state for each eight channels. */
const LANE_WORDS = 32;

const options = z.strictObject({
  channels: integer(1, VOLTAGE_CHANNELS_MAX),
  hop,
  settleHops: integer(1, 255),
  /** The high-pass's two gains. */
  baseGainQ16: integer(1, 32767),
  slopeGainQ16: integer(1, 32767),
  isReferenced: z.boolean(),
});
export type HighpassOptions = z.infer<typeof options>;

export const highpass: StageType<HighpassOptions> = {
  kind: 26,
  isImplicit: true,
  codeKiB: 2.5,
  options,
  ports: ({ channels, hop }) => ({
    input: { kind: "voltage", width: channels },
    output: { kind: "band", width: channels, hop },
  }),
  framesOut: ({ hop }, frames) => Math.ceil(frames / hop),
  delay: ({ hop }) => hop - 1,
  layout,
  cost({ channels, hop, isReferenced }) {
    const each = 8.3 + 53 / hop + (isReferenced ? 4 : 0) + (channels % 2 ? 5 : 0);
    const perSample = 250 / hop + channels * each;
    return { perSample, mostPerSample: perSample + channels * (1 + 65 / hop) };
  },
  occasions: ({ frames, options }) => (frames * options.channels) / options.hop,
  diagnose,
};

function layout(options: HighpassOptions): Layout {
  const { channels, hop, settleHops, baseGainQ16, slopeGainQ16, isReferenced } = options;
  const width = padded(channels);
  return {
    hop,
    settleHops,
    gainsQ16: baseGainQ16 | (slopeGainQ16 << 16),
    referenceQ15: isReferenced ? parameter("I16", [width]) : null,
    factorsQ8: parameter("I16", [channels], [1, 32767]),
    sides: parameter("U8", [channels], [0, 3]),
    limits: parameter("I16", [channels], [1, 32767]),
    lanes: state("I32", [width / 8, LANE_WORDS]),
    levelsQ16: state("I32", [channels], [1, 2 ** 30]),
    gates: state("I16", [width], [0, 32767]),
    waiting: state("I16", [hop * width]),
    filled: state("I32", [], [0, hop - 1]),
    held: state("I16", [width]),
    hasStarted: state("U8", []),
    turn: state("U8", [], [0, 7]),
    blanked: quietCounter(),
  };
}

/** A channel that was dead at the fit is blanked throughout, which is no news. */
function diagnose(observed: Observed<HighpassOptions>): (string | false)[] {
  const { frames, options, counters, input } = observed;
  const dead = "noise" in input ? input.noise.filter((step) => step === 0).length : 0;
  const blanked = Math.max(counters.blanked - dead * (frames + options.hop), 0);
  return [
    blankingWarning(blanked, frames * (options.channels - dead)),
    noiseWarning(observed, "levelsQ16", (row) => row),
  ];
}
