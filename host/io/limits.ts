import { checkLimit } from "../model/errors.ts";

/** A file is read whole, so this bounds both its size and the size that an archive unpacks to. */
export const FILE_BYTES_MAX = 2 ** 30;
export const FILE_SIZE_MAX = "1 GiB";

/** Counts and targets together: 1 GiB as float64. */
export const VALUES_MAX = 2 ** 27;

export const COLUMNS_MAX = 2 ** 14;

/** Fits the widest table at numpy's 25 characters a value, with room to spare. */
export const LINE_LENGTH_MAX = 2 ** 20;

export { VOLTAGE_CHANNELS_MAX } from "../model/stages/options.ts";

/** In hertz. */
export const SAMPLE_RATE_MIN = 10_000;
export const SAMPLE_RATE_MAX = 50_000;
export const EEG_RATE_MIN = 16;
export const EEG_RATE_MAX = 50_000;

/** Refuses more values than may be held in memory. */
export function checkValues(name: string, count: number, remedy = "Split it"): void {
  checkLimit(name, count, VALUES_MAX, `values. ${remedy}`);
}
