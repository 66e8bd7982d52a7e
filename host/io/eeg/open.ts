// Opens EEG: a rig's file with its annotations, or bare samples as they arrive.
import { InputError } from "../../model/errors.ts";
import type { EegModel } from "../../model/model.ts";
import type { Samples } from "../../model/samples.ts";
import { readAt } from "../file.ts";
import { UNKNOWN, voltsIn } from "../formats/holdings.ts";
import { findHoldings } from "../formats/index.ts";
import { Framer } from "../framer.ts";
import { type Choices, chooseSignal } from "../holdings/choose.ts";
import { physicalOf } from "../holdings/physical.ts";
import { electrodesOf, sampledOf } from "../holdings/voltage.ts";
import { nameOfStream, readLive } from "../live.ts";
import { nameOf, parseNumberType } from "../number-type.ts";
import { checkHeaderless } from "../voltage/containers.ts";
import type { VoltageOptions } from "../voltage/options.ts";
import { clampRange } from "../voltage/select.ts";
import { plural } from "../wording.ts";
import { type Eeg, type EegFacts, MICROVOLTS, checkEegRate, personOf } from "./eeg.ts";
import { labelled, openLabels } from "./labels.ts";
import { marksOf } from "./marks.ts";

const EDF_START = /^(0 {7}|\xffBIOSEMI)/;

export interface EegOptions extends Omit<Choices, "probe"> {
  /** The path of a table with each file's person, site, labels or outcome. */
  readonly labels?: string | undefined;
  /** Its column of labels or outcomes, if that has another name. */
  readonly target?: string | undefined;
}

export async function openEeg(path: string, options: EegOptions = {}): Promise<Eeg> {
  const holdings = await findHoldings(path, { anyArchive: true });
  if (!holdings) {
    await readAt(path, 0, Buffer.alloc(1));
    throw new InputError(
      `${path}: this is not a recording of EEG. Give EDF, BDF, NWB, MATLAB, or an archive with "signal" and "sample_rate". A table of labels goes after --labels.`,
    );
  }
  const signal = electrodesOf(chooseSignal(holdings, options));
  const channels = signal.channels.map((channel) => {
    const microvolts = Math.round(1e9 * voltsIn(channel.unit)) / 1e3 || 1;
    return { ...channel, gain: channel.gain * microvolts, offset: channel.offset * microvolts };
  });
  const eeg: Eeg = {
    ...sampledOf(path, signal, physicalOf({ channels, blocks: signal.blocks }, true)),
    channelNames: channels.map(({ name }) => name),
    unit: channels.some(({ unit }) => voltsIn(unit) > 0) ? MICROVOLTS : UNKNOWN,
    marks: marksOf(await holdings.events()),
    person: personOf(path),
    warnings: holdings.warnings,
  };
  checkEegRate(path, eeg.sampleRate);
  const { labels, target } = options;
  return labels === undefined ? eeg : labelled(eeg, await openLabels(labels, target));
}

/** Every file is opened whole, and a model then takes its own channels by name. It also takes "-", for standard input. */
export async function openEegFor(
  path: string,
  options: EegOptions & VoltageOptions,
  model?: EegModel,
): Promise<Eeg> {
  const stray = (["behaviour", "probe"] as const).find((own) => options[own] !== undefined);
  if (stray) {
    throw new InputError(
      `--${stray} is not for EEG. Leave it out${stray === "behaviour" ? ", and give a table with --labels" : ""}.`,
    );
  }
  const { signal, rate, labels, target, dtype, channels } = options;
  if (dtype === undefined && path !== "-")
    return openEeg(path, { signal, columns: model && options.columns, rate, labels, target });
  if (!model || path !== "-") {
    throw new InputError(
      `${path}: bare samples of EEG have no names or labels, so only run takes them, from standard input. Give an EDF file, with no --dtype.`,
    );
  }
  const { channelNames, unit } = model.input;
  const name = nameOfStream(path);
  if (dtype === undefined || (channels ?? channelNames.length) !== channelNames.length) {
    throw new InputError(
      `${name}: it takes bare frames of the model's ${channelNames.length} channels, in its order. Give their type, like --dtype float32.`,
    );
  }
  const sampleRate = rate ?? model.input.sampleRate;
  return streamEeg(readLive(path), dtype, { name, channelNames, unit, sampleRate });
}

/** Each frame is given out as soon as it is whole. */
function streamEeg(
  source: AsyncIterable<Uint8Array>,
  dtype: string,
  facts: EegFacts & Pick<Eeg, "name" | "unit">,
): Eeg {
  const { name, channelNames, sampleRate } = facts;
  const type = parseNumberType(dtype);
  checkEegRate(name, sampleRate);
  async function* blocks(from?: number, until?: number): AsyncGenerator<Samples> {
    const [start, end] = clampRange(Infinity, from, until).map(
      (frame) => frame * channelNames.length,
    );
    const framer = new Framer(type, channelNames.length);
    let position = 0;
    for await (const chunk of source) {
      if (position === 0 && framer.pendingBytes === 0) checkBare(name, Buffer.from(chunk));
      for (const block of framer.push(chunk)) {
        yield block.subarray(Math.max(start - position, 0), end - position);
        if ((position += block.length) >= end) return;
      }
    }
    if (framer.pendingBytes === 0) return;
    throw new InputError(
      `${name}: it ended ${plural(framer.pendingBytes, "byte")} into a frame of ${plural(channelNames.length, "channel")} of ${nameOf(type)}. Check --dtype, and that it has the model's channels.`,
    );
  }
  return { ...facts, start: 0, length: Infinity, marks: [], person: "", blocks };
}

function checkBare(name: string, head: Buffer): void {
  if (EDF_START.test(head.toString("latin1", 0, 8)))
    throw new InputError(`${name}: this is EDF, not bare samples. Give its path, with no --dtype.`);
  if (head.length >= 256) checkHeaderless(name, head);
}
