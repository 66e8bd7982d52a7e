// Opens EEG as the flags describe it.
import { InputError } from "../model/errors.ts";
import type { EegModel } from "../model/model.ts";
import { type Eeg, selectEeg } from "../io/eeg/eeg.ts";
import { openEeg, streamEeg } from "../io/eeg/open.ts";
import { readUntilStopped } from "./streams.ts";
import { type InputFlags, warned } from "./flags.ts";

const NOT_FOR_EEG = ["behaviour", "probe"] as const;

/** Every file is opened whole, and a model then takes its own channels by name. */
export async function openEegPart(path: string, flags: InputFlags, model?: EegModel): Promise<Eeg> {
  const stray = NOT_FOR_EEG.find((flag) => flags[flag] !== undefined);
  if (stray) {
    throw new InputError(
      `--${stray} is not for EEG. Leave it out${stray === "behaviour" ? ", and give a table with --labels" : ""}.`,
    );
  }
  if (model && path === "-") return selectEeg(openStream(model, flags), flags);
  if (flags.dtype !== undefined || path === "-") {
    throw new InputError(
      `${path}: bare samples of EEG have no names or labels, so only run takes them, from standard input. Give an EDF file, with no --dtype.`,
    );
  }
  const { signal, rate, labels, target } = flags;
  const columns = model ? flags.columns : undefined;
  return selectEeg(warned(await openEeg(path, { signal, columns, rate, labels, target })), flags);
}

function openStream({ input }: EegModel, { dtype, channels, rate }: InputFlags): Eeg {
  const { channelNames, unit } = input;
  if (dtype === undefined || (channels ?? channelNames.length) !== channelNames.length) {
    throw new InputError(
      `standard input: it takes bare frames of the model's ${channelNames.length} channels, in its order. Give their type, like --dtype float32.`,
    );
  }
  const facts = {
    name: "standard input",
    channelNames,
    unit,
    sampleRate: rate ?? input.sampleRate,
  };
  return streamEeg(readUntilStopped(), dtype, facts);
}
