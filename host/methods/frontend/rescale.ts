// Lets a model run on a recording that was saved in other units than the one it was fitted on.
import { voltsIn } from "../../io/formats/holdings.ts";
import type { Voltage } from "../../io/voltage/voltage.ts";
import { rounded } from "../../math/statistics.ts";
import type { PhysicalUnit, Unit, VoltageInput } from "../../model/ends.ts";
import { InputError } from "../../model/errors.ts";
import { type Model, type VoltageModel, takesVoltage } from "../../model/model.ts";
import { outputTraceOf } from "../../model/sources.ts";
import { checkSteps } from "../restorers/converter.ts";
import { readStretches } from "../restorers/stretches.ts";
import { noiseRatio, piecesAlong, survey } from "./survey.ts";

const SECONDS_MIN = 1;
const SECONDS_MAX = 8;
const PIECES = 16;
/** So that a run of many channels starts in little memory. */
const VALUES_MAX = 2 ** 19;
/** An electrode's noise does not change by this factor, so the units must have. */
const RATIO_OF_UNITS = 3;
const STRETCH_SAMPLES = 16;
/** A baseline this many steps from the model's would leave spikes too little of the 16 bits. */
const OFFSET_STEPS_MAX = 16384;

export interface Rescaled {
  readonly model: VoltageModel;
  /** The recording's units for each of the model's. It is 1 where they are taken to be the same. */
  readonly factor: number;
  /** Whether only the noise says so. */
  readonly isJudged: boolean;
  /** What `run` warns of: that the model was rescaled on the noise's evidence alone. */
  readonly warnings?: readonly string[];
}

/** `inUnitsOf` for a model of any kind. */
export async function adjustedTo(
  input: object,
  model: Model,
  given?: number,
): Promise<Pick<Rescaled, "warnings"> & { model: Model }> {
  return takesVoltage(model) ? inUnitsOf(input as Voltage, model, given) : { model };
}

/**
 * The model for a recording in other units. Unless it is `given` or both state their units, the factor is judged by the noise; a
 * stream, a short part, and 16-bit samples for a model of 16-bit samples are taken as they are.
 */
export async function inUnitsOf(
  voltage: Voltage,
  model: VoltageModel,
  given?: number,
): Promise<Rescaled> {
  if (given !== undefined && !(given > 0 && given < Infinity)) {
    throw new InputError(`--scale takes a positive factor, not ${given}.`);
  }
  const known = given ?? statedFactor(model.input.unit, voltage.unit);
  if (outputTraceOf(model)) return inStepsOf(voltage, model, known);
  const { sampleRate, length } = voltage;
  const { scale, offsets, noise, unit } = model.input;
  const canJudge = length < Infinity && length >= SECONDS_MIN * sampleRate;
  const seen = canJudge
    ? await survey(piecesAlong(voltage, SECONDS_MAX, PIECES), VALUES_MAX)
    : undefined;
  const isNative = scale === 1 && seen?.is16Bit;
  const ratio = seen && !isNative ? noiseRatio(seen.noise, noise) : 1;
  const factor = known ?? (Math.max(ratio, 1 / ratio) > RATIO_OF_UNITS ? ratio : 1);
  const isJudged = known === undefined;

  const medians = seen?.medians ?? offsets.map((offset) => offset * factor);
  const hasMoved = offsets.some(
    (offset, channel) => Math.abs(medians[channel] - offset) * scale > OFFSET_STEPS_MAX,
  );
  if (factor === 1 && (!hasMoved || isNative)) return { model, factor, isJudged };
  const input = { ...inputTimes(model.input, factor), offsets: medians };
  const units = model.output.units.map((own) => scaled(own, unit ? 1 : factor));
  const warning = `the noise in ${voltage.name} is ${factor.toPrecision(3)} times the model's, so it was taken to be in other units and rescaled. If it is not, add --scale 1.`;
  const warnings = factor !== 1 && isJudged ? [warning] : [];
  const output = { ...model.output, units };
  return { model: { ...model, input, output }, factor, isJudged, warnings };
}

/** A restorer's units are its converter's steps, so noise has no say. Samples at other steps are refused. */
async function inStepsOf(voltage: Voltage, model: VoltageModel, factor = 1): Promise<Rescaled> {
  const input = inputTimes(model.input, factor);
  if (voltage.length < Infinity && voltage.channels === input.offsets.length) {
    const count = VALUES_MAX / (STRETCH_SAMPLES * voltage.channels);
    checkSteps(await readStretches([voltage], STRETCH_SAMPLES, count), input.noise);
  }
  return { model: factor === 1 ? model : { ...model, input }, factor, isJudged: false };
}

/** The same input, for samples that are `factor` times as large. */
function inputTimes(input: VoltageInput, factor: number): VoltageInput {
  return {
    ...input,
    scale: input.scale / factor,
    offsets: input.offsets.map((offset) => offset * factor),
    noise: input.noise.map((step) => step * factor),
    ...(input.unit && { unit: { ...input.unit, size: input.unit.size / factor } }),
  };
}

/** Undefined unless both are known, in volts. */
function statedFactor(ofModel?: PhysicalUnit, ofRecording?: PhysicalUnit): number | undefined {
  const [own, other] = [ofModel, ofRecording].map((unit) =>
    unit ? unit.size * voltsIn(unit.name) : NaN,
  );
  return rounded(own / other, 6) || undefined;
}

export function scaled(unit: Unit, factor: number): Unit {
  return {
    ...unit,
    peak: unit.peak * factor,
    amplitudeScale: unit.amplitudeScale * factor,
    waveform: unit.waveform.map((trace) => trace.map((value) => value * factor)),
  };
}
