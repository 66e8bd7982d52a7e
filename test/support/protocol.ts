// The public recordings, and how accuracy is measured on them through the command line.
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { spikeletJson } from "./cli.ts";

export const DATA = resolve(process.env.SPIKELET_DATA ?? "../shared/data");
export const HAS_DATA = existsSync(join(DATA, "motor"));
export const NO_DATA = "the public recordings are absent: see docs/results.md";

/** The parts of the data that tests read and that are not there. */
export function missingData(): string[] {
  const parts = ["motor", "sorting", "cells", "cursor", "eeg", "formats/expected.json"];
  return parts.filter((name) => !existsSync(join(DATA, name)));
}

export const INDY_DAYS = ["indy_20160407_02", "indy_20160411_01", "indy_20160419_01"];
export const OTHER_ANIMALS = [
  "chewie_20160929",
  "chewie_20161007",
  "han_20171204",
  "mihili_20140217",
  "mihili_20140218",
  "mihili_20140303",
  "mihili_20140304",
];

export function motorFile(name: string): string {
  return join(DATA, "motor", `${name}.npz`);
}

export interface Result {
  readonly model: string;
  readonly r2: number;
  readonly ramBytes: number;
}

/** Fits on the first 85% and scores the last 15%, with the weights fixed. */
export function sameDay(folder: string, day: string, method: string, ...flags: string[]): Result {
  const model = join(folder, `${[day, method, ...flags].join("_")}.spikelet`);
  const fitted = spikeletJson(
    "fit",
    method,
    motorFile(day),
    "--until",
    "85%",
    "-o",
    model,
    ...flags,
  );
  return { model, ramBytes: fitted.ram_bytes, r2: runAndScore(model, day, ["--from", "85%"], []) };
}

/** Runs the whole of another day, and scores what follows its first two minutes. */
export function otherDay(model: string, day: string, ...flags: string[]): number {
  return runAndScore(model, day, flags, ["--from", "120s"]);
}

export function runAndScore(
  model: string,
  day: string,
  runFlags: string[],
  scoreFlags: string[],
): number {
  spikeletJson("run", model, motorFile(day), "-o", `${model}.csv`, ...runFlags);
  return spikeletJson("score", `${model}.csv`, motorFile(day), ...scoreFlags).r2;
}
