// How a stage describes its memory: as a tree that mirrors its kernel's classes, field for field.
import type { ZodMiniType } from "zod/mini";
import type { Dtype } from "./tensor.ts";

/**
 * Parameters never change. State and counters do, and are saved with them. Scratch means nothing
 * between calls, so stages share it. I/O holds the block that a host pushes or pulls.
 */
export type Role = "parameters" | "state" | "counters" | "scratch" | "io";

/** Room in the arena. A kernel sees it as a Vector, Matrix, Scalar, Counter or Events. */
export class Slot {
  constructor(
    readonly role: Role,
    readonly dtype: Dtype,
    readonly shape: readonly number[],
    /** For values that a kernel indexes or shifts by: the least and the most that are safe. */
    readonly range?: readonly [number, number],
  ) {}

  get isSaved(): boolean {
    return this.role !== "scratch" && this.role !== "io";
  }

  /** The words that follow its address in its record: rows, then columns. */
  get dimensions(): number[] {
    return [...this.shape].reverse();
  }
}

/** A record of 32-bit words: integers, nulls, and pointers to slots and to other records. */
export interface Layout {
  readonly [field: string]: number | null | Slot | Layout;
}

/** What the model format knows about one method. */
export interface StageType<Options> {
  /** Its number in assembly/methods.ts. */
  readonly kind: number;
  readonly learns: boolean;
  /** Bins between an input and the first output that it affects. */
  readonly delay: number;
  /** What to tell a user whose plan is over budget. */
  readonly shrinkHint: string;
  readonly options: ZodMiniType<Options>;
  layout(options: Options): Layout;
}

export function parameter(dtype: Dtype, shape: number[], range?: [number, number]): Slot {
  return new Slot("parameters", dtype, shape, range);
}

export function state(dtype: Dtype, shape: number[], range?: [number, number]): Slot {
  return new Slot("state", dtype, shape, range);
}

export function scratch(dtype: Dtype, shape: number[]): Slot {
  return new Slot("scratch", dtype, shape);
}

export function counter(): Slot {
  return new Slot("counters", "U32", []);
}

/** A list of events: its count, its entries, and three spare ones that the kernels pad with. */
export function events(capacity: number): Slot {
  return scratch("I32", [1 + capacity + 3]);
}

/** The next whole number of SIMD vectors of i16. */
export function padded(length: number): number {
  return Math.ceil(length / 8) * 8;
}

/** Every slot of a tree by its dotted path. One that stands twice is listed at its first. */
export function slotsOf(layout: Layout): Map<string, Slot> {
  const paths = new Map<Slot, string>();
  const visit = (record: Layout, prefix: string): void => {
    for (const [name, field] of Object.entries(record)) {
      if (field === null || typeof field === "number") continue;
      if (!(field instanceof Slot)) visit(field, `${prefix}${name}.`);
      else if (!paths.has(field)) paths.set(field, prefix + name);
    }
  };
  visit(layout, "");
  return new Map([...paths].map(([slot, path]) => [path, slot]));
}
