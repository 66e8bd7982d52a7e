// The kernels' classes and stage numbers, as the AssemblyScript compiler resolves them.
import { existsSync, readFileSync } from "node:fs";
import { resolve } from "node:path";
import asc from "assemblyscript/asc";

export interface KernelType {
  /** A class's name without its type arguments, or a number's type, such as `i32`. */
  readonly name: string;
  readonly isNullable: boolean;
  readonly arguments: readonly KernelType[];
  /** Of the number, or of all the fields. */
  readonly bytes: number;
  /** In the order of their offsets. Undefined for a number. */
  readonly fields?: readonly { name: string; offset: number; type: KernelType }[];
}

export interface Kernels {
  readonly stage: KernelType;
  /** By the stage's name: the number that selects its kernel, and the class of its record. */
  readonly stages: Record<string, { kind: number | undefined; body: KernelType }>;
}

function describe(type): KernelType {
  const own = type.getClass();
  if (!own)
    return { name: type.toString(), isNullable: false, arguments: [], bytes: type.byteSize };
  let fields: KernelType["fields"];
  return {
    name: own.prototype.name,
    isNullable: type.isNullableReference,
    arguments: (own.typeArguments ?? []).map(describe),
    bytes: own.nextMemoryOffset,
    // A class may hold itself, so its fields are described only when they are asked for.
    get fields() {
      return (fields ??= [...(own.members?.values() ?? [])]
        .filter((member) => member.isField)
        .map(({ name, instance }) => ({
          name,
          offset: instance.memoryOffset,
          type: describe(instance.type),
        }))
        .sort((one, other) => one.offset - other.offset));
    },
  };
}

/** Every node of a syntax tree, in the order of the source. */
function* nodesOf(node) {
  yield node;
  for (const [key, inner] of Object.entries(node))
    if (key !== "range" && typeof inner === "object" && inner) yield* nodesOf(inner);
}

function kernelsOf({ resolver, filesByName }): Kernels {
  const table = filesByName.get("assembly/methods");
  const kinds = new Map<string, number>();
  for (const { label, statements } of nodesOf(table.lookup("runStage").bodyNode)) {
    if (!label) continue;
    kinds.set(statements[0].value.expression.property.text, Number(label.range.toString()));
  }
  const stages = [...filesByName.get("assembly/stages").exports].map(([name, kernel]) => {
    const cast = [...nodesOf(kernel.bodyNode)].find(
      ({ expression, args }) =>
        expression?.text === "changetype" && /^(stage\.)?body$/.test(args[0].range.toString()),
    );
    if (!cast) throw new Error(`${name} does not cast stage.body to a class.`);
    const body = describe(resolver.resolveType(cast.typeArguments[0], null, kernel));
    return [name.slice("run".length).toLowerCase(), { kind: kinds.get(name), body }];
  });
  return {
    stage: describe(resolver.resolveClass(table.lookup("Stage"), null).type),
    stages: Object.fromEntries(stages),
  };
}

/** Runs the compiler as far as one hook of a transform, and gives that hook's result. Nothing is written. */
export async function compileKernels(
  flags: string[],
  edit,
  hook: Record<string, (made) => unknown>,
) {
  const [[moment, read]] = Object.entries(hook);
  let result;
  const stop = (made) => {
    result = read(made);
    throw new Error("The rest of the compilation is not needed.");
  };
  const { error, stderr } = await asc.main(["assembly/index.ts", "--noEmit", ...flags], {
    readFile(name, folder) {
      const path = resolve(folder, name);
      return existsSync(path) ? edit(readFileSync(path, "utf8"), name) : null;
    },
    transforms: [{ [moment]: stop }],
  });
  if (!result) throw new Error(stderr.toString(), { cause: error });
  return result;
}

/** `edit` may change each source as it is read. */
export function readKernels(edit = (text: string) => text): Promise<Kernels> {
  return compileKernels(["--target", "simd"], edit, { afterInitialize: kernelsOf });
}
