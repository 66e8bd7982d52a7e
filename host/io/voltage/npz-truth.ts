// The targets that lie beside the signal in an archive.
import { InputError } from "../../model/errors.ts";
import { splitList } from "../names.ts";
import { type ListedArray, listArrays, readScalar } from "../npz/archive.ts";
import type { NpyArray } from "../npz/npy.ts";
import { findArray, statedWidth, truthFromArrays } from "../npz/recording.ts";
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

const NOT_TARGETS = /^(signal|sample_rate|counts|bin_s)$/i;
/** An array that nobody asked for is read only up to this many values. */
const UNASKED_VALUES_MAX = 2 ** 22;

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
