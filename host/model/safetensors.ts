// The safetensors container: a u64 length, a JSON header, then the tensors with no gap between.
import * as z from "zod/mini";
import { ARRAYS, type Dtype, type Tensor, bytesOf, sizeOf, tensorFrom } from "./tensor.ts";

const PREFIX_BYTES = 8;
const HEADER_BYTES_MAX = 16 << 20;

/** A broken container. Its message completes "The file …". */
export class ContainerError extends Error {}

export interface Container {
  readonly metadata: Readonly<Record<string, string>>;
  readonly tensors: ReadonlyMap<string, Tensor>;
}

const count = z.int().check(z.gte(0));
const metadataSchema = z.record(z.string(), z.string());
const entriesSchema = z.record(
  z.string(),
  z.object({
    dtype: z.enum(Object.keys(ARRAYS) as Dtype[]),
    shape: z.array(count),
    data_offsets: z.tuple([count, count]),
  }),
);

export function writeContainer({ metadata, tensors }: Container): Uint8Array {
  // Widest elements first, so that every tensor is aligned.
  const ordered = [...tensors].sort(
    ([, first], [, second]) => second.data.BYTES_PER_ELEMENT - first.data.BYTES_PER_ELEMENT,
  );
  const header: Record<string, unknown> = { __metadata__: metadata };
  let end = 0;
  for (const [name, { dtype, shape, data }] of ordered) {
    header[name] = { dtype, shape, data_offsets: [end, end + data.byteLength] };
    end += data.byteLength;
  }
  const json = new TextEncoder().encode(JSON.stringify(header));
  const headerBytes = Math.ceil(json.length / 8) * 8;

  let offset = PREFIX_BYTES + headerBytes;
  const file = new Uint8Array(offset + end).fill(" ".charCodeAt(0), 0, offset);
  new DataView(file.buffer).setBigUint64(0, BigInt(headerBytes), true);
  file.set(json, PREFIX_BYTES);
  for (const [, tensor] of ordered) {
    file.set(bytesOf(tensor), offset);
    offset += tensor.data.byteLength;
  }
  return file;
}

/** Reads the header. The tensors wait for a call, since a newer format may hold other types. */
export function openContainer(file: Uint8Array): {
  metadata: Container["metadata"];
  readTensors(): Container["tensors"];
} {
  if (file.length < PREFIX_BYTES) throw new ContainerError("ends before its header");
  const headerBytes = Number(new DataView(file.buffer, file.byteOffset).getBigUint64(0, true));
  if (headerBytes > HEADER_BYTES_MAX) throw new ContainerError("has no safetensors header");
  const dataStart = PREFIX_BYTES + headerBytes;
  if (dataStart > file.length) throw new ContainerError("ends inside its header");

  const { __metadata__, ...entries } = parseHeader(file.subarray(PREFIX_BYTES, dataStart));
  return {
    metadata: metadataSchema.safeParse(__metadata__).data ?? {},
    readTensors: () => readTensors(entries, file.subarray(dataStart)),
  };
}

function parseHeader(bytes: Uint8Array): Record<string, unknown> {
  try {
    return { ...JSON.parse(new TextDecoder().decode(bytes)) };
  } catch {
    throw new ContainerError("has a header that is not JSON");
  }
}

function readTensors(header: unknown, data: Uint8Array): Map<string, Tensor> {
  const parsed = entriesSchema.safeParse(header).data;
  if (!parsed) throw new ContainerError("has a malformed list of tensors");
  const entries = Object.entries(parsed);
  entries.sort(([, first], [, second]) => first.data_offsets[0] - second.data_offsets[0]);

  const tensors = new Map<string, Tensor>();
  let position = 0;
  for (const [name, entry] of entries) {
    const [start, end] = entry.data_offsets;
    if (start !== position || end - start !== sizeOf(entry)) {
      throw new ContainerError(`has the wrong offsets for tensor ${JSON.stringify(name)}`);
    }
    if (end > data.length) throw new ContainerError("ends before its last tensor does");
    tensors.set(name, tensorFrom(entry.dtype, entry.shape, data.subarray(start, end)));
    position = end;
  }
  if (position !== data.length) throw new ContainerError("goes on after its last tensor");
  return tensors;
}
