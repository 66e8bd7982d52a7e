// Every name that a user's program may depend on. A released line in fixtures/interface is
// never changed or removed. A new name is added there once it is meant to stay.
import { readFileSync, readdirSync } from "node:fs";
import ts from "typescript";
import { expect, it } from "vitest";
import { modelHeader } from "../host/deploy/export/c-model.ts";
import { imageOf } from "../host/deploy/export/image.ts";
import { loadModel } from "../host/index.ts";
import { topicOf } from "../host/telemetry/topics.ts";
import { spikelet } from "./support/cli.ts";

const ENTRIES = {
  spikelet: "host/index.ts",
  "spikelet/runtime": "host/runtime/index.ts",
  "spikelet/station": "host/station/index.ts",
};
const HEADERS = ["spikelet.h", "spikelet_flash.h", "spikelet_frames.h"];
const matchesIn = (text, pattern) => Array.from(text.matchAll(pattern), ([, found]) => found);

/** Each export, with its parameters or its public members. */
function library() {
  const options = { allowImportingTsExtensions: true, module: ts.ModuleKind.NodeNext, types: [] };
  const program = ts.createProgram(Object.values(ENTRIES), options);
  const checker = program.getTypeChecker();
  const isHidden = (own) =>
    ts.getCombinedModifierFlags(own) & ts.ModifierFlags.NonPublicAccessibilityModifier ||
    ts.getJSDocTags(own).some(({ tagName }) => tagName.text === "internal") ||
    own.getSourceFile().isDeclarationFile;
  const isPublic = ({ name, declarations = [] }) =>
    !/^(#|__|prototype$)/.test(name) && !declarations.some(isHidden);
  const partsOf = (type) => [
    ...type
      .getCallSignatures()
      .map(
        ({ parameters }) =>
          `(${parameters.map(({ name }) => (name.startsWith("__") ? "options" : name)).join(", ")})`,
      ),
    ...(type.isUnion() ? type.types : [type]).flatMap((own) =>
      own.isStringLiteral()
        ? [` "${own.value}"`]
        : own
            .getProperties()
            .filter(isPublic)
            .map(({ name }) => `.${name}`),
    ),
  ];
  const runtime = new Set();
  return Object.entries(ENTRIES)
    .reverse()
    .flatMap(([entry, path]) =>
      checker
        .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(path)))
        .flatMap((alias) => {
          if (runtime.has(alias.name)) return [];
          runtime.add(alias.name);
          const symbol = checker.getAliasedSymbol(alias);
          const types = [checker.getDeclaredTypeOfSymbol(symbol), checker.getTypeOfSymbol(symbol)];
          return ["", ...types.flatMap(partsOf)].map((part) => `${entry} ${alias.name}${part}`);
        }),
    );
}

function flags(command = []) {
  const { stdout } = spikelet([...command, "--help"]);
  const inner = matchesIn(stdout.split("Commands:")[1] ?? "", /^ {2}(\w+) /gm).filter(
    (name) => name !== "help",
  );
  const own = [
    /^Usage: .*?(?: \[options\])?((?: [<[].*)?)$/m.exec(stdout)[1].trim(),
    ...matchesIn(stdout, /^ {2}((?:-\w, )?--[\w-]+)/gm),
  ];
  return [
    ...own.map((flag) => ["spikelet", ...command, flag].join(" ").trim()),
    ...inner.flatMap((name) => flags([...command, name])),
  ];
}

function network() {
  const routes = matchesIn(
    readFileSync("host/station/http/routes.ts", "utf8"),
    /"((?:GET|POST|PUT|DELETE) \/.*?)"/g,
  );
  const channels = /type Channel = (.*);/.exec(readFileSync("host/telemetry/topics.ts", "utf8"))[1];
  return [...routes, ...matchesIn(channels, /"(\w+)"/g).map((channel) => topicOf("ID", channel))];
}

async function headers() {
  const lines = HEADERS.flatMap((name) => {
    const code = readFileSync(`firmware-sim/c/${name}`, "utf8").replace(
      /\/\/.*|\\\n|extern "C" \{/g,
      "",
    );
    const declarations = matchesIn(code.replace(/^#.*/gm, ""), /((?:[^;{}]|\{[^}]*\})+;)/g);
    return [...matchesIn(code, /^(#define \w+ .*)/gm), ...declarations];
  });
  for (const name of readdirSync("test/fixtures").filter((own) => own.endsWith(".spikelet"))) {
    const model = await loadModel(`test/fixtures/${name}`);
    lines.push(...matchesIn(modelHeader(model, imageOf(model)), /^(#define \w+) /gm));
  }
  return lines.map((line) => line.replace(/\s+/g, " ").trim());
}

it.each(Object.entries({ library, flags, network, headers }))(
  "keeps the names of its %s",
  async (part, namesOf) => {
    const found = [...new Set(await namesOf())].sort();
    await expect(`${found.join("\n")}\n`).toMatchFileSnapshot(`fixtures/interface/${part}.txt`);
  },
);
