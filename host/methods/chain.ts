// Reads the name of a method, or of a chain such as "hmm+snn".
import { InputError } from "../model/errors.ts";
import { quote } from "../io/wording.ts";
import type { EegChain } from "./eeg/fit.ts";
import { AFTER_GCSC, gcscBefore } from "./sorters/gcsc/gcsc.ts";
import {
  DECODERS,
  DETECTORS,
  type DecoderName,
  type DetectorName,
  EEG_DECODERS,
  type EegDecoderName,
  METHODS,
  RESTORERS,
  type RestorerName,
} from "./index.ts";
import type { Decoder, Detector, MethodOptions, Restorer } from "./method.ts";

export type Chain =
  | { readonly takes: "counts"; readonly decoder: Decoder }
  | {
      readonly takes: "voltage";
      readonly detector: Detector;
      readonly decoder: Decoder | undefined;
    }
  | { readonly takes: "voltage"; readonly restorer: Restorer }
  | ({ readonly takes: "eeg" } & EegChain);

/** Refuses an unknown method, a chain that cannot work, or an option that belongs to another method. */
export function chainOf(
  method: string,
  options: MethodOptions & { readonly target?: string },
): Chain {
  const names = method.split("+");
  const unknown = names.find((name) => !Object.hasOwn(METHODS, name));
  if (unknown !== undefined) {
    throw new InputError(
      `There is no method ${quote(unknown)}. Choose from ${Object.keys(METHODS).join(", ")}.`,
    );
  }
  const chain = names.some((name) => name === "psdnorm" || name in EEG_DECODERS)
    ? eegChainOf(method, names)
    : spikeChainOf(method, names);
  if (
    DECODERS[names[names.length - 1] as DecoderName]?.refusesTarget &&
    options.target !== undefined
  ) {
    throw new InputError(
      `${method} models the counts themselves, and takes no --target. Leave it out, or decode the target with another method, like wiener.`,
    );
  }
  const parts =
    "detector" in chain
      ? [chain.detector, chain.decoder]
      : names.map((name) => METHODS[name as keyof typeof METHODS]);
  const allowed = parts.flatMap((own) => own?.options ?? []);
  const stray = Object.values(METHODS)
    .flatMap((other) => other.options)
    .find((name) => options[name] !== undefined && !allowed.includes(name));
  if (stray === undefined) return chain;

  const owners = Object.entries(METHODS).filter(([, other]) => other.options.includes(stray));
  throw strayOption(
    stray,
    owners.map(([name]) => name),
    method,
  );
}

/** For an option that belongs to other methods. */
export function strayOption(option: string, owners: readonly string[], method: string): InputError {
  const flag = option
    .replace(/Seconds$/, "")
    .replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
  return new InputError(
    `--${flag} is an option of ${new Intl.ListFormat("en-GB").format(owners)}, not of ${method}. Leave it out.`,
  );
}

function eegChainOf(method: string, names: readonly string[]): Chain {
  const normalises = names[0] === "psdnorm";
  const [name, ...rest] = names.slice(Number(normalises));
  const decoder = EEG_DECODERS[name as EegDecoderName];
  if (name === undefined || (decoder && rest.length === 0))
    return { takes: "eeg", normalises, decoder };
  throw new InputError(
    `${quote(method)} is not a chain. For EEG, put psdnorm before one of ${Object.keys(EEG_DECODERS).join(", ")}, like psdnorm+bandpower.`,
  );
}

function spikeChainOf(method: string, names: readonly string[]): Chain {
  if (method in RESTORERS) return { takes: "voltage", restorer: RESTORERS[method as RestorerName] };
  if (names.some((name) => name in RESTORERS)) {
    throw new InputError(
      `${quote(method)} is not a chain: multilayer stands alone. Restore the signal first, and fit the rest to the result.`,
    );
  }
  const decoder: Decoder | undefined = DECODERS[names[names.length - 1] as DecoderName];
  const front = decoder ? names.slice(0, -1) : names;
  const detector = detectorOf(front);
  if (detector) return { takes: "voltage", detector, decoder };
  if (front.length === 0) return { takes: "counts", decoder };
  throw new InputError(
    `${quote(method)} is not a chain. Put one of ${Object.keys(DETECTORS).join(", ")} before one of ${Object.keys(DECODERS).join(", ")}, like hmm+snn. gcsc can also clean the signal for ${AFTER_GCSC.join(" or ")}, like gcsc+hmm.`,
  );
}

function detectorOf([first, ...rest]: readonly string[]): Detector | undefined {
  if (rest.length === 0) return DETECTORS[first as DetectorName];
  const next = AFTER_GCSC.find((name) => name === rest.join("+"));
  return first === "gcsc" && next ? gcscBefore(next) : undefined;
}
