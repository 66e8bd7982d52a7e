// Reads the library's exports with the TypeScript compiler.
import { resolve } from "node:path";
import ts from "typescript";

export const ENTRIES = {
  "spikelet/station": "host/station/index.ts",
  "spikelet/runtime": "host/runtime/index.ts",
  spikelet: "host/index.ts",
};

const OPTIONS = {
  strict: true,
  noEmit: true,
  allowImportingTsExtensions: true,
  module: ts.ModuleKind.NodeNext,
  target: ts.ScriptTarget.ES2022,
  lib: ["lib.es2023.d.ts"],
  types: [],
};
/** Other packages take seconds to read. An export that came to need one would be pinned as `any`. */
const UNREAD = /\/node_modules\/(?!typescript\/|zod\/)/;

/** `texts` stand in for the files at their paths. Gives the checker, and the exports of any module. */
export function compile(paths: string[], texts: Record<string, string> = {}) {
  const given = new Map(Object.entries(texts).map(([path, text]) => [resolve(path), text]));
  const host = ts.createCompilerHost(OPTIONS);
  host.getSourceFile = (path, options: ts.CreateSourceFileOptions) => {
    if (UNREAD.test(path)) return undefined;
    const text = given.get(resolve(path)) ?? ts.sys.readFile(path);
    // Parsing the comments is slow, and only this tag matters.
    const jsDocParsingMode =
      ts.JSDocParsingMode[text?.includes("@internal") ? "ParseAll" : "ParseNone"];
    return text === undefined
      ? text
      : ts.createSourceFile(path, text, { ...options, jsDocParsingMode });
  };
  const program = ts.createProgram([...paths, ...given.keys()], OPTIONS, host);
  const checker = program.getTypeChecker();

  /** A class is among both the `values` and the `types`, unless it is exported as a type alone. */
  const exportsOf = (...modules: string[]) => {
    const values = new Map<string, ts.Type>();
    const types = new Map<string, ts.Type>();
    for (const path of modules) {
      const module = checker.getSymbolAtLocation(program.getSourceFile(resolve(path)));
      for (const value of checker.getTypeOfSymbol(module).getProperties())
        values.set(value.name, checker.getTypeOfSymbol(value));
      for (const alias of checker.getExportsOfModule(module)) {
        const own = alias.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(alias) : alias;
        if (own.flags & ts.SymbolFlags.Type)
          types.set(alias.name, checker.getDeclaredTypeOfSymbol(own));
      }
    }
    return { values, types };
  };
  return { checker, exportsOf };
}

export function isHidden(declaration: ts.Declaration): boolean {
  return (
    (ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.NonPublicAccessibilityModifier) >
      0 || ts.getJSDocTags(declaration).some(({ tagName }) => tagName.text === "internal")
  );
}

/** The members that a user may name, in alphabetical order. */
export function membersOf(type: ts.Type): ts.Symbol[] {
  return type
    .getProperties()
    .filter(({ name }) => !/^(#|__|prototype$)/.test(name))
    .filter(({ declarations = [] }) => !declarations.some(isHidden))
    .sort((one, other) => (one.name < other.name ? -1 : 1));
}

export const isStandard = (declaration: ts.Declaration): boolean =>
  declaration.getSourceFile().fileName.includes("/typescript/lib/");

/** Whether it is one of JavaScript's own, such as a Promise or an array. */
export function isBuiltIn({ symbol }: ts.Type): boolean {
  return (symbol?.flags & ts.SymbolFlags.Interface) > 0 && symbol.declarations.some(isStandard);
}

export const isOptional = ({ flags }: ts.Symbol): boolean => (flags & ts.SymbolFlags.Optional) > 0;

export function isWritable({ flags, declarations = [] }: ts.Symbol): boolean {
  if (flags & ts.SymbolFlags.Accessor) return (flags & ts.SymbolFlags.SetAccessor) > 0;
  const isReadonly = (own) => ts.getCombinedModifierFlags(own) & ts.ModifierFlags.Readonly;
  return !(flags & ts.SymbolFlags.Method) && !declarations.some(isReadonly);
}

export const alternativesOf = (type: ts.Type): ts.Type[] => (type.isUnion() ? type.types : [type]);

export const isObject = (type: ts.Type): boolean =>
  type.isIntersection() ? type.types.every(isObject) : (type.flags & ts.TypeFlags.Object) > 0;

/** Its public signatures, for calling and for `new`. */
export function signaturesOf(type: ts.Type): { call: ts.Signature[]; new: ts.Signature[] } {
  const isPublic = ({ declaration }) => !declaration || !isHidden(declaration);
  return {
    call: type.getCallSignatures().filter(isPublic),
    new: type.getConstructSignatures().filter(isPublic),
  };
}

export function parametersOf(checker: ts.TypeChecker, signature: ts.Signature) {
  return signature.parameters.map((symbol) => {
    const declaration = symbol.valueDeclaration as ts.ParameterDeclaration;
    const isRest = declaration?.dotDotDotToken !== undefined;
    return {
      name: symbol.name.startsWith("__") ? "options" : symbol.name,
      type: checker.getTypeOfSymbol(symbol),
      isRest,
      isOptional: isRest || (declaration !== undefined && checker.isOptionalParameter(declaration)),
    };
  });
}

/** Each export of each entry point, with its public members or the strings that it stands for. */
export function namesOf({ checker, exportsOf }: ReturnType<typeof compile>): string[] {
  const isOurs = ({ declarations = [] }) => !declarations.some(isStandard);
  const partsOf = (type: ts.Type): string[] => [
    ...(type.aliasTypeArguments || type.localTypeParameters ? ["<>"] : []),
    // A line for each way to call it, so that one more optional parameter only adds a line.
    ...signaturesOf(type).call.flatMap((signature) => {
      const parameters = parametersOf(checker, signature);
      return [...parameters, { isOptional: true }].flatMap(({ isOptional }, count) => {
        const names = parameters.slice(0, count).map(({ name }) => name);
        return isOptional ? [`(${names.join(", ")})`] : [];
      });
    }),
    ...alternativesOf(type).flatMap((own) =>
      own.isStringLiteral()
        ? [` "${own.value}"`]
        : membersOf(own)
            .filter(isOurs)
            .map(({ name }) => `.${name}`),
    ),
  ];
  // An export of two entry points has its parts listed under the first.
  const listed = new Set<string>();
  return Object.entries(ENTRIES).flatMap(([entry, path]) => {
    const { values, types } = exportsOf(path);
    const all = [...values, ...types];
    const lines = all.flatMap(([name, type]) =>
      ["", ...(listed.has(name) ? [] : partsOf(type))].map((part) => `${entry} ${name}${part}`),
    );
    for (const [name] of all) listed.add(name);
    return lines;
  });
}
