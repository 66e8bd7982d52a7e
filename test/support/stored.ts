import { readFileSync, readdirSync } from "node:fs";
import { decodeModel } from "../../host/model/file.ts";

/** Every model in test/fixtures, under its file's name. Among them is every kind of stage. */
export const STORED = readdirSync("test/fixtures")
  .filter((name) => name.endsWith(".spikelet"))
  .map((name) => ({ name, model: decodeModel(readFileSync(`test/fixtures/${name}`)) }));
