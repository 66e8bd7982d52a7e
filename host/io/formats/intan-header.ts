// The header of Intan's RHD2000 and RHS2000 files, as their "Data File Formats" notes give it.
import type { Source } from "./source.ts";

const RHS_MAGIC = 0xd69127ac;
const HEADER_BYTES_MAX = 2 ** 22;
const NULL_TEXT = 0xffffffff;

/** By a channel's signal type. */
const RHD_KINDS = [
  "amplifier",
  "auxiliary",
  "supply",
  "analog-in",
  "digital-in",
  "digital-out",
] as const;
const RHS_KINDS = [
  "amplifier",
  undefined,
  undefined,
  "analog-in",
  "analog-out",
  "digital-in",
  "digital-out",
] as const;
export type Kind = NonNullable<(typeof RHD_KINDS | typeof RHS_KINDS)[number]>;

export interface IntanHeader {
  readonly isStimulator: boolean;
  readonly major: number;
  readonly sampleRate: number;
  readonly temperatureSensors: number;
  readonly boardMode: number;
  readonly hasDcAmplifiers: boolean;
  readonly channels: readonly { kind: Kind; native: string; custom: string }[];
  readonly bytes: number;
}

export function readIntanHeader(source: Source): IntanHeader {
  const head = source.head(HEADER_BYTES_MAX);
  let at = 0;
  const take = (count: number): Buffer => {
    source.check(at + count <= head.length, "its header is cut short");
    return head.subarray(at, (at += count));
  };
  const short = (): number => take(2).readInt16LE();
  const text = (): string => {
    const length = take(4).readUInt32LE();
    return length === NULL_TEXT ? "" : take(length).toString("utf16le");
  };

  const isStimulator = take(4).readUInt32LE() === RHS_MAGIC;
  const [major, minor] = [short(), short()];
  const isSince = (minorOfOne: number): boolean => major > 1 || minor >= minorOfOne;
  const sampleRate = take(4).readFloatLE();
  source.checkRate(sampleRate);
  // Bandwidths, the notch, impedance tests and stimulation; then three notes.
  take(isStimulator ? 60 : 36);
  Array.from({ length: 3 }, text);
  const board = {
    hasDcAmplifiers: isStimulator && short() !== 0,
    temperatureSensors: !isStimulator && isSince(1) ? Math.max(short(), 0) : 0,
    boardMode: isStimulator || isSince(3) ? short() : 0,
  };
  if (isStimulator || major > 1) text();

  const channels: IntanHeader["channels"][number][] = [];
  for (let groups = short(); groups > 0; groups--) {
    Array.from({ length: 2 }, text);
    const [isEnabled, count] = [short(), short(), short()];
    for (let index = 0; isEnabled && index < count; index++) {
      const [native, custom] = [text(), text()];
      const fields = take(isStimulator ? 30 : 28);
      const kind = (isStimulator ? RHS_KINDS : RHD_KINDS)[fields.readInt16LE(4)];
      if (fields.readInt16LE(6) === 0) continue;
      source.check(kind, "a channel has an unknown type");
      channels.push({ kind, native, custom });
    }
  }
  source.checkChannels(channels.length);
  return { isStimulator, major, sampleRate, ...board, channels, bytes: at };
}
