import { allOf } from "../../model/wording.ts";
import { InputError } from "../../model/errors.ts";
import { SAMPLE_RATE_MAX, SAMPLE_RATE_MIN, VOLTAGE_CHANNELS_MAX } from "../limits.ts";
import { type NumberType, parseNumberType } from "../number-type.ts";
import type { OpenOptions } from "../options.ts";

/** What a file without a header cannot say. An archive must agree with any that is given. */
export interface RawOptions {
  /** The type of a sample, such as `int16`, `<f4` or `uint16be`. */
  readonly dtype?: string | undefined;
  readonly channels?: number | undefined;
  /** In hertz. */
  readonly rate?: number | undefined;
}

export interface VoltageOptions extends RawOptions, OpenOptions {
  /** The path of a probeinterface file. */
  readonly probe?: string | undefined;
}

export interface RawFormat {
  readonly type: NumberType;
  readonly channels: number;
  readonly sampleRate: number;
}

const RAW_FLAGS = ["dtype", "channels", "rate"] as const;

export function rawFormatOf(name: string, options: RawOptions): RawFormat {
  const { dtype, channels, rate } = options;
  if (dtype === undefined || channels === undefined || rate === undefined) {
    const missing = RAW_FLAGS.filter((flag) => options[flag] === undefined).map(
      (flag) => `--${flag}`,
    );
    throw new InputError(
      `${name}: raw voltage has no header to describe it, and ${allOf(missing)} ${missing.length > 1 ? "are" : "is"} missing. Give all three, like --dtype int16 --channels 4 --rate 30000.`,
    );
  }
  checkChannels(name, channels);
  checkRate(name, rate);
  return { type: parseNumberType(dtype), channels, sampleRate: rate };
}

export function checkChannels(name: string, channels: number): void {
  if (Number.isInteger(channels) && channels >= 1 && channels <= VOLTAGE_CHANNELS_MAX) return;
  throw new InputError(
    `${name}: voltage has from 1 to ${VOLTAGE_CHANNELS_MAX} channels, not ${channels}. Correct the number, or split the recording.`,
  );
}

export function checkRate(name: string, rate: number): void {
  const isSupported = (hertz: number): boolean =>
    hertz >= SAMPLE_RATE_MIN && hertz <= SAMPLE_RATE_MAX;
  if (isSupported(rate)) return;
  const remedy = isSupported(1000 * rate)
    ? `The rate is in hertz: for ${rate} kHz, give ${Number((1000 * rate).toPrecision(12))}.`
    : "Correct the rate, or resample the recording.";
  throw new InputError(
    `${name}: a sample rate of ${rate} Hz is outside the range of ${SAMPLE_RATE_MIN / 1000} to ${SAMPLE_RATE_MAX / 1000} kHz. ${remedy}`,
  );
}
