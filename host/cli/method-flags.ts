// The flags that only some methods take, made from the options that the methods declare.
import { type Command, Option as Flag } from "commander";
import type { Offer } from "../methods/chain.ts";
import { type Option, checkOption, flagOf } from "../methods/options.ts";

type Entry = [name: string, option: Option, owner: string];

export interface Named extends Pick<Option, "opens"> {
  readonly name: string;
  readonly paths: readonly string[];
}

/** The flag leaves its text as it is, since only the method that is chosen can say what that means. */
function flagFor(name: string, option: Option): Flag {
  const { argument = "", help, takes } = option;
  const isPlain = argument === "" || argument.includes("|") || option.opens;
  return new Flag(
    `${flagOf(name, option)} ${argument}`.trim(),
    isPlain ? help : `${help} (${takes})`,
  );
}

/** A switch may have an opposite. */
function flagsFor(name: string, option: Option): Flag[] {
  const opposite = `--no-${flagOf(name, option).slice(2)}`;
  return [flagFor(name, option), ...(option.opposite ? [new Flag(opposite, option.opposite)] : [])];
}

function entriesOf(offer: Offer, owners = Object.keys(offer)): Entry[] {
  return owners.flatMap((owner) =>
    Object.entries(offer[owner] ?? {}).map(([name, option]): Entry => [name, option, owner]),
  );
}

/** Adds each flag once. They are hidden, and `ownFlags` gives them for a help page. */
export function withMethodFlags(command: Command, offer: Offer): Command {
  const flags = new Map(entriesOf(offer).map(([name, option]) => [name, flagsFor(name, option)]));
  for (const flag of [...flags.values()].flat()) command.addOption(flag.hideHelp());
  return command;
}

/** Each method's flags under its own heading, with its own help and range. An option that two share is given once. */
export function ownFlags(offer: Offer, owners?: string[]): Flag[] {
  const entries = entriesOf(offer, owners);
  const isFirst = ([, option]: Entry, at: number): boolean =>
    entries.findIndex(([, other]) => other === option) === at;
  return entries
    .filter(isFirst)
    .flatMap(([name, option, owner]) =>
      flagsFor(name, option).map((flag) => flag.helpGroup(`Options of ${owner}:`)),
    );
}

function textOf(flags: object, name: string, option: Option): unknown {
  return (flags as Record<string, unknown>)[flagFor(name, option).attributeName()];
}

/** The values by their options' names, but for files. Other methods' flags stay as text, for the library to refuse. */
export function readFlags(offer: Offer, method: string, flags: object): Record<string, unknown> {
  const values = Object.fromEntries(
    entriesOf(offer).map(([name, option]) => [name, textOf(flags, name, option)]),
  );
  for (const [name, option] of entriesOf(offer, method.split("+"))) {
    const text = textOf(flags, name, option);
    if (option.opens) values[name] = undefined;
    if (typeof text !== "string" || !option.read) continue;
    values[name] = option.read(text);
    checkOption(name, option, values[name], text);
  }
  return values;
}

/** The files that a method's flags name. */
export function filesIn(offer: Offer, method: string, flags: object): Named[] {
  return entriesOf(offer, method.split("+")).flatMap(([name, option]) => {
    const paths = [textOf(flags, name, option) ?? []].flat() as string[];
    return option.opens && paths.length > 0 ? [{ name, opens: option.opens, paths }] : [];
  });
}
