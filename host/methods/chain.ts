// Reads the name of a method, or of a chain such as "hmm+snn".
import { InputError } from "../model/errors.ts";
import { quote } from "../recordings/wording.ts";
import { AFTER_GCSC, gcscBefore } from "./gcsc/gcsc.ts";
import {
  DECODERS,
  DETECTORS,
  type DecoderName,
  type DetectorName,
  METHODS,
  RESTORERS,
  type RestorerName,
} from "./index.ts";
import type { Decoder, Detector, MethodOptions, Restorer } from "./method.ts";

export type Chain =
  | {
      readonly detector: Detector;
      readonly decoder: Decoder | undefined;
      readonly restorer: undefined;
    }
  | { readonly detector: undefined; readonly decoder: Decoder; readonly restorer: undefined }
  | { readonly detector: undefined; readonly decoder: undefined; readonly restorer: Restorer };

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
  const restorer = RESTORERS[method as RestorerName] as Restorer | undefined;
  if (!restorer && names.some((name) => name in RESTORERS)) {
    throw new InputError(
      `${quote(method)} is not a chain: multilayer stands alone. Restore the signal first, and fit the rest to the result.`,
    );
  }
  const decoder: Decoder | undefined = DECODERS[names[names.length - 1] as DecoderName];
  const front = decoder ? names.slice(0, -1) : names;
  const detector = detectorOf(front);
  if (front.length > 0 && !detector && !restorer) {
    throw new InputError(
      `${quote(method)} is not a chain. Put one of ${Object.keys(DETECTORS).join(", ")} before one of ${Object.keys(DECODERS).join(", ")}, like hmm+snn. gcsc can also clean the signal for ${AFTER_GCSC.join(" or ")}, like gcsc+hmm.`,
    );
  }
  if (decoder?.refusesTarget && options.target !== undefined) {
    throw new InputError(
      `${method} models the counts themselves, and takes no --target. Leave it out, or decode the target with another method, like wiener.`,
    );
  }
  const allowed = [detector, decoder, restorer].flatMap((own) => own?.options ?? []);
  const stray = Object.values(METHODS)
    .flatMap((other) => other.options)
    .find((name) => options[name] !== undefined && !allowed.includes(name));
  if (stray === undefined) return { detector, decoder, restorer } as Chain;

  const owners = Object.entries(METHODS).filter(([, other]) => other.options.includes(stray));
  const flag = stray.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
  throw new InputError(
    `--${flag} is an option of ${new Intl.ListFormat("en-GB").format(owners.map(([name]) => name))}, not of ${method}. Leave it out.`,
  );
}

function detectorOf([first, ...rest]: readonly string[]): Detector | undefined {
  if (rest.length === 0) return DETECTORS[first as DetectorName];
  const next = AFTER_GCSC.find((name) => name === rest.join("+"));
  return first === "gcsc" && next ? gcscBefore(next) : undefined;
}
