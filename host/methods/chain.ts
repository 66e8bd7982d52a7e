// Reads the name of a method, or of a chain of them with + between. Their roles say what can be chained.
import type { AnyRecording } from "../io/kinds.ts";
import { InputError } from "../model/errors.ts";
import type { Model } from "../model/model.ts";
import { EXAMPLES, type StageName } from "../model/stages/index.ts";
import { allOf, anyOf, quote } from "../model/wording.ts";
import type { FitContext } from "./context.ts";
import { fitDecoder } from "./decoders/fit.ts";
import { fitEeg } from "./eeg/fit.ts";
import { DECODERS, DETECTORS, EEG_DECODERS, METHODS, NORMALISERS, methodsThat } from "./index.ts";
import type { Cleaner, Detector, Matcher, Method } from "./method.ts";
import { type Options, checkOption, flagOf } from "./options.ts";
import { fitVoltage } from "./sorters/fit-voltage.ts";

export interface Chain {
  readonly name: string;
  readonly parts: readonly Method[];
  readonly takes: Model["input"]["kind"];
  /** The stages that its fit may add by itself. */
  readonly implicit: readonly StageName[];
  /** The recordings are of the kind that it takes. */
  fit(recordings: readonly AnyRecording[], context: FitContext): Promise<Model>;
}

/** Refuses an unknown method, or a chain that cannot work. */
export function chainOf(name: string): Chain {
  const unknown = name.split("+").find((own) => !Object.hasOwn(METHODS, own));
  if (unknown !== undefined)
    throw new InputError(`There is no method ${quote(unknown)}. Choose from ${namesIn(METHODS)}.`);
  const parts = name.split("+").map((own) => METHODS[own]);
  const form = formOf(parts);
  if (form) return { name, parts, ...form };
  throw new InputError(`${quote(name)} is not a chain${remedyFor(name.split("+"))}`);
}

function formOf(parts: readonly Method[]): Omit<Chain, "name" | "parts"> | undefined {
  const rest = [...parts];
  const next = <Role extends Method["role"]>(
    role: Role,
  ): Extract<Method, { role: Role }> | undefined =>
    rest[0]?.role === role ? (rest.shift() as Extract<Method, { role: Role }>) : undefined;

  const restorer = next("restorer");
  if (restorer)
    return rest.length > 0
      ? undefined
      : { takes: "voltage", implicit: ["frontend"], fit: restorer.fit };

  const [normaliser, eegDecoder] = [next("normaliser"), next("eegDecoder")] as const;
  if (normaliser || eegDecoder) {
    return rest.length > 0
      ? undefined
      : { takes: "eeg", implicit: ["conditioner"], fit: fitEeg.bind(null, normaliser, eegDecoder) };
  }

  const first = next("detector");
  const detector =
    first && isCleaner(first) && isMatcher(rest[0])
      ? cleaned(first, rest.shift() as Matcher)
      : first;
  const decoder = next("decoder");
  if (rest.length > 0) return undefined;
  if (detector)
    return {
      takes: "voltage",
      implicit: ["frontend", "binner"],
      fit: fitVoltage.bind(null, detector, decoder),
    };
  return decoder && { takes: "counts", implicit: [], fit: fitDecoder.bind(null, decoder) };
}

function isCleaner(method: Method): method is Cleaner {
  return "fitBefore" in method;
}

function isMatcher(method: Method | undefined): method is Matcher {
  return method !== undefined && "takesCleaned" in method;
}

function cleaned(cleaner: Cleaner, { learner }: Matcher): Detector {
  return { ...cleaner, fit: (excerpt, context) => cleaner.fitBefore(learner, excerpt, context) };
}

function namesIn(methods: object): string {
  return Object.keys(methods).join(", ");
}

function remedyFor(names: readonly string[]): string {
  if (names.some((name) => name in NORMALISERS || name in EEG_DECODERS)) {
    const [normalisers, decoders] = [NORMALISERS, EEG_DECODERS].map(Object.keys);
    return `. For EEG, put ${anyOf(normalisers)} before one of ${decoders.join(", ")}, like ${normalisers[0]}+${decoders[0]}.`;
  }
  const restorer = names.find((name) => METHODS[name].role === "restorer");
  if (restorer)
    return `: ${restorer} stands alone. Restore the signal first, and fit the rest to the result.`;
  const [cleaners, matchers] = [isCleaner, isMatcher].map(methodsThat);
  return `. Put one of ${namesIn(DETECTORS)} before one of ${namesIn(DECODERS)}, like ${EXAMPLES.sorter}+${EXAMPLES.learner}. ${anyOf(cleaners)} can also clean the signal for ${anyOf(matchers)}, like ${cleaners[0]}+${matchers[0]}.`;
}

/** What `fit` or `adapt` offers: for each method that has any, its options. */
export type Offer = Readonly<Record<string, Options>>;

export function offerOf(optionsOf: (method: Method) => Options | undefined): Offer {
  return Object.fromEntries(
    methodsThat(optionsOf).map((name) => [name, optionsOf(METHODS[name]) as Options]),
  );
}

export const FIT_OFFER = offerOf(({ options }) => options);

/** Refuses an option that belongs to other methods than those of `name`, or a value that one of them does not take. */
export function checkOptions(offer: Offer, name: string, given: object): void {
  const parts = name.split("+");
  for (const [key, value] of Object.entries(given)) {
    const owners = Object.keys(offer).filter((owner) => Object.hasOwn(offer[owner], key));
    const own = owners.filter((owner) => parts.includes(owner));
    if (value !== undefined && owners.length > 0 && own.length === 0)
      throw strayOption(flagOf(key, offer[owners[0]][key]), allOf(owners), name);
    for (const owner of own) checkOption(key, offer[owner][key], value);
  }
}

export function strayOption(flag: string, owners: string, method: string): InputError {
  return new InputError(`${flag} is an option of ${owners}, not of ${method}. Leave it out.`);
}
