// A small change to a stage's filters, in the form that a running device takes. The manual gives its bytes, under "Patches".
import CRC32 from "crc-32";
import { type ArenaMap, mapArena } from "./arena-map.ts";
import { fingerprintOf } from "./checkpoint.ts";
import { InputError } from "./errors.ts";
import { type Model, methodOf } from "./model.ts";
import { leastBlock } from "./plan.ts";
import { stagesThat } from "./sources.ts";
import { STAGES } from "./stages/index.ts";
import {
  PATCH_CRC_BYTES as CRC_BYTES,
  PATCH_HEADER_BYTES as HEADER_BYTES,
} from "./stages/mailbox.ts";
import { bytesOf, sizeOf } from "./tensor.ts";

/** "SPKP". */
const MAGIC = 0x504b5053;
const FORMAT_VERSION = 1;

/** Where a model's arena takes patches. The addresses are the same for every size of block. */
export interface Mailbox {
  /** Of the last patch that was posted, or of zeros. */
  readonly address: number;
  /** Every patch of a model has this size. */
  readonly bytes: number;
  /** Of a u32: the revision of the last patch that the kernel took. */
  readonly revisionAddress: number;
  readonly fingerprint: number;
}

export function takesPatches({ stages }: Pick<Model, "stages">): boolean {
  return stages.some(({ method }) => STAGES[method].takesPatches);
}

export function looksLikePatch(bytes: Uint8Array): boolean {
  return fieldsOf(bytes).magic === MAGIC;
}

/** The index of the stage that takes them. */
export function patchedStageOf(model: Model): number {
  const stage = model.stages.findIndex(({ method }) => STAGES[method].takesPatches);
  if (stage >= 0) return stage;
  throw new InputError(
    `${methodOf(model)} takes no patches: only ${stagesThat((own) => own.takesPatches)} does. Give it a whole model instead.`,
  );
}

/** The patches that a model has taken since it was fitted. */
export function revisionOf(model: Model): number {
  return Number(model.stages[patchedStageOf(model)].tensors["mailbox.revision"].data[0]);
}

export function mailboxOf(
  model: Model,
  map: ArenaMap = mapArena(model.stages, leastBlock(model.stages)),
): Mailbox {
  const { slots } = map.stages[patchedStageOf(model)];
  const [patch, revision] = ["mailbox.patch", "mailbox.revision"].flatMap(
    (name) => slots.get(name) ?? [],
  );
  return {
    address: patch.address,
    bytes: sizeOf(patch.slot),
    revisionAddress: revision.address,
    fingerprint: fingerprintOf(model),
  };
}

type Fields = Record<
  "magic" | "version" | "fingerprint" | "revision" | "parent" | "termBytes" | "crc",
  number
>;

/** NaN where the bytes end too soon. */
function fieldsOf(bytes: Uint8Array): Fields {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const word = (at: number): number =>
    at >= 0 && at + 4 <= bytes.length ? view.getUint32(at, true) : NaN;
  const [magic, version, fingerprint, revision, parent, termBytes] = [0, 4, 8, 12, 16, 20].map(
    word,
  );
  return {
    magic,
    version,
    fingerprint,
    revision,
    parent,
    termBytes,
    crc: word(bytes.length - CRC_BYTES),
  };
}

/** The patch that follows a model's last. */
export function encodePatch(model: Model, terms: Int16Array): Uint8Array {
  const last = bytesOf(model.stages[patchedStageOf(model)].tensors["mailbox.patch"]);
  const { revision, crc } = fieldsOf(last);
  const bytes = new Uint8Array(last.length);
  const view = new DataView(bytes.buffer);
  const end = bytes.length - CRC_BYTES;
  [MAGIC, FORMAT_VERSION, fingerprintOf(model), revision + 1, crc, end - HEADER_BYTES].forEach(
    (word, index) => view.setUint32(4 * index, word, true),
  );
  new Int16Array(bytes.buffer, HEADER_BYTES, (end - HEADER_BYTES) / 2).set(terms);
  view.setInt32(end, CRC32.buf(bytes.subarray(0, end)), true);
  return bytes;
}

/** Throws unless it is the patch that follows `last`, which is what the model's mailbox holds. */
export function checkPatch(
  bytes: Uint8Array,
  fingerprint: number,
  last: Uint8Array,
  name = "The patch",
): void {
  const [own, before] = [bytes, last].map(fieldsOf);
  const refuse = (problem: string): never => {
    throw new InputError(`${name} ${problem}.`);
  };
  if (own.magic !== MAGIC) refuse("is not a patch. `spikelet adapt` makes one");
  const isIntact = own.crc === CRC32.buf(bytes.subarray(0, -CRC_BYTES)) >>> 0;
  if (!isIntact || bytes.length !== HEADER_BYTES + own.termBytes + CRC_BYTES)
    refuse("is damaged or truncated. Copy it again");
  if (own.version !== FORMAT_VERSION)
    refuse(
      `has format version ${own.version}, which this Spikelet does not read. Upgrade Spikelet`,
    );
  if (own.fingerprint !== fingerprint || bytes.length !== last.length)
    refuse("belongs to another model. Give the model that it was made for");
  if (own.revision <= before.revision)
    refuse(
      `makes revision ${own.revision}, and the model is already at revision ${before.revision}. Make a patch from the model as it is now`,
    );
  if (own.revision > before.revision + 1)
    refuse(
      `makes revision ${own.revision}, and the model is at revision ${before.revision}. Apply the patches between them first`,
    );
  if (own.parent !== before.crc)
    refuse(
      `follows another revision ${before.revision} than the model's. Make a patch from the model as it is now`,
    );
}

/**
 * Checks a patch and copies it into a running model's arena. The kernel takes it at the start of its
 * next call, even one of no frames. A patch that is refused changes nothing.
 */
export function postPatch(
  arena: Uint8Array,
  mailbox: Mailbox,
  bytes: Uint8Array,
  name = "The patch",
): void {
  const last = arena.subarray(mailbox.address, mailbox.address + mailbox.bytes);
  checkPatch(bytes, mailbox.fingerprint, last, name);
  const taken = new DataView(arena.buffer, arena.byteOffset).getUint32(
    mailbox.revisionAddress,
    true,
  );
  if (taken !== fieldsOf(last).revision) {
    throw new InputError(
      `${name} came before the kernel had taken the last one. Run a block, and give it again.`,
    );
  }
  last.set(bytes);
}
