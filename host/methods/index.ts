// The methods by their roles, and the types that follow from what they declare.
import { STAGES, type StageName } from "../model/stages/index.ts";
import type { Method } from "./method.ts";
import type { ValueOf } from "./options.ts";
import * as table from "./table.ts";

type Table = typeof table;
type NamesWith<Shape> = {
  [Name in keyof Table]: Table[Name] extends Shape ? Name : never;
}[keyof Table];
type Playing<Role> = Pick<Table, NamesWith<{ role: Role }>>;

/** In the order of their stages' numbers. */
function playing<Role extends Method["role"]>(role: Role): Playing<Role> {
  const methods: Partial<Record<StageName, Method>> = table;
  const named = Object.keys(STAGES).map((name) => [name, methods[name as StageName]] as const);
  return Object.fromEntries(named.filter(([, own]) => own?.role === role)) as Playing<Role>;
}

export const DETECTORS = playing("detector");
export const DECODERS = playing("decoder");
export const NORMALISERS = playing("normaliser");
export const EEG_DECODERS = playing("eegDecoder");
export const METHODS: Readonly<Record<string, Method>> = {
  ...DETECTORS,
  ...DECODERS,
  ...playing("restorer"),
  ...NORMALISERS,
  ...EEG_DECODERS,
};

/** The names of the methods that pass a test. */
export function methodsThat(test: (method: Method) => unknown): string[] {
  return Object.keys(METHODS).filter((name) => test(METHODS[name]));
}

export type DecoderName = keyof typeof DECODERS;
export type DetectorName = keyof typeof DETECTORS;
export type EegDecoderName = keyof typeof EEG_DECODERS;
type NormaliserName = keyof typeof NORMALISERS;
type SorterChain =
  DetectorName | `${NamesWith<{ fitBefore: unknown }>}+${NamesWith<{ takesCleaned: true }>}`;
export type VoltageMethodName =
  SorterChain | `${SorterChain}+${DecoderName}` | NamesWith<{ role: "restorer" }>;
export type EegMethodName = NormaliserName | EegDecoderName | `${NormaliserName}+${EegDecoderName}`;
export type MethodName = DecoderName | VoltageMethodName | EegMethodName;

/** Of a union of sets of options: those that list any, their intersection, and the values of one option. */
type Listed<Sets> = Sets extends unknown ? (string extends keyof Sets ? never : Sets) : never;
type Joined<Sets> = (Sets extends unknown ? (own: Sets) => void : never) extends (
  all: infer All,
) => void
  ? All
  : never;
type ValueIn<Sets, Name> = Sets extends unknown ? ValueOf<Sets[Name & keyof Sets]> : never;
/** Mapping over the intersection keeps each option's comment. */
type AnyOf<Sets, All = Joined<Sets>> = { readonly [Name in keyof All]?: ValueIn<Sets, Name> };
type AdapterOf<Own> = Own extends { adapter?: { options: infer Sets } } ? Sets : never;

/** The options of `fit`, and of `adapt`, that only some methods take. */
export type MethodOptions = AnyOf<Listed<Table[keyof Table]["options"]>>;
export type AdapterOptions = AnyOf<Listed<AdapterOf<Table[keyof Table]>>>;
