import { stat } from "node:fs/promises";
import { InputError } from "../../model/errors.ts";
import { VOLTAGE_CHANNELS_MAX } from "../limits.ts";
import { type ListedArray, listArrays, readScalar, type StoredArray } from "../npz/archive.ts";
import { findArray } from "../npz/recording.ts";
import { nameOf, parseNumberType } from "../number-type.ts";
import { listOf } from "../wording.ts";
import { checkChannels, checkRate, type RawOptions } from "./options.ts";
import { clampRange } from "./select.ts";
import type { Voltage } from "./voltage.ts";

/** Lets 24414 stand for 24414.0625. */
const RATE_TOLERANCE = 1e-4;

/** Whether a file is an archive with `signal` and no `counts`. It never reads from a pipe. */
export async function isVoltageArchive(path: string): Promise<boolean> {
  const status = await stat(path).catch(() => undefined);
  if (!status?.isFile()) return false;
  try {
    const arrays = listArrays(path);
    return findArray(arrays, "signal") !== undefined && !findArray(arrays, "counts");
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}

/** The signal of an archive, without its behaviour. */
export async function voltageFromArchive(path: string, options: RawOptions): Promise<Voltage> {
  const arrays = listArrays(path);
  const signal = await openSignal(path, arrays);
  const [length, channels = 1] = signal.shape;
  const sampleRate = await readRate(path, arrays, options.rate);
  if (options.channels !== undefined && options.channels !== channels) {
    throw contradiction(path, "number of channels", channels, "--channels", options.channels);
  }
  if (options.dtype !== undefined && parseNumberType(options.dtype).code !== signal.type.code) {
    throw contradiction(path, "type", nameOf(signal.type), "--dtype", options.dtype);
  }
  return {
    name: path,
    sampleRate,
    channels,
    start: 0,
    length,
    behaviour: undefined,
    blocks: (from, until) => signal.rows(...clampRange(length, from, until)),
  };
}

async function openSignal(path: string, arrays: readonly ListedArray[]): Promise<StoredArray> {
  const listed = findArray(arrays, "signal");
  if (!listed) {
    const held = findArray(arrays, "counts")
      ? "it holds binned spike counts, not raw voltage. Use a decoder alone on them, or save"
      : `there is no array "signal" among ${listOf(arrays.map(({ name }) => name)) || "its files"}. Save`;
    throw new InputError(
      `${path}: ${held} samples × channels with numpy.savez(path, signal=..., sample_rate=...).`,
    );
  }
  const refuse = (problem: string): InputError =>
    new InputError(`${path}: array "signal" ${problem}.`);
  const signal = await listed.open();
  if (!signal) throw refuse("does not hold plain numbers. Convert it with .astype(float)");
  const { shape } = signal;
  if (![1, 2].includes(shape.length) || shape.includes(0)) {
    throw refuse(`has the shape (${shape.join(", ")}). Save it as samples × channels`);
  }
  const [length, channels = 1] = shape;
  if (channels > length && length <= VOLTAGE_CHANNELS_MAX) {
    throw refuse(
      `is ${shape.join(" × ")}, which looks transposed. Save signal.T, with one row a sample`,
    );
  }
  checkChannels(path, channels);
  return signal;
}

async function readRate(
  path: string,
  arrays: readonly ListedArray[],
  given: number | undefined,
): Promise<number> {
  const listed = findArray(arrays, "sample_rate");
  const rate = listed ? await readScalar(listed) : given;
  if (rate === undefined) {
    const problem = listed
      ? `"sample_rate" is not a single number.`
      : `there is no array "sample_rate". Give --rate, or`;
    throw new InputError(
      `${path}: ${problem} ${listed ? "Save" : "save"} the rate in hertz, like sample_rate=30000.`,
    );
  }
  checkRate(path, rate);
  if (given === undefined || Math.abs(given - rate) <= RATE_TOLERANCE * rate) return rate;
  throw contradiction(path, "sample rate", `${rate} Hz`, "--rate", given);
}

function contradiction(
  path: string,
  what: string,
  own: string | number,
  flag: string,
  given: string | number,
): InputError {
  return new InputError(
    `${path}: its ${what} is ${own}, but ${flag} says ${given}. Leave ${flag} out, or correct the file.`,
  );
}
