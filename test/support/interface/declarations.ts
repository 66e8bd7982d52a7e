// Writes the library's types as TypeScript declarations, one to a line. They name only exports and
// JavaScript's own types. Any other type is spelled out, so its name and its file do not matter.
import ts from "typescript";
import {
  alternativesOf,
  isBuiltIn,
  isObject,
  isOptional,
  isWritable,
  membersOf,
  parametersOf,
  signaturesOf,
} from "./library.ts";

/** Marks an instance of a class. Users get those from the library, and do not write them out. */
export const INSTANCE = "__instance";

const isInstance = (type: ts.Type): boolean =>
  (type.symbol?.flags & ts.SymbolFlags.Class) > 0 && type.getConstructSignatures().length === 0;

export function declarationsOf(checker: ts.TypeChecker, { values, types }): string[] {
  const names = new Map<ts.Type, string>();
  for (const [name, type] of [...types].sort()) if (!names.has(type)) names.set(type, name);
  const unions = [...names.keys()]
    .filter((type) => type.isUnion())
    .sort((one, other) => other.types.length - one.types.length);
  /** The type parameters of the signatures being written, and the objects being written. */
  const open = new Set<ts.Type>();
  const within = <Result>(entered: readonly ts.Type[], write: () => Result): Result => {
    for (const type of entered) open.add(type);
    const written = write();
    for (const type of entered) open.delete(type);
    return written;
  };

  /** An optional member's `undefined` goes without saying. `except` is the union being defined. */
  function text(type: ts.Type, mayBeAbsent = false, except?: ts.Type): string {
    if (type.flags & ts.TypeFlags.Instantiable && !open.has(type))
      return text(checker.getBaseConstraintOfType(type) ?? checker.getUnknownType(), mayBeAbsent);
    const left = new Set(
      alternativesOf(type).filter(({ flags }) => !(mayBeAbsent && flags & ts.TypeFlags.Undefined)),
    );
    const parts = [];
    for (const union of [...unions, checker.getBooleanType()]) {
      if (union === except || !union.types.every((own) => left.has(own))) continue;
      for (const own of union.types) left.delete(own);
      parts.push(names.get(union) ?? "boolean");
    }
    for (const own of left) parts.push((own !== except && names.get(own)) || spelled(own));
    return [...new Set(parts)].sort().join(" | ") || "undefined";
  }

  function spelled(type: ts.Type): string {
    if (!isObject(type)) return checker.typeToString(type);
    const inner = () => checker.getTypeArguments(type).map((own) => text(own));
    if (checker.isTupleType(type))
      return `${type.target.readonly ? "readonly " : ""}[${inner().join(", ")}]`;
    if (isBuiltIn(type)) {
      const given = type.target?.typeParameters?.map((_, at) => inner()[at]).join(", ");
      const isUsual = !given || given === "ArrayBuffer | SharedArrayBuffer";
      return type.symbol.name + (isUsual ? "" : `<${given}>`);
    }
    // A type that holds itself, and has no exported name, is pinned down to where it repeats.
    if (open.has(type)) return "any";
    return `{ ${within([type], () => entries(type)).join("; ")} }`;
  }

  function signatureText(signature: ts.Signature): string {
    const generics = signature.typeParameters ?? [];
    return within(generics, () => {
      const bounds = generics.map(
        (own) =>
          `${own.symbol.name} extends ${text(own.getConstraint() ?? checker.getUnknownType())}`,
      );
      const parameters = parametersOf(checker, signature).map(({ type, isRest, isOptional }, at) =>
        isRest
          ? `..._${at}: ${text(type)}`
          : `_${at}${isOptional ? "?" : ""}: ${text(type, isOptional)}`,
      );
      const start = bounds.length ? `<${bounds.join(", ")}>` : "";
      return `${start}(${parameters.join(", ")}): ${text(signature.getReturnType())}`;
    });
  }

  function entries(type: ts.Type): string[] {
    const signatures = signaturesOf(type);
    const member = (own: ts.Symbol): string => {
      // Only an instance's member, such as `learning`, is there to be assigned to.
      const access = isInstance(type) && isWritable(own) ? "" : "readonly ";
      const name = /^[a-z_$][\w$]*$/i.test(own.name) ? own.name : JSON.stringify(own.name);
      const mark = isOptional(own) ? "?" : "";
      return `${access}${name}${mark}: ${text(checker.getTypeOfSymbol(own), isOptional(own))}`;
    };
    return [
      ...(isInstance(type) ? [`${INSTANCE}: true`] : []),
      ...signatures.call.map(signatureText),
      ...signatures.new.map((own) => `new ${signatureText(own)}`),
      ...checker
        .getIndexInfosOfType(type)
        .map((index) => `[key: ${text(index.keyType)}]: ${text(index.type)}`),
      ...membersOf(type).map(member),
    ];
  }

  const isRecord = (type: ts.Type): boolean =>
    isObject(type) && !isBuiltIn(type) && membersOf(type).length > 0;
  return [
    ...[...values].map(([name, type]) => `const ${name}: ${text(type)}`),
    ...[...types].flatMap(([name, type]) =>
      isRecord(type)
        ? entries(type).map((entry) => `interface ${name} { ${entry} }`)
        : [`type ${name} = ${text(type, false, type)}`],
    ),
  ].sort();
}

/** The module that some lines declare. A line stands in for any earlier one about the same thing. */
export function moduleOf(lines: readonly string[]): string {
  const latest = new Map<string, string>();
  for (const line of lines) {
    const [, subject, member] = /^(\w+ \w+)(?: \{ (?:readonly )?([^?:]+))?/.exec(line);
    latest.set(`${subject}.${member}`, line);
  }
  return Array.from(latest.values(), (line) => `export declare ${line}\n`).join("");
}
