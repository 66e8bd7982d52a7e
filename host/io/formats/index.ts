// Tells a rig's format from a file's content, and opens it.
import { existsSync, readdirSync, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { InputError } from "../../model/errors.ts";
import { isZip } from "../file.ts";
import { arraysIn } from "../npz/archive.ts";
import { listOf } from "../wording.ts";
import { readNev } from "./blackrock-nev.ts";
import { readNsx } from "./blackrock-nsx.ts";
import { readEdf } from "./edf.ts";
import { fieldsOfHdf5 } from "./hdf5-values.ts";
import { Hdf5, attributeOf } from "./hdf5.ts";
import type { Found, Holdings, Signal } from "./holdings.ts";
import { readIntanParts } from "./intan-parts.ts";
import { readIntan } from "./intan.ts";
import { readMat5 } from "./mat5.ts";
import { readVariables } from "./matlab-layouts.ts";
import { isMda, readMda } from "./mda.ts";
import { readNcs } from "./neuralynx.ts";
import { fieldsOfNpy, fieldsOfNpz } from "./numpy.ts";
import { readNwb } from "./nwb/read.ts";
import { STRUCTURE, readOpenEphys } from "./open-ephys.ts";
import { readPhy } from "./phy/read.ts";
import { decodeText } from "./sidecar.ts";
import { Source } from "./source.ts";
import { isSpikeGlxMeta, readSpikeGlx } from "./spikeglx.ts";
import type { Fields } from "./values.ts";
import { readWav } from "./wav.ts";

const HEAD_BYTES = 2 ** 12;
const FOLDER_DEPTH_MAX = 4;
const FOLDER_ENTRIES_MAX = 5000;

type Reader = (source: Source) => Found | Promise<Found>;

/** By their first bytes, read as Latin-1. HDF5 may start after a block of the user's, as MATLAB's does. */
const SIGNATURES: readonly (readonly [RegExp, Reader])[] = [
  [/^(.{512}|.{1024}|.{2048})?\x89HDF\r\n/s, readHdf5],
  [
    /^(MATLAB 5\.0 MAT|.{124}(\0\cAIM|\cA\0MI))/s,
    (source) => fromFields("MATLAB 5", source, readMat5(source)),
  ],
  [/^(\cB'\x91\xc6|\xac'\x91\xd6)/, readIntan],
  [/^(NEURAL(CD|SG)|BRSMPGRP)/, readNsx],
  [/^(NEURALEV|BREVENTS)/, readNev],
  [/^#+ Neuralynx/, (source) => readNcs([checkedNcs(source)])],
  [/^(0 {7}|\xffBIOSEMI).{160}[\d ]\d\D[\d ]\d\D/s, readEdf],
  [/^(RIFF|RF64).{4}WAVE/s, readWav],
  [/^\x93NUMPY/, (source) => fromFields("numpy", source, fieldsOfNpy(source))],
];

export interface Sniffing {
  /** Also opens an archive of Spikelet's own kind with a signal, which has a reader of its own. */
  readonly anyArchive?: boolean;
  /** The user has described the file as bare samples, so nothing beside it is looked for. */
  readonly isBare?: boolean;
}

/** Undefined for a table, bare samples, a pipe, or an archive of Spikelet's own kind. */
export async function findHoldings(
  path: string,
  sniffing: Sniffing = {},
): Promise<Holdings | undefined> {
  const status = path === "-" || !existsSync(path) ? undefined : statSync(path);
  const found = status?.isDirectory()
    ? await readFolder(path)
    : status?.isFile()
      ? await readFile(new Source(path), sniffing)
      : undefined;
  if (!found) return status?.isDirectory() ? readPhy(path) : undefined;
  const { format, signals = [], spikes = [], warnings = [], events = async () => [] } = found;
  const resets = signals
    .filter(goesBack)
    .map(
      ({ name }) =>
        `the clock of ${name} goes back, so some of its times repeat. Take one stretch with --from and --until.`,
    );
  return {
    path,
    format,
    spikes,
    events,
    signals: signals.filter(({ length }) => length > 0),
    warnings: [...new Set([...warnings, ...resets])].map((warning) => `${path}: ${warning}`),
  };
}

function goesBack({ segments, sampleRate = Infinity }: Signal): boolean {
  return segments
    .slice(1)
    .some(
      ({ sample, seconds }, before) =>
        seconds < segments[before].seconds + (sample - 1 - segments[before].sample) / sampleRate,
    );
}

async function readFile(
  source: Source,
  { anyArchive, isBare }: Sniffing,
): Promise<Found | undefined> {
  const head = source.head(HEAD_BYTES);
  const reader = SIGNATURES.find(([signature]) => signature.test(head.toString("latin1")))?.[1];
  if (reader) return reader(source);
  if (isZip(head)) return readArchive(source, anyArchive);
  if (isBare) return undefined;
  if (isMda(head)) return readMda(source);

  const { path } = source;
  const text = decodeText(head);
  if (/^\s*\{/.test(text) && /"GUI version"|"continuous"/.test(text))
    return readOpenEphys([path], dirname(path));
  if (isSpikeGlxMeta(text)) return readSpikeGlx(path);
  const meta = path.replace(/\.bin$/i, ".meta");
  const structure = resolve(path, "../../..", STRUCTURE);
  if (meta !== path && existsSync(meta)) return readSpikeGlx(meta);
  if (basename(path) === "continuous.dat" && existsSync(structure))
    return readOpenEphys([structure], dirname(structure), resolve(path));
  const header = ["info.rhd", "info.rhs"].map((name) => join(dirname(path), name)).find(existsSync);
  return basename(path) === "amplifier.dat" && header ? readIntan(new Source(header)) : undefined;
}

async function fromFields(
  format: string,
  { path }: Source,
  { fields, warnings }: { fields: Fields; warnings?: string[] },
): Promise<Found> {
  return { format, warnings, ...(await readVariables(fields, path)) };
}

async function readHdf5(source: Source): Promise<Found> {
  const file = await Hdf5.at(source.path);
  if (file.use((root) => ["node", "version"].every((key) => root.keys().includes(key))))
    throw new InputError(
      `${source.path}: this is a NIR graph, not a recording. Make a model of it: spikelet convert GRAPH MODEL.spikelet --bin 50ms`,
    );
  const isNwb = file.use(
    (root) => attributeOf(root, "nwb_version") ?? root.keys().includes("nwb_version"),
  );
  if (isNwb) return readNwb(file);
  const format = source.head(6).toString() === "MATLAB" ? "MATLAB 7.3" : "HDF5";
  return fromFields(format, source, { fields: fieldsOfHdf5(file) });
}

/** Ours have `counts` or `signal`. Those from `convert` also say what their channels are, so they come this way. */
async function readArchive(source: Source, anyArchive = false): Promise<Found | undefined> {
  const has = arraysIn(source.path);
  const isForeign = has("signal")
    ? anyArchive || has("channel_names")
    : ["d", "data"].some(has) && !has("bin_s");
  return isForeign && !has("counts")
    ? fromFields("numpy", source, { fields: await fieldsOfNpz(source.path) })
    : undefined;
}

function checkedNcs(source: Source): Source {
  const type = /-FileType\s+(\w+)/i.exec(source.head(HEAD_BYTES).toString("latin1"))?.[1] ?? "CSC";
  if (/^(CSC|NCS)$/i.test(type)) return source;
  throw new InputError(
    `${source.path}: this Neuralynx file is of the type ${type}. Give a .ncs, or the folder that has them.`,
  );
}

async function readFolder(folder: string): Promise<Found | undefined> {
  const files: string[] = [];
  const visit = (path: string, depth: number): void => {
    for (const entry of readdirSync(path, { withFileTypes: true }).sort((one, other) =>
      one.name.localeCompare(other.name, "en", { numeric: true }),
    )) {
      if (entry.name.startsWith(".") || files.push(join(path, entry.name)) > FOLDER_ENTRIES_MAX)
        continue;
      if (entry.isDirectory() && depth < FOLDER_DEPTH_MAX) visit(join(path, entry.name), depth + 1);
    }
  };
  try {
    visit(folder, 0);
  } catch {
    // What could be listed is still looked at.
  }
  const own = (pattern: RegExp): string[] => files.filter((path) => pattern.test(basename(path)));
  const sourceOf = (path: string): Source => new Source(path);
  const structures = own(/^structure\.oebin$/);
  const wires = own(/\.ncs$/i).filter((path) => dirname(path) === dirname(join(folder, "file")));
  if (structures.length > 0) return readOpenEphys(structures, folder);
  if (wires.length > 0) return readNcs(wires.map(sourceOf));
  const described = own(/^info\.rh[ds]$|\.(ap|lf|nidq|obx)\.meta$/i);
  const parts = own(/\.rh[ds]$/i);
  if (described.length === 0 && parts.length > 0)
    return readIntanParts(folder, parts.map(sourceOf));
  if (described.length <= 1)
    return described.length === 1 ? readFile(new Source(described[0]), {}) : undefined;
  throw new InputError(
    `${folder}: it holds several recordings: ${listOf(described.map((path) => basename(path)))}. Name one.`,
  );
}
