// Finds what would stop a program, written for pinned types, from compiling against today's.
// The compiler's own assignability is not enough: it lets an optional member vanish, and lets a
// method's parameter narrow.
import ts from "typescript";
import { INSTANCE } from "./declarations.ts";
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

/** Whether the library gives a value to the user, or takes it. What it takes may widen. */
type Flow = "gives" | "takes";

const ABSENT = ts.TypeFlags.Undefined | ts.TypeFlags.Null;
const opposite = (flow: Flow): Flow => (flow === "gives" ? "takes" : "gives");
const under = (path: string, faults: string[]): string[] => faults.map((fault) => path + fault);
/** Of the faults of several candidates, those of the likeliest match. A lost member weighs most. */
function fewest(lists: string[][]): string[] | undefined {
  const weight = (faults) => faults.length + faults.filter((own) => own.endsWith("gone")).length;
  return lists.sort((one, other) => weight(one) - weight(other))[0];
}

/** Gives one sentence for each break, which starts with the path to it from an export. */
export function breaksOf(checker: ts.TypeChecker, pinned, today): string[] {
  const pinnedNames = new Map<ts.Type, string>([...pinned.types].map(([name, own]) => [own, name]));
  /** Each exported type is compared once for each way that it flows, and not at every use. */
  const flowing = new Set<`${string} ${Flow}`>();
  const open: [ts.Type, ts.Type, Flow][] = [];
  const show = (type: ts.Type): string => checker.typeToString(type);
  const typeOf = (symbol: ts.Symbol): ts.Type => checker.getTypeOfSymbol(symbol);
  const fits = (old: ts.Type, now: ts.Type, flow: Flow): boolean =>
    flow === "takes" ? checker.isTypeAssignableTo(old, now) : checker.isTypeAssignableTo(now, old);
  const bound = (type: ts.Type): ts.Type =>
    type.flags & ts.TypeFlags.Instantiable
      ? (checker.getBaseConstraintOfType(type) ?? checker.getUnknownType())
      : type;

  function compare(old: ts.Type, now: ts.Type, flow: Flow, mayBeAbsent = false): string[] {
    if (old.flags & ts.TypeFlags.Any || (old.flags & ts.TypeFlags.Void && flow === "gives"))
      return [];
    if (now.flags & ts.TypeFlags.Any) return [" has lost its type"];
    if (old.isTypeParameter() && flow === "gives" && !(now.flags & ts.TypeFlags.Instantiable))
      return [" no longer has the type of the argument"];
    const [olds, nows] = [old, now].map((type) =>
      alternativesOf(bound(type)).filter(
        (own) => !(mayBeAbsent && own.flags & ts.TypeFlags.Undefined),
      ),
    );
    const matched = new Set<ts.Type>();
    const lost = olds.flatMap((one) => {
      if (nows.includes(one)) {
        matched.add(one);
        return [];
      }
      const alike = nows.flatMap((other) => {
        const areObjects = isObject(one) && isObject(other);
        if (!areObjects && !fits(one, other, flow)) return [];
        const faults = areObjects ? compareOne(one, other, flow) : [];
        if (faults.length === 0) matched.add(other);
        return [faults];
      });
      if (flow === "gives" && one.flags & ABSENT) return [];
      return fewest(alike) ?? [` no longer ${flow} ${show(one)}`];
    });
    if (lost.length > 0 || flow === "takes") return lost;
    // A choice among names, or among kinds of record, may gain another.
    const joinsChoice = (other: ts.Type): boolean =>
      [isObject, (own) => own.isStringLiteral()].some(
        (is) => is(other) && olds.filter(is).length > 1,
      );
    return nows
      .filter((other) => !matched.has(other) && !joinsChoice(other))
      .map((other) => ` may now be ${show(other)}`);
  }

  function compareOne(old: ts.Type, now: ts.Type, flow: Flow): string[] {
    const name = pinnedNames.get(old);
    const exported = today.types.get(name);
    const isPassedBack = flow === "takes" && old.getProperty(INSTANCE) !== undefined;
    if (exported) {
      flowing.add(`${name} ${isPassedBack ? "gives" : flow}`);
      if (now === exported) return [];
      if (isPassedBack)
        return checker.isTypeAssignableTo(exported, now) ? [] : [` no longer takes ${name}`];
    }
    if (isList(old)) return compareBuiltIn(old, now, flow);
    if (open.some((pair) => pair[0] === old && pair[1] === now && pair[2] === flow)) return [];
    open.push([old, now, flow]);
    const faults = compareObjects(old, now, isPassedBack ? "gives" : flow);
    open.pop();
    return faults;
  }

  const isList = (type: ts.Type): boolean => isBuiltIn(type) || checker.isTupleType(type);

  /** Compares the elements of arrays, promises and the like, and leaves the rest to the compiler. */
  function compareBuiltIn(old: ts.Type, now: ts.Type, flow: Flow): string[] {
    const [from, to] = flow === "takes" ? [old, now] : [now, old];
    const isSame = old.target !== undefined && old.target === now.target;
    if (isSame || (checker.isArrayType(from) && to.symbol?.name === "ReadonlyArray")) {
      const [olds, nows] = [old, now].map((type) => checker.getTypeArguments(type));
      return (old.target.typeParameters ?? []).flatMap((_, at) =>
        compare(olds[at], nows[at], flow),
      );
    }
    return fits(old, now, flow) ? [] : [` was ${show(old)} and is ${show(now)}`];
  }

  function compareObjects(old: ts.Type, now: ts.Type, flow: Flow): string[] {
    const members = new Map(membersOf(now).map((own) => [own.name, own]));
    const compareMember = (member: ts.Symbol): string[] => {
      const own = members.get(member.name);
      if (!own) return [" is gone"];
      if (isWritable(member) && !isWritable(own)) return [" can no longer be assigned to"];
      const [from, to] = flow === "takes" ? [member, own] : [own, member];
      if (isOptional(from) && !isOptional(to))
        return [flow === "takes" ? " is now required" : " may now be absent"];
      return compare(typeOf(member), typeOf(own), flow, isOptional(to));
    };
    const added = now
      .getProperties()
      .filter((own) => !isOptional(own) && !old.getProperty(own.name));
    const [olds, nows] = [old, now].map(signaturesOf);
    const callsOf = (kind: "call" | "new"): string[] =>
      olds[kind].flatMap(
        (one) =>
          fewest(nows[kind].map((other) => compareSignatures(one, other, flow))) ?? [
            ` can no longer be ${kind === "new" ? "constructed" : "called"}`,
          ],
      );
    return [
      ...membersOf(old).flatMap((member) => under(`.${member.name}`, compareMember(member))),
      ...(flow === "takes"
        ? added.map(({ name }) => `.${name} is new, so it must be optional`)
        : []),
      ...callsOf("call"),
      ...callsOf("new"),
      ...checker.getIndexInfosOfType(old).flatMap(({ keyType, type }) => {
        const own = checker.getIndexInfosOfType(now).find((index) => index.keyType === keyType);
        return under("[key]", own ? compare(type, own.type, flow) : [" is gone"]);
      }),
    ];
  }

  function compareSignatures(old: ts.Signature, now: ts.Signature, flow: Flow): string[] {
    const [olds, nows] = [old, now].map((own) => parametersOf(checker, own));
    const compareParameter = (at: number): string[] => {
      if (!nows[at]) return [" is gone"];
      // The user calls a function that the library gives, and the library calls one that it takes.
      const [caller, callee] = flow === "gives" ? [olds[at], nows[at]] : [nows[at], olds[at]];
      if (callee && !callee.isOptional && (caller?.isOptional ?? true))
        return [flow === "gives" ? " is now required" : " may now be absent"];
      if (!olds[at]) return [];
      return compare(olds[at].type, nows[at].type, opposite(flow), callee.isOptional);
    };
    return [
      ...Array.from({ length: Math.max(olds.length, nows.length) }, (_, at) =>
        under(`(${nows[at]?.name ?? `parameter ${at + 1}`})`, compareParameter(at)),
      ).flat(),
      ...under("()", compare(old.getReturnType(), now.getReturnType(), flow)),
    ];
  }

  const compareExport = (kind: "values" | "types", name: string, flow: Flow): string[] => {
    const [old, now] = [pinned, today].map((own) => own[kind].get(name));
    if (!now) return [`${name} is no longer exported`];
    const isRecord = isObject(old) && isObject(now) && !isList(old);
    return under(name, (isRecord ? compareObjects : compare)(old, now, flow));
  };
  const faults = [...pinned.values.keys()].flatMap((name) =>
    compareExport("values", name, "gives"),
  );
  const compared = new Set<string>();
  const compareFlowing = (): void => {
    // Comparing one type may add others to the set, and the loop reaches those too.
    for (const use of flowing) {
      if (!compared.has(use)) faults.push(...compareExport("types", ...use.split(" ")));
      compared.add(use);
    }
  };
  compareFlowing();
  for (const name of pinned.types.keys())
    if (!flowing.has(`${name} takes`)) flowing.add(`${name} gives`);
  compareFlowing();
  return [...new Set(faults)];
}
