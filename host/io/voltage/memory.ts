import { InputError } from "../../model/errors.ts";
import type { Samples } from "../../model/samples.ts";
import { FILE_BYTES_MAX, FILE_SIZE_MAX } from "../limits.ts";
import type { Truth } from "../options.ts";
import { checkChannels, checkRate } from "./options.ts";
import { clampRange } from "./select.ts";
import type { Sampled, Voltage } from "./voltage.ts";

const BLOCK_BYTES = 2 ** 19;

export interface MemoryOptions {
  /** In hertz. */
  readonly sampleRate: number;
  /** One by default. */
  readonly channels?: number | undefined;
  readonly name?: string | undefined;
  readonly behaviour?: Truth | undefined;
}

/** Voltage from an array that holds it frame after frame. Its blocks are views of that array. */
export function voltageOf(values: Samples | readonly number[], options: MemoryOptions): Voltage {
  const { sampleRate, channels = 1, name = "the signal", behaviour } = options;
  checkChannels(name, channels);
  checkRate(name, sampleRate);
  return { name, sampleRate, channels, behaviour, ...framesOfArray(name, values, channels) };
}

export function framesOfArray(
  name: string,
  values: Samples | readonly number[],
  channels: number,
): Pick<Sampled, "start" | "length" | "blocks"> {
  const samples = "subarray" in values ? values : Float64Array.from(values);
  if (samples.length === 0 || samples.length % channels !== 0) {
    throw new InputError(
      `${name}: its ${samples.length} values do not make whole frames of ${channels}. Give every channel the same number of samples, at least one.`,
    );
  }
  const length = samples.length / channels;
  const blockFrames = Math.ceil(BLOCK_BYTES / (channels * samples.BYTES_PER_ELEMENT));

  async function* blocks(from?: number, until?: number): AsyncGenerator<Samples> {
    const [start, end] = clampRange(length, from, until);
    for (let first = start; first < end; first += blockFrames) {
      yield samples.subarray(first * channels, Math.min(first + blockFrames, end) * channels);
    }
  }
  return { start: 0, length, blocks };
}

/** Reads a stream to its end, for whoever must go over it more than once. A file is left as it is. */
export async function holdStream(voltage: Voltage): Promise<Voltage> {
  if (Number.isFinite(voltage.length)) return voltage;
  const { start, electrodes } = voltage;
  return { ...voltageOf(await samplesOf(voltage), voltage), start, electrodes };
}

/** All its frames, in one array. */
export async function samplesOf(voltage: Pick<Voltage, "name" | "blocks">): Promise<Samples> {
  const held = new HeldSamples(voltage.name);
  for await (const block of voltage.blocks()) held.add(block);
  return held.join();
}

/** Copies of some blocks of one type, up to the limit of a file. */
export class HeldSamples {
  private readonly blocks: Samples[] = [];
  private length = 0;

  constructor(private readonly name: string) {}

  add(block: Samples): void {
    if ((this.length += block.length) * block.BYTES_PER_ELEMENT > FILE_BYTES_MAX) {
      throw new InputError(
        `${this.name}: this command holds a stream in memory, and this one is over ${FILE_SIZE_MAX}. Give --until, like 60s, or save it to a file.`,
      );
    }
    this.blocks.push(block.slice());
  }

  join(): Samples {
    const Type = (this.blocks[0]?.constructor ?? Float32Array) as new (length: number) => Samples;
    const samples = new Type(this.length);
    let filled = 0;
    for (const block of this.blocks) {
      samples.set(block, filled);
      filled += block.length;
    }
    return samples;
  }
}
