// Turns a recording, a result or a model into another format.
import { access } from "node:fs/promises";
import { extname } from "node:path";
import { InputError } from "../../model/errors.ts";
import { encodeModel } from "../../model/file.ts";
import type { Contents } from "../contents.ts";
import { writeCsv } from "../csv/write.ts";
import { failToRead } from "../file.ts";
import { isModelFile, loadModel } from "../files/models.ts";
import { OutputFile, checkDistinct } from "../files/output-file.ts";
import { UNKNOWN } from "../formats/holdings.ts";
import { isVoltage, parseStart, writeNwb } from "../formats/nwb/write.ts";
import { checkPhyFolder, writePhy } from "../formats/phy/write.ts";
import { graphOf } from "../nir/export.ts";
import { isNirFile, writeGraph } from "../nir/graph.ts";
import { type NirImportOptions, importNir } from "../nir/import.ts";
import { writeNpz } from "../npz/write.ts";
import { openRecording } from "../open.ts";
import { plural } from "../wording.ts";
import { type SourceOptions, openContents } from "./open.ts";

export const FORMATS = ["npz", "csv", "nwb", "phy", "nir", "spikelet"] as const;
export type Format = (typeof FORMATS)[number];

export interface ConvertOptions extends SourceOptions, NirImportOptions {
  /** By default that of the output's extension. A name that ends in a slash, or has none, is a Phy folder. */
  readonly to?: Format | undefined;
  /** An ISO 8601 date and time, for NWB. */
  readonly sessionStart?: string | undefined;
}

export interface Converted {
  readonly format: Format;
  /** What was written, in words. */
  readonly summary: string;
  readonly warnings: readonly string[];
}

/** The format that a name ends in, if any. */
export function formatOf(path: string): Format | undefined {
  return /[/\\]$/.test(path)
    ? "phy"
    : FORMATS.find((format) => extname(path).toLowerCase() === `.${format}`);
}

/** The output appears whole or not at all. */
export async function convert(
  input: string,
  output: string,
  options: ConvertOptions = {},
): Promise<Converted> {
  const format =
    options.to ??
    formatOf(output) ??
    (extname(output) === "" && output !== "-" ? "phy" : undefined);
  if (!format || !FORMATS.includes(format))
    throw new InputError(
      `${output}: its name gives no format. End it in one of .${FORMATS.join(", .")}, or give --to.`,
    );
  checkDistinct(output, [input, options.recording, options.behaviour, options.probe]);
  await access(input).catch((error) => failToRead(input, error));
  const own = (await isModelFile(input))
    ? "nir"
    : (await isNirFile(input))
      ? "spikelet"
      : undefined;
  if (own !== (["nir", "spikelet"].includes(format) ? format : undefined))
    throw new InputError(
      own
        ? `${input}: this is a ${own === "nir" ? "model" : "NIR graph"}, which converts only to a .${own} file. Name one.`
        : `${input}: it is not a ${format === "nir" ? "model" : "NIR graph"}, so it cannot become a .${format} file. Check the path.`,
    );
  if (own)
    return { format, ...(await inFile(output, (file) => convertModel(input, file, own, options))) };
  checkWritable(output, format);
  const start = parseStart(options.sessionStart);
  const contents = await openContents(input, format, options);
  const warnings = await writeContents(output, format, contents, start);
  return {
    format,
    summary: summaryOf(contents),
    warnings: [...(contents.warnings ?? []), ...warnings],
  };
}

/** So that long work does not end in a refusal. */
export function checkWritable(output: string, format: Format): void {
  if (format === "phy") checkPhyFolder(output);
  else new OutputFile(output).discard();
}

export async function inFile<Result>(
  output: string,
  write: (file: OutputFile) => Promise<Result>,
): Promise<Result> {
  const file = new OutputFile(output);
  try {
    const result = await write(file);
    file.commit();
    return result;
  } finally {
    file.discard();
  }
}

async function convertModel(
  input: string,
  file: OutputFile,
  format: Format,
  options: ConvertOptions,
): Promise<Omit<Converted, "format">> {
  if (format === "nir") {
    const graph = graphOf(await loadModel(input), input);
    await file.writeBy((path) => writeGraph(path, graph));
    return { summary: `a graph of ${graph.nodes.length} nodes`, warnings: [] };
  }
  const example =
    options.recording === undefined ? undefined : await openRecording(options.recording, options);
  const { model, warnings } = await importNir(input, options, example);
  file.write(encodeModel(model));
  return {
    summary: `a model of ${plural(model.input.channelNames.length, "channel")} and ${plural(model.output.names.length, "output")}`,
    warnings,
  };
}

/** The output appears whole or not at all. Gives the warnings about it. */
export async function writeContents(
  output: string,
  format: Format,
  contents: Contents,
  start = parseStart(),
): Promise<string[]> {
  if (format === "phy") return toPhy(output, contents);
  await inFile(output, (file) =>
    format === "nwb"
      ? file.writeBy((path) => writeNwb(path, contents, start))
      : (format === "npz" ? writeNpz : writeCsv)(file, contents),
  );

  if (contents.kind !== "signal") return [];
  const { name, signal } = contents;
  const warnings: string[] = [];
  if (signal.sampleRate === undefined)
    warnings.push(
      `${name}: it states no sample rate, so the output has none. To add it, give --rate.`,
    );
  if (format === "nwb" && isVoltage(signal) && signal.channels[0].unit === UNKNOWN)
    warnings.push(
      `${name}: it states no unit, and NWB calls its values volts. To scale them, give one like --unit 0.195uV.`,
    );
  return warnings;
}

async function toPhy(folder: string, contents: Contents): Promise<string[]> {
  if (contents.kind !== "spikes")
    throw new InputError(
      `${contents.name}: a Phy folder holds sorted spikes, and this has none. Sort it with "fit" and "run", or end ${folder} in .npz, .csv or .nwb.`,
    );
  const { sorting, recording } = contents;
  await writePhy(folder, sorting, recording);
  return recording
    ? []
    : [`${folder}: it has no waveforms. For those, give the voltage with --recording FILE.`];
}

function summaryOf(contents: Contents): string {
  if (contents.kind === "spikes")
    return `${plural(contents.sorting.units.length, "spike")} of ${plural(contents.sorting.unitNames.length, "unit")}`;
  if (contents.kind === "bins") {
    const { counts, binSeconds, targets } = contents.recording;
    return [
      `${plural(counts.length, "bin")}${binSeconds ? ` of ${binSeconds} s` : ""} on ${plural(counts.names.length, "channel")}`,
      ...targets.keys(),
    ].join(", with ");
  }
  const { name, length, channels, sampleRate } = contents.signal;
  return `${name}: ${plural(length, "sample")} on ${plural(channels.length, "channel")}${sampleRate ? ` at ${sampleRate} Hz` : ""}`;
}
