// The part of some recordings that a fit looks at, and how its samples are brought to 16 bits.
import type { Voltage } from "../../io/voltage/voltage.ts";
import { quantile, rounded } from "../../math/statistics.ts";
import type { VoltageInput } from "../../model/ends.ts";
import { InputError } from "../../model/errors.ts";
import { MID_SCALE, convertSamples } from "../../runtime/voltage-port.ts";
import type { Positions } from "./groups.ts";
import {
  type Piece,
  type Survey,
  checkSameLayout,
  lengthOf,
  noiseRatio,
  piecesAlong,
  survey,
} from "./survey.ts";

/** More than this is sampled in pieces, spread over all of it. */
const EXCERPT_SECONDS_MAX = 120;
const PIECE_SECONDS = 10;
const SECONDS_MIN = 1;
const NOISE_RATIO_MAX = 1.5;

/** Samples that are not 16-bit are scaled to give their noise this many steps, if their range allows. */
const NOISE_STEPS = 32;
const RANGE_STEPS = 8192;

export interface Excerpt {
  /** The recordings' names. */
  readonly name: string;
  readonly input: VoltageInput;
  readonly pieces: readonly Piece[];
  readonly length: number;
  /** Each channel's largest usual change from one sample to the next, in the recording's units. */
  readonly slews: readonly number[];
  readonly positions: Positions;
  /** If it has had impulses taken out: as it was. */
  readonly unmended?: Excerpt;
}

/** The time at which each second of an excerpt starts, with its recordings end to end. */
export function secondsAlong({ pieces, input: { sampleRate } }: Excerpt): number[] {
  const seconds: number[] = [];
  let [taken, origin] = [0, 0];
  pieces.forEach(({ from, until }, index) => {
    // A piece that starts before the last has ended is of the next recording.
    if (index > 0 && from < pieces[index - 1].until) origin += pieces[index - 1].voltage.length;
    for (const end = taken + until - from; seconds.length * sampleRate < end;) {
      seconds.push(seconds.length + (origin + from - taken) / sampleRate);
    }
    taken += until - from;
  });
  return seconds;
}

/** Puts a piece into a kernel's input, up to `block` frames at a time, and gives their number each time. */
export async function* feed(
  port: Int16Array,
  { voltage, from, until }: Piece,
  input: VoltageInput,
  block: number,
): AsyncGenerator<number> {
  const width = input.offsets.length;
  for await (const samples of voltage.blocks(from, until)) {
    for (let first = 0; first < samples.length; first += block * width) {
      const frames = Math.min(block, (samples.length - first) / width);
      convertSamples(port, samples, first, frames * width, input);
      yield frames;
    }
  }
}

export async function takeExcerpt(recordings: readonly Voltage[]): Promise<Excerpt> {
  checkSameLayout(recordings);
  const [{ sampleRate, unit }] = recordings;
  const name = recordings.map((recording) => recording.name).join(", ");
  const pieces = piecesOf(recordings);
  const length = lengthOf(pieces);
  if (length < SECONDS_MIN * sampleRate) {
    throw new InputError(
      `${name}: it lasts ${rounded(length / sampleRate, 3)} s, and a fit needs at least ${SECONDS_MIN} s. Give about a minute.`,
    );
  }
  const placed = recordings.find(({ electrodes }) => electrodes?.some(({ position }) => position));
  const seen = await survey(pieces);
  if (seen.noise.every((step) => step === 0)) {
    throw new InputError(
      `${name}: every channel is constant or missing for nine samples in ten. Check the recording. A sorter measures spikes against noise, so a simulation needs some.`,
    );
  }
  if (recordings.length > 1) await checkAlike(recordings, pieces);
  return {
    name,
    pieces,
    length,
    input: { ...inputOf(sampleRate, seen), ...(unit && { unit }) },
    slews: seen.slews,
    positions: placed?.electrodes?.map(({ position }) => position) ?? [],
  };
}

function piecesOf(recordings: readonly Voltage[]): Piece[] {
  const [{ sampleRate }] = recordings;
  const seconds = recordings.reduce((sum, { length }) => sum + length, 0) / sampleRate;
  const share = EXCERPT_SECONDS_MAX / seconds;
  return recordings.flatMap((voltage) => {
    const own = (share * voltage.length) / sampleRate;
    return piecesAlong(voltage, own, Math.ceil(own / PIECE_SECONDS));
  });
}

async function checkAlike(recordings: readonly Voltage[], pieces: readonly Piece[]): Promise<void> {
  const noiseOf = async (own: Voltage): Promise<Survey["noise"]> =>
    (await survey(pieces.filter(({ voltage }) => voltage === own))).noise;
  const first = await noiseOf(recordings[0]);
  for (const other of recordings.slice(1)) {
    const ratio = noiseRatio(await noiseOf(other), first);
    if (Math.max(ratio, 1 / ratio) <= NOISE_RATIO_MAX) continue;
    throw new InputError(
      `${other.name}: its noise is ${ratio.toPrecision(3)} times that of ${recordings[0].name}. Give both in the same units and at the same gain, or fit them apart.`,
    );
  }
}

function inputOf(sampleRate: number, seen: Survey): VoltageInput {
  const { is16Bit, isUnsigned, medians, noise } = seen;
  return {
    kind: "voltage",
    sampleRate,
    scale: is16Bit ? 1 : scaleFor(seen),
    offsets: is16Bit ? medians.map(() => (isUnsigned ? MID_SCALE : 0)) : medians,
    noise: noise.map((step) => rounded(step)),
  };
}

/** A power of two that suits most channels. One auxiliary channel of another size does not decide it. */
function scaleFor({ noise, ranges }: Survey): number {
  const among = (list: readonly number[], share: number): number =>
    quantile(Float64Array.from(list.filter((_, channel) => noise[channel] > 0)), share);
  const most = Math.min(NOISE_STEPS / among(noise, 0.25), RANGE_STEPS / among(ranges, 0.74));
  return 2 ** Math.floor(Math.log2(most));
}
