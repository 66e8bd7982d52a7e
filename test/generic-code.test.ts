// Only a method's own files and the tables may name it: in code, in strings or in comments.
import { readFileSync, readdirSync } from "node:fs";
import { expect, it } from "vitest";
import { STAGES } from "../host/model/stages/index.ts";

const NAMES = Object.keys(STAGES).filter((name) => !STAGES[name].isImplicit);
/** These also mean a level and a file format, so they count only where they are written as a method is. */
const WORDS = ["threshold", "nir"];

const OWN_FILE = new RegExp(
  `^host/(methods/\\w+/(${NAMES.join("|")})/|model/stages/(${NAMES.join("|")})\\.ts)`,
);
/** The last has the examples that messages give. */
const TABLES = [
  "host/methods/table.ts",
  "host/model/stages/table.ts",
  "host/model/stages/index.ts",
];

/** The start of a path, and the names that it may use. */
const EXCEPTIONS = {
  // Every sorter's fit searches with these two kernels, and takes them from this one file.
  "host/methods/sorters/sorting/tools.ts": ["comp", "hmm"],
  // These stages do those methods' work behind the lean front end.
  "host/model/stages/crossings.ts": ["threshold"],
  "host/model/stages/peeler.ts": ["comp", "hmm"],
  // It is the host's half of the nir stage, and it also writes a fitted snn as a NIR graph.
  "host/io/nir/": ["nir", "snn"],
  // These two name the file format.
  "host/io/convert/convert.ts": ["nir"],
  "host/cli/describe-holdings.ts": ["nir"],
  // The simulation is an experiment that compares these decoders, behind this sorter by default.
  "firmware-sim/implant/": ["snn", "kalman", "wiener", "comp"],
};

function namesIn(source: string): string[] {
  const text = source.replace(/snnTorch/g, "");
  const words = new Set(
    text
      .replace(/([a-z])([A-Z])/g, "$1 $2")
      .toLowerCase()
      .match(/[a-z]+/g),
  );
  const asMethod = (name: string) =>
    new RegExp(
      `["'\`]${name}["'\`]|\\b${name}\\+|\\+${name}\\b|fit ${name}\\b|/${name}\\.ts|${name[0].toUpperCase()}${name.slice(1)}Options`,
    );
  return NAMES.filter((name) =>
    WORDS.includes(name) ? asMethod(name).test(text) : words.has(name),
  );
}

const sources = ["host", "firmware-sim"]
  .flatMap((folder) => readdirSync(folder, { recursive: true }).map((name) => `${folder}/${name}`))
  .filter((path) => path.endsWith(".ts"));
const found = sources
  .filter((path) => !OWN_FILE.test(path) && !TABLES.includes(path))
  .flatMap((path) => namesIn(readFileSync(path, "utf8")).map((name) => ({ path, name })));
const exceptions = Object.entries(EXCEPTIONS).flatMap(([start, names]) =>
  names.map((name) => ({ start, name })),
);
const covers = (exception, use) =>
  use.path.startsWith(exception.start) && use.name === exception.name;

it("finds no method's name in generic code", () => {
  const uses = found.filter((use) => !exceptions.some((own) => covers(own, use)));
  expect(uses.map(({ path, name }) => `${path} names ${name}`)).toEqual([]);
});

it("needs each of its exceptions", () => {
  expect(exceptions.filter((own) => !found.some((use) => covers(own, use)))).toEqual([]);
});

it.each([
  ['if (method === "hmm")', ["hmm"]],
  ["// As Kalman does.", ["kalman"]],
  ["const isGopsa = GCSC_MAX;", ["gcsc", "gopsa"]],
  ["like threshold+x", ["threshold"]],
  ["options as NirOptions", ["nir"]],
  ["compare a threshold with snnTorch's NIR graph", []],
])("reads the names in %s", (text, names) => {
  expect(namesIn(text)).toEqual(names);
});

it("tests the kind of input in at most ten files", () => {
  const test =
    /\b(takes(Counts|Voltage|Eeg)|kindOf)\(|\binput\.kind\b|\btakes [!=]==|"(counts|marks|blocks|channelNames|offsets|sampleRate)" in /;
  const files = sources.filter((path) => test.test(readFileSync(path, "utf8")));
  expect(files).toContain("host/io/kinds.ts");
  expect(files.length, files.join(", ")).toBeLessThanOrEqual(10);
});
