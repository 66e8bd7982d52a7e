// Cuts a build of the kernels down to some stages.
import type { Build } from "#kernels";
import type { Model } from "../../model/model.ts";
import { codeNamesOf } from "../../model/stages/index.ts";

const HEADER_BYTES = 8;
const CODE_SECTION = 10;
/** A size, no locals, `unreachable`, `end`. Functions keep their numbers, so no call needs mending. */
const EMPTY_BODY = [3, 0, 0x00, 0x0b];

function namesOf({ stages }: Model): string[] {
  return ["abi", ...codeNamesOf(stages)];
}

/** The indices of the function bodies that a model can reach. */
export function neededBy(model: Model, { needs }: Build): Set<number> {
  return new Set(namesOf(model).flatMap((name) => needs[name] ?? []));
}

export function trim(build: Build, model: Model): Build {
  const kept = neededBy(model, build);
  const module = Buffer.from(build.code, "base64");

  let start = HEADER_BYTES;
  while (module[start] !== CODE_SECTION) start = endOfSized(module, start + 1);
  const [count, first] = readNumber(module, readNumber(module, start + 1)[1]);
  const bodies: Uint8Array[] = [];
  let end = first;
  while (bodies.length < count) {
    const body = module.subarray(end, (end = endOfSized(module, end)));
    bodies.push(kept.has(bodies.length) ? body : Uint8Array.from(EMPTY_BODY));
  }
  const section = Buffer.concat([writeNumber(count), ...bodies]);
  const parts = [
    module.subarray(0, start + 1),
    writeNumber(section.length),
    section,
    module.subarray(end),
  ];
  return {
    code: Buffer.concat(parts).toString("base64"),
    needs: Object.fromEntries(namesOf(model).map((name) => [name, build.needs[name]])),
  };
}

/** Where something ends that starts with its size. */
function endOfSized(bytes: Uint8Array, at: number): number {
  const [size, start] = readNumber(bytes, at);
  return start + size;
}

/** An unsigned LEB128, and where it ends. */
function readNumber(bytes: Uint8Array, at: number): [number, number] {
  if (bytes[at] < 0x80) return [bytes[at], at + 1];
  const [rest, end] = readNumber(bytes, at + 1);
  return [(bytes[at] & 0x7f) + 0x80 * rest, end];
}

function writeNumber(value: number): Uint8Array {
  return value < 0x80
    ? Uint8Array.of(value)
    : Uint8Array.of(0x80 | value, ...writeNumber(value >> 7));
}
