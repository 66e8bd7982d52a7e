// Gives every record and slot of a pipeline its address. docs/abi.md shows the result.
import { type Field, type Layout, Part, type Role, Slot, slotsOf } from "./layout.ts";
import { portSlot } from "./ports.ts";
import { STAGES, type StageShape, layoutOf, takesTargets } from "./stages/index.ts";
import { ARRAYS, sizeOf } from "./tensor.ts";

export interface PlacedSlot {
  readonly slot: Slot;
  readonly address: number;
}

export interface StageMap {
  /** Its method's slots, by name. */
  readonly slots: ReadonlyMap<string, PlacedSlot>;
  readonly recordBytes: number;
  readonly output: PlacedSlot;
}

export interface ArenaMap {
  readonly bytes: number;
  /** The words at address 0, which start with the first stage's record. */
  readonly records: Int32Array;
  /** Which of those words are addresses. */
  readonly addressWords: ReadonlySet<number>;
  /** Nothing before this address ever changes, so a device can keep that much in flash. */
  readonly constantBytes: number;
  readonly stages: readonly StageMap[];
  readonly input: PlacedSlot;
  readonly output: PlacedSlot;
  /** Undefined when the pipeline does not learn. */
  readonly targets: PlacedSlot | undefined;
}

/** `guardBytes` leaves a gap after each slot, where a test can look for stray writes. */
export function mapArena(shapes: readonly StageShape[], block: number, guardBytes = 0): ArenaMap {
  const ports = portsOf(shapes, block);
  const learns = takesTargets(shapes[shapes.length - 1]);
  const targets = learns ? new Slot("io", "I32", ports[shapes.length].shape) : null;
  const bodies = shapes.map(layoutOf);
  const first = shapes.reduceRight<Layout | null>((next, { method, options }, index) => {
    const [input, output] = ports.slice(index);
    const { kind } = STAGES[method];
    const tap = STAGES[method].taps?.(options) ? { tap: ports[1] } : undefined;
    const body = bodies[index];
    return { kind, body, input, output, targets: next ? null : targets, next, ...tap };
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
  const parametersEnd = place(encode(first, addresses).records.byteLength, first, "parameters");
  const constantBytes = Math.ceil(parametersEnd / 16) * 16;
  const stateEnd = place(constantBytes, first, "state", "counters");
  const scratchEnd = Math.max(...bodies.map((body) => place(stateEnd, body, "scratch")));
  const bytes = place(scratchEnd, first, "io");

  const placed = (slot: Slot): PlacedSlot => ({ slot, address: addresses.get(slot) ?? 0 });
  return {
    bytes,
    constantBytes,
    ...encode(first, addresses),
    stages: bodies.map((body, index) => ({
      slots: new Map([...slotsOf(body)].map(([name, slot]) => [name, placed(slot)])),
      recordBytes: encode(body, addresses).records.byteLength,
      output: placed(ports[index + 1]),
    })),
    input: placed(ports[0]),
    output: placed(ports[shapes.length]),
    targets: targets ? placed(targets) : undefined,
  };
}

/** The first stage's input, then each stage's output, with room for all that a block can give. */
function portsOf(shapes: readonly StageShape[], block: number): Slot[] {
  const ports = [portSlot(STAGES[shapes[0].method].ports(shapes[0].options).input, block)];
  let frames = block;
  for (const { method, options } of shapes) {
    frames = STAGES[method].framesOut?.(options, frames) ?? frames;
    ports.push(portSlot(STAGES[method].ports(options).output, frames));
  }
  return ports;
}

/** Whole SIMD vectors start on a vector's boundary. Anything else needs only its element's. */
function alignmentOf(slot: Slot): number {
  return sizeOf(slot) % 16 === 0 ? 16 : ARRAYS[slot.dtype].BYTES_PER_ELEMENT;
}

/** Writes a tree of records from address 0. A record that stands twice is written once. */
export function encode(
  root: Layout,
  addresses: ReadonlyMap<Slot, number>,
): Pick<ArenaMap, "records" | "addressWords"> {
  const words: number[] = [];
  const addressWords = new Set<number>();
  const written = new Map<Field, number>();
  /** A slot's record is its address, its rows, then its columns. A list's is a vector's. */
  const fieldsOf = (record: Exclude<Field, number | null>, address: number): readonly Field[] => {
    if (record instanceof Slot) return [addresses.get(record) ?? 0, ...[...record.shape].reverse()];
    if (record instanceof Part) {
      const offset = record.start * ARRAYS[record.whole.dtype].BYTES_PER_ELEMENT;
      return [(addresses.get(record.whole) ?? 0) + offset, ...[...record.shape].reverse()];
    }
    return Array.isArray(record) ? [address + 8, record.length, ...record] : Object.values(record);
  };
  const wordOf = (field: Field): number => {
    if (field === null || typeof field === "number") return field ?? 0;
    const known = written.get(field);
    if (known !== undefined) return known;

    const start = words.length;
    const fields = fieldsOf(field, start * 4);
    written.set(field, start * 4);
    words.length += fields.length;
    if (field instanceof Slot || field instanceof Part || Array.isArray(field))
      addressWords.add(start);
    fields.forEach((value, index) => {
      if (value !== null && typeof value !== "number") addressWords.add(start + index);
      words[start + index] = wordOf(value);
    });
    return start * 4;
  };
  wordOf(root);
  return { records: Int32Array.from(words), addressWords };
}
