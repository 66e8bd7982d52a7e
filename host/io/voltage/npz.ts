// An archive of voltage: its signal, and the targets that lie beside it.
import { InputError } from "../../model/errors.ts";
import { VOLTAGE_CHANNELS_MAX } from "../limits.ts";
import { splitList } from "../names.ts";
import {
  type ListedArray,
  type StoredArray,
  arraysIn,
  listArrays,
  readScalar,
} from "../npz/archive.ts";
import { findArray, type NpyArray } from "../npz/npy.ts";
import { statedWidth, truthFromArrays } from "../npz/recording.ts";
import { nameOf, parseNumberType } from "../number-type.ts";
import { DEFAULT_TARGET, type OpenOptions, type Truth } from "../options.ts";
import { listOf, quote } from "../wording.ts";
import {
  averageBins,
  type Binning,
  DEFAULT_BIN_SECONDS,
  planBins,
  type Signal,
  type Track,
} from "./binning.ts";
import { checkChannels, checkRate, type RawOptions } from "./options.ts";
import { clampRange } from "./select.ts";
import type { Voltage } from "./voltage.ts";

/** Lets 24414 stand for 24414.0625. */
const RATE_TOLERANCE = 1e-4;
const NOT_TARGETS = /^(signal|sample_rate|counts|bin_s)$/i;
/** An array that nobody asked for is read only up to this many values. */
const UNASKED_VALUES_MAX = 2 ** 22;

/** Whether a file is an archive with `signal` and no `counts`. It never reads from a pipe. */
export async function isVoltageArchive(path: string): Promise<boolean> {
  const has = arraysIn(path);
  return has("signal") && !has("counts");
}

/** The signal of an archive, without its behaviour. */
export async function voltageFromArchive(path: string, options: RawOptions): Promise<Voltage> {
  const arrays = listArrays(path);
  const signal = await openSignal(path, arrays);
  const [length, channels = 1] = signal.shape;
  const sampleRate = await readRate(path, arrays, options.rate);
  const contradiction = (what: string, flag: keyof RawOptions): InputError =>
    new InputError(
      `${path}: its ${what}, but --${flag} says ${options[flag]}. Leave --${flag} out, or correct the file.`,
    );
  if (!(Math.abs((options.rate ?? sampleRate) - sampleRate) <= RATE_TOLERANCE * sampleRate))
    throw contradiction(`sample rate is ${sampleRate} Hz`, "rate");
  if ((options.channels ?? channels) !== channels)
    throw contradiction(`number of channels is ${channels}`, "channels");
  if (options.dtype !== undefined && parseNumberType(options.dtype).code !== signal.type.code)
    throw contradiction(`type is ${nameOf(signal.type)}`, "dtype");
  const blocks: Voltage["blocks"] = (from, until) =>
    signal.rows(...clampRange(length, from, until));
  return { name: path, sampleRate, channels, start: 0, length, behaviour: undefined, blocks };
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
  return rate;
}

/** The target that is asked for, in bins, and any other array that fits those bins. */
export async function truthBeside(signal: Signal, options: OpenOptions): Promise<Truth> {
  const file = signal.name;
  const arrays = listArrays(file);
  const width = findArray(arrays, "bin_s");
  const stated = width && statedWidth(file, await readScalar(width));
  const candidates = arrays.filter(({ name }) => !NOT_TARGETS.test(name));
  const asked = askedAmong(candidates, options);

  let { binSeconds } = options;
  const binned: NpyArray[] = [];
  const add = async (track: Track, binning: Binning): Promise<void> => {
    const values = await averageBins(track, binning);
    binned.push({ name: track.name, shape: [binning.bins, track.columns], read: () => values });
    binSeconds = binning.binSeconds;
  };
  for (const listed of asked) {
    const track = await openTrack(file, listed, stated);
    await add(track, planBins(signal, track, binSeconds));
  }
  for (const listed of candidates.filter((listed) => !asked.includes(listed))) {
    try {
      const track = await openTrack(file, listed, stated);
      if (track.length * track.columns > UNASKED_VALUES_MAX) continue;
      await add(track, planBins(signal, track, binSeconds ?? stated ?? DEFAULT_BIN_SECONDS));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
  }

  if (binned.length > 0) return truthFromArrays(file, binned, { ...options, binSeconds });
  throw new InputError(
    `${file}: there is no target ${quote(options.target ?? DEFAULT_TARGET)} among ${listOf(arrays.map(({ name }) => name))}. Save one beside the signal, with a row for each bin or each sample, or choose with --target NAME.`,
  );
}

/** The arrays behind `--target`, or else behind a model's outputs, or else the default target. */
function askedAmong(
  arrays: readonly ListedArray[],
  { target, expected }: OpenOptions,
): ListedArray[] {
  const behind = (names: readonly string[]): ListedArray[] => {
    const found = names.flatMap(
      (name) =>
        findArray(arrays, name) ?? findArray(arrays, name.replace(/_([xyz]|\d+)$/i, "")) ?? [],
    );
    return [...new Set(found)];
  };
  if (target !== undefined) return behind([target, ...splitList(target)]);
  const outputs = behind(expected?.targetNames ?? []);
  return outputs.length > 0 ? outputs : behind([DEFAULT_TARGET]);
}

async function openTrack(
  file: string,
  listed: ListedArray,
  binSeconds: number | undefined,
): Promise<Track> {
  const { name } = listed;
  const array = await listed.open();
  if (!array || ![1, 2].includes(array.shape.length) || array.shape.includes(0)) {
    throw new InputError(
      `${file}: array ${quote(name)} is not a table of plain numbers. Save it in one or two dimensions, with one row a bin or a sample.`,
    );
  }
  const [length, columns = 1] = array.shape;
  return { file, name, length, columns, binSeconds, blocks: () => array.rows(0, length) };
}
