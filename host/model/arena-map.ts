// Gives every record and slot of a pipeline its address. docs/abi.md shows the result.
import { type Layout, type Role, Slot, slotsOf } from "./layout.ts";
import { STAGES, type StageShape, layoutOf } from "./stages/index.ts";
import { ARRAYS, sizeOf } from "./tensor.ts";

export interface PlacedSlot {
  readonly slot: Slot;
  readonly address: number;
}

export interface StageMap {
  /** Its method's slots, by name. */
  readonly slots: ReadonlyMap<string, PlacedSlot>;
  readonly recordBytes: number;
}

export interface ArenaMap {
  readonly bytes: number;
  /** The words at address 0, which start with the first stage's record. */
  readonly records: Int32Array;
  readonly stages: readonly StageMap[];
  readonly input: PlacedSlot;
  readonly output: PlacedSlot;
  /** Undefined when the pipeline does not learn. */
  readonly targets: PlacedSlot | undefined;
}

/** `guardBytes` leaves a gap after each slot, where a test can look for stray writes. */
export function mapArena(shapes: readonly StageShape[], block: number, guardBytes = 0): ArenaMap {
  const last = shapes[shapes.length - 1];
  const input = new Slot("io", "I16", [block, shapes[0].options.channels]);
  const output = new Slot("io", "I32", [block, last.options.outputs]);
  const targets = STAGES[last.method].learns ? new Slot("io", "I32", output.shape) : null;
  const bodies = shapes.map(layoutOf);
  const first = shapes.reduceRight<Layout | null>((next, { method }, index) => {
    return { kind: STAGES[method].kind, body: bodies[index], input, output, targets, next };
  }, null) as Layout;

  const addresses = new Map<Slot, number>();
  /** Places the slots of some roles from an address on, and returns where they end. */
  const place = (start: number, layout: Layout, ...roles: Role[]): number => {
    const slots = [...slotsOf(layout).values()].filter((slot) => roles.includes(slot.role));
    let end = start;
    for (const slot of slots.sort((one, other) => alignmentOf(other) - alignmentOf(one))) {
      const address = Math.ceil(end / alignmentOf(slot)) * alignmentOf(slot);
      addresses.set(slot, address);
      end = address + sizeOf(slot) + guardBytes;
    }
    return end;
  };
  const parametersEnd = place(encode(first, addresses).byteLength, first, "parameters");
  const stateEnd = place(parametersEnd, first, "state", "counters");
  const scratchEnd = Math.max(...bodies.map((body) => place(stateEnd, body, "scratch")));
  const bytes = place(scratchEnd, first, "io");

  const placed = (slot: Slot): PlacedSlot => ({ slot, address: addresses.get(slot) ?? 0 });
  return {
    bytes,
    records: encode(first, addresses),
    stages: bodies.map((body) => ({
      slots: new Map([...slotsOf(body)].map(([name, slot]) => [name, placed(slot)])),
      recordBytes: encode(body, addresses).byteLength,
    })),
    input: placed(input),
    output: placed(output),
    targets: targets ? placed(targets) : undefined,
  };
}

/** Whole SIMD vectors start on a vector's boundary. Anything else needs only its element's. */
function alignmentOf(slot: Slot): number {
  return sizeOf(slot) % 16 === 0 ? 16 : ARRAYS[slot.dtype].BYTES_PER_ELEMENT;
}

/** Writes a tree of records from address 0. A record that stands twice is written once. */
function encode(root: Layout, addresses: ReadonlyMap<Slot, number>): Int32Array {
  const words: number[] = [];
  const written = new Map<Layout | Slot, number>();
  const wordOf = (field: Layout[string]): number => {
    if (field === null || typeof field === "number") return field ?? 0;
    const known = written.get(field);
    if (known !== undefined) return known;

    const fields =
      field instanceof Slot
        ? [addresses.get(field) ?? 0, ...field.dimensions]
        : Object.values(field);
    const start = words.length;
    written.set(field, start * 4);
    words.length += fields.length;
    fields.forEach((value, index) => (words[start + index] = wordOf(value)));
    return start * 4;
  };
  wordOf(root);
  return Int32Array.from(words);
}
