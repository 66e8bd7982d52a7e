// An option of a method. One description gives its type, its check, its flag and its help.
import * as z from "zod/mini";
import type { SpikeTrain } from "../io/spikes/spike-train.ts";
import { InputError } from "../model/errors.ts";
import type { Model } from "../model/model.ts";
import { anyOf } from "../model/wording.ts";

export interface Option<Value = unknown> {
  readonly schema: z.ZodMiniType<Value>;
  /** What it does, and its default. */
  readonly help: string;
  /** The values that it takes, in words that can follow "takes". */
  readonly takes: string;
  /** What follows its flag, such as "<number>". A switch has none. */
  readonly argument?: string;
  /** Of a switch that is not simply off by default: what its flag does with `no-` before it. */
  readonly opposite?: string;
  /** Its flag, where that is not its name in kebab case. */
  readonly flag?: string;
  /** From the flag's text to a value for the schema to check. */
  read?(text: string): unknown;
  /** For a flag that names files: what the command opens them as. */
  readonly opens?: "model" | "recordings" | "spikes";
}

/** By their names in the library. The comment on each is what an editor shows. */
export type Options = Readonly<Record<string, Option>>;

export type ValueOf<Own> = Own extends Option<infer Value> ? Value : never;

/** The values that a user has given to some options. */
export type Chosen<Own> = {
  readonly [Name in keyof Own as string extends Name ? never : Name]?: ValueOf<Own[Name]>;
};

export function numberOf(text: string): number {
  return text.trim() === "" ? NaN : Number(text);
}

/** A whole number, and a multiple of `step`. */
export function integer(least: number, most: number, help: string, step = 1): Option<number> {
  return {
    schema: z.int().check(z.gte(least), z.lte(most), z.multipleOf(step)),
    help,
    takes: `${step > 1 ? `a multiple of ${step}` : "a whole number"} from ${least} to ${most}`,
    argument: "<number>",
    read: numberOf,
  };
}

/** A finite number that passes a test. */
export function real(
  takes: string,
  test: (value: number) => boolean,
  help: string,
): Option<number> {
  return {
    schema: z.number().check(z.refine(test)),
    help,
    takes,
    argument: "<number>",
    read: numberOf,
  };
}

export function choice<const Value extends string | number>(
  values: readonly Value[],
  help: string,
): Option<Value> {
  return {
    schema: z.literal(values),
    help,
    takes: anyOf(values.map(String)),
    argument: `<${values.length > 3 ? "kind" : values.join("|")}>`,
    read: (text) => values.find((value) => value === text) ?? numberOf(text),
  };
}

export function toggle(help: string): Option<boolean> {
  return { schema: z.boolean(), help, takes: "true or false" };
}

export function earlierModel(help: string): Option<Model> {
  return { schema: z.custom<Model>(), help, takes: "a model", argument: "<model>", opens: "model" };
}

export function sortedSpikes(help: string): Option<SpikeTrain> {
  const schema = z.custom<SpikeTrain>((value) => value instanceof Object && "unitNames" in value);
  return { schema, help, takes: "spikes from openSpikes", argument: "<path>", opens: "spikes" };
}

export function arrayOf<Item>(item: z.ZodMiniType<Item>): z.ZodMiniType<readonly Item[]> {
  return z.array(item);
}

export function flagOf(name: string, { flag }: Option): string {
  return `--${flag ?? name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

/** Refuses a value that its option does not take. `shown` is how the user wrote it. */
export function checkOption(name: string, option: Option, value: unknown, shown = value): void {
  if (value === undefined || option.schema.safeParse(value).success) return;
  throw new InputError(`${flagOf(name, option)} takes ${option.takes}, not ${String(shown)}.`);
}
