// The linear cursor: one weight for each channel and axis, and a low-pass filter in place of lags.
import { padded } from "../../../math/wasm.ts";
import { createStage } from "../../../model/model.ts";
import { outputsOf } from "../../../model/stages/cursor.ts";
import type { WienerOptions } from "../../../model/stages/wiener.ts";
import { firstThatFits } from "../../budget.ts";
import type { Fitted } from "../../method.ts";
import { centringTensors, quantiseWeights, regressCentred, withOffset } from "../centred.ts";
import {
  cursorCentringOf,
  calibrationOf,
  cursorTensors,
  settingsOf,
} from "../cursor/calibration.ts";
import type { CursorContext } from "../cursor/options.ts";
import type { Dataset } from "../dataset.ts";
import { monitorOptionsOf } from "../safeguards.ts";

const SHAPING = { deadZone: 0.33, boost: 1.55 };
/** The default smoothing is the longer of these. */
const SMOOTHING = { seconds: 0.06, bins: 2 };
/** A sum of weights times activity is Q21. */
const SUM_SHIFT = 9;

export function fitCursor(given: Dataset, context: CursorContext): Fitted {
  const { binSeconds } = given.input;
  const smoothing = Math.max(SMOOTHING.seconds, SMOOTHING.bins * binSeconds);
  const calibration = calibrationOf(given, context, { ...SHAPING, smoothing });
  const { dataset, slots } = calibration;
  const cursor = { ...calibration.options, ...cursorCentringOf(binSeconds) };
  const channels = dataset.input.channelNames.length;
  const monitor = monitorOptionsOf(dataset, true);
  const options: WienerOptions = { channels, outputs: outputsOf(cursor), lags: 1, monitor, cursor };
  const shape = firstThatFits([{ method: "wiener", options } as const], context, (only) => [only]);

  const { axes, biasQ8 } = cursor;
  const map = regressCentred(dataset, slots);
  const rows = padded(axes);
  const weights = new Float64Array((channels + 2) * rows);
  map.weights.forEach(
    (weight, at) => (weights[Math.floor(at / axes) * rows + (at % axes)] = weight),
  );
  const identity = new Float64Array((axes + 2) * rows).map((_, at) =>
    Number(at % (rows + 1) === 0 && at < axes * rows),
  );
  const stage = createStage(shape, {
    ...centringTensors(dataset, options, "cursor.centring.", ""),
    ...cursorTensors(calibration, quantiseWeights(identity), map.bias, biasQ8, context),
    weights: quantiseWeights(withOffset(weights, dataset)),
    shift: Array<number>(axes).fill(SUM_SHIFT),
  });
  return {
    stage,
    output: calibration.output,
    validationR2: map.validationR2,
    settings: settingsOf(calibration),
  };
}
