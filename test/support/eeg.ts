// EEG for tests: simulated people, the public sets, and the amplifier that a test person is given.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  type Eeg,
  type EegModel,
  type Model,
  type Output,
  EegPipeline,
  adapt,
  decodeEeg,
  eegOf,
  openEeg,
  scoreEeg,
} from "../../host/index.ts";
import { Random } from "../../host/math/random.ts";
import { DATA } from "./protocol.ts";

export const NAMES = ["Fp1", "T3", "C4", "P3", "O1", "O2"];
/** Options with which each method fits in a second or two. */
export const SMALL = {
  bandpower: {
    windowSeconds: 2,
    bands: [
      [4, 8],
      [8, 13],
    ],
  },
  gopsa: {
    windowSeconds: 2,
    bands: [
      [8, 13],
      [13, 30],
    ],
  },
  usleep: { windowSeconds: 2, width: 4, depth: 2, passes: 1 },
  codebrain: { windowSeconds: 2, width: 8, depth: 1, codes: 8, passes: 0, pretrainPasses: 0 },
  tokenizer: { width: 8, codes: 16, passes: 1 },
};
const twoDigits = (number: number) => String(number).padStart(2, "0");
export const times = <Item>(length: number, make: (at: number) => Item) =>
  Array.from({ length }, (_, at) => make(at));

export function eegmatFiles(person: number): string[] {
  return ["rest", "arithmetic"].map((state) =>
    join(DATA, "eeg/eegmat", `s${twoDigits(person)}_${state}.edf`),
  );
}

export function ssvepFiles(person: number): string[] {
  return [1, 2].map((run) => join(DATA, "eeg/ssvep-exo", `s${twoDigits(person + 1)}_r${run}.edf`));
}

export const openAll = (paths: readonly string[]) =>
  Promise.all(paths.map((path) => openEeg(path)));

export async function samplesOf(eeg: Eeg): Promise<Float64Array> {
  const parts = [];
  for await (const block of eeg.blocks()) parts.push(Float64Array.from(block));
  return new Float64Array(
    Uint8Array.from(Buffer.concat(parts.map(({ buffer }) => Buffer.from(buffer)))).buffer,
  );
}

/** One person's files through another amplifier: each channel has a gain from 0.5 to 2 and a filter [1, b], |b| ≤ 0.7. */
export async function shifted(files: readonly Eeg[], seed: number): Promise<Eeg[]> {
  const random = new Random(seed);
  const width = files[0].channelNames.length;
  const drawn = times(width, () => [0.5 + 1.5 * random.uniform(), 1.4 * random.uniform() - 0.7]);
  const through = (value: number, at: number, all: Float64Array) =>
    drawn[at % width][0] * (value + drawn[at % width][1] * (all[at - width] ?? 0));
  return Promise.all(files.map(async (eeg) => eegOf((await samplesOf(eeg)).map(through), eeg)));
}

/** Red noise with a rhythm near 10 Hz, which is twice as large with the eyes closed, and largest at the back. */
export function simulatePerson(
  seed: number,
  { seconds = 30, sampleRate = 100, channelNames = NAMES } = {},
): Eeg[] {
  const random = new Random(seed);
  const [hertz, size] = [9 + 2 * random.uniform(), 4 + 2 * random.uniform()];
  const width = channelNames.length;
  return ["closed", "open"].map((label, state) => {
    const noise = new Float64Array(width);
    let phase = 0;
    const frames = times(seconds * sampleRate, () => {
      phase += (2 * Math.PI * hertz) / sampleRate + 0.1 * random.normal();
      return times(width, (channel) => {
        noise[channel] = 0.8 * noise[channel] + 5 * random.normal();
        return (
          noise[channel] +
          (((2 - state) * size * (channel + 1)) / width) * Math.sin(phase + channel)
        );
      });
    });
    const marks = [{ start: 0, end: seconds, label }];
    return eegOf(frames.flat(), { name: `p${seed}_${label}.edf`, sampleRate, channelNames, marks });
  });
}

export async function pairsOf(model: Model, files: readonly Eeg[], options = {}) {
  const pairs: [Output, Eeg][] = [];
  for (const eeg of files)
    pairs.push([await decodeEeg(await EegPipeline.load(model), eeg, options), eeg]);
  return pairs;
}

/** Of all these people's windows together. Each is first adapted to, unless `adapts` is false. */
export async function scoreOn(model: EegModel, people: readonly (readonly Eeg[])[], adapts = true) {
  const pairs = [];
  for (const files of people)
    pairs.push(...(await pairsOf(adapts ? (await adapt(model, files)).model : model, files)));
  return { pairs, ...scoreEeg(pairs, model.output) };
}

/** As EDF+, in records of a second, with the marks as annotations. `size` is that of the unit, in µV. */
export async function saveEdf(
  path: string,
  eeg: Eeg,
  { unit = "uV", size = 1 } = {},
): Promise<string> {
  const { channelNames, sampleRate, length, marks } = eeg;
  const [samples, width, records] = [
    await samplesOf(eeg),
    channelNames.length,
    Math.floor(length / sampleRate),
  ];
  const range =
    2 ** Math.ceil(Math.log2(samples.reduce((most, own) => Math.max(most, Math.abs(own)), 1) + 1));
  const notes = marks
    .map(({ start, end, label }) => `+${start}\x15${end - start}\x14${label}\x14\0`)
    .join("");
  const noteSamples = Math.ceil(Buffer.byteLength(notes) / 2) + 8;
  const field = (bytes: number, own: readonly (string | number)[], last = own) =>
    [...times(width, (at) => own[at] ?? own[0]), last[0]]
      .map((text) => String(text).slice(0, bytes).padEnd(bytes))
      .join("");
  const header = [
    "0".padEnd(168) + "01.01.2600.00.00" + String(256 * (width + 2)).padEnd(8) + "EDF+C".padEnd(44),
    String(records).padEnd(8) + "1".padEnd(8) + String(width + 1).padEnd(4),
    field(16, channelNames, ["EDF Annotations"]),
    field(80, [""]),
    field(8, [unit], [""]),
    ...[-range / size, range / size, -32767, 32767].map((value) => field(8, [value])),
    field(80, [""]),
    field(8, [sampleRate], [noteSamples]),
    field(32, [""]),
  ];
  const body = times(records, (record) => {
    const lanes = Int16Array.from({ length: width * sampleRate }, (_, at) =>
      Math.round(
        (32767 / range) *
          samples[(record * sampleRate + (at % sampleRate)) * width + Math.floor(at / sampleRate)],
      ),
    );
    const note = Buffer.alloc(2 * noteSamples);
    note.write(`+${record}\x14\x14\0${record === 0 ? notes : ""}`);
    return [Buffer.from(lanes.buffer), note];
  });
  writeFileSync(path, Buffer.concat([Buffer.from(header.join(""), "latin1"), ...body.flat()]));
  return path;
}

/** Six folds of consecutive people: for each, those to fit and those to test. */
export function foldsOf<Person>(people: readonly Person[]): Person[][][] {
  const size = people.length / 6;
  return times(6, (fold) =>
    [false, true].map((isTest) =>
      people.filter((_, at) => (Math.floor(at / size) === fold) === isTest),
    ),
  );
}

export const eegmatPeople = () => Promise.all(times(36, (person) => openAll(eegmatFiles(person))));
