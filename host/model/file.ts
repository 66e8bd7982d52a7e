// A model as bytes. docs/model-format.md describes them.
import CRC32 from "crc-32";
import { InputError } from "./errors.ts";
import type { Model, Stage } from "./model.ts";
import { type Container, ContainerError, openContainer, writeContainer } from "./safetensors.ts";
import type { Tensor } from "./tensor.ts";
import { validateModel } from "./validate.ts";

export const FORMAT_VERSION = 1;

/** Every model starts with these characters after its length, and then the checksum's digits. */
const OPENING = '{"__metadata__":{"checksum":"crc32:';
const CHECKSUM_START = 8 + OPENING.length;
const CHECKSUM_BLANK = "00000000";

/** The CRC-32 of the whole file, with zeros in place of the checksum's own digits. */
function checksumOf(file: Uint8Array): string {
  const opening = CRC32.bstr(CHECKSUM_BLANK, CRC32.buf(file.subarray(0, CHECKSUM_START)));
  const whole = CRC32.buf(file.subarray(CHECKSUM_START + CHECKSUM_BLANK.length), opening);
  return (whole >>> 0).toString(16).padStart(8, "0");
}

/** The bytes of a model file. The same model always gives the same bytes. */
export function encodeModel(model: Model): Uint8Array {
  validateModel(model, "The model");
  return seal({
    metadata: {
      format: "spikelet",
      format_version: String(FORMAT_VERSION),
      input: JSON.stringify(model.input),
      output: JSON.stringify(model.output),
      stages: JSON.stringify(model.stages.map(({ method, options }) => ({ method, options }))),
      provenance: JSON.stringify(model.provenance),
    },
    tensors: new Map(model.stages.flatMap(namedTensors)),
  });
}

/** Writes a container with its checksum. */
export function seal({ metadata, tensors }: Container): Uint8Array {
  const blank = { checksum: `crc32:${CHECKSUM_BLANK}` };
  const file = writeContainer({ metadata: { ...blank, ...metadata, ...blank }, tensors });
  file.set(new TextEncoder().encode(checksumOf(file)), CHECKSUM_START);
  return file;
}

function namedTensors(stage: Stage, index: number): [string, Tensor][] {
  const names = Object.keys(stage.tensors).sort();
  return names.map((name) => [`${index}.${name}`, stage.tensors[name]]);
}

/** Whether these first bytes of a file are a model's, or those of a model with a little damage. */
export function looksLikeModel(start: Uint8Array): boolean {
  const text = new TextDecoder("latin1").decode(start.subarray(0, 256));
  return text.includes('{"__metadata__"') || text.includes('"format":"spikelet"');
}

/** Reads and validates a model file. `name` is what messages call it. */
export function decodeModel(bytes: Uint8Array | ArrayBuffer, name = "The model"): Model {
  const file = bytes instanceof Uint8Array ? bytes : new Uint8Array(bytes);
  try {
    const { metadata, readTensors } = openContainer(file);
    const intact = metadata.checksum === `crc32:${checksumOf(file)}`;
    checkVersion(metadata, intact, name);
    const tensors = readTensors();
    if (!intact) throw new ContainerError("does not match its checksum");
    const model = assemble(metadata, tensors);
    validateModel(model, name);
    return model;
  } catch (error) {
    if (!(error instanceof ContainerError)) throw error;
    throw new InputError(
      looksLikeModel(file) || file.length < CHECKSUM_START
        ? `${name} is damaged or truncated: it ${error.message}. Copy it again, or fit it again.`
        : `${name} is not a Spikelet model: it ${error.message}. \`spikelet fit\` makes one.`,
    );
  }
}

function checkVersion(metadata: Container["metadata"], intact: boolean, name: string): void {
  const version = Number(metadata.format_version);
  if (metadata.format !== "spikelet" || !(version >= 1)) {
    throw new ContainerError("does not declare Spikelet's format");
  }
  if (version <= FORMAT_VERSION) return;
  throw new InputError(
    `${name} has format version ${version}, newer than the ${FORMAT_VERSION} that this Spikelet ` +
      `reads. Upgrade Spikelet${intact ? "" : "; if that does not help, the file is damaged"}.`,
  );
}

/** Puts a model together from what the file says, for `validateModel` to judge. */
function assemble(metadata: Container["metadata"], tensors: Container["tensors"]): Model {
  try {
    const stages = (JSON.parse(metadata.stages) as Stage[]).map(({ method, options }) => {
      return { method, options, tensors: Object.create(null) as Record<string, Tensor> };
    });
    for (const [path, tensor] of tensors) {
      const dot = path.indexOf(".");
      stages[Number(path.slice(0, dot))].tensors[path.slice(dot + 1)] = tensor;
    }
    return {
      input: JSON.parse(metadata.input),
      output: JSON.parse(metadata.output),
      stages,
      provenance: JSON.parse(metadata.provenance),
    };
  } catch {
    throw new ContainerError("has metadata that does not describe its tensors");
  }
}
