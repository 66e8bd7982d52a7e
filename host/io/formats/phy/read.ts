// Reads the spikes of a folder that Kilosort or Phy has written, with the curator's merges, splits and labels.
import { existsSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type { UnitLabel } from "../../../model/ends.ts";
import { InputError } from "../../../model/errors.ts";
import { SEPARATORS, splitCells } from "../../csv/cells.ts";
import { restoreName } from "../../csv/format.ts";
import { checkValues } from "../../limits.ts";
import { labelNamed } from "../../spikes/spike-train.ts";
import type { Holdings, SpikeTimes } from "../holdings.ts";
import { openNpy } from "../numpy.ts";
import { readText } from "../sidecar.ts";
import { Source } from "../source.ts";
import { allOf, numbersAt } from "../values.ts";

const TIMES = "spike_times.npy";
/** Each file and column that can hold labels. The curator's come first, and a sorter's count only where those say nothing. */
const LABELS = [
  ["cluster_group.tsv", "group"],
  ["cluster_groups.csv", "group"],
  ["cluster_info.tsv", "group"],
  ["cluster_group.tsv", "kslabel"],
  ["cluster_KSLabel.tsv", "kslabel"],
  ["cluster_quality.tsv", "quality"],
] as const;

/** `path` is the folder, or its params.py. Undefined if it has no spike times. */
export async function readPhy(path: string): Promise<Holdings | undefined> {
  const named = basename(path) === "params.py" ? dirname(path) : path;
  const isFolder = existsSync(named) && statSync(named).isDirectory();
  const folder =
    isFolder && [named, join(named, "sorter_output")].find((own) => existsSync(join(own, TIMES)));
  if (!folder) return undefined;
  const file = ["spike_clusters.npy", "spike_templates.npy"]
    .map((name) => join(folder, name))
    .find(existsSync);
  if (!file)
    throw new InputError(
      `${folder}: it has ${TIMES}, but no spike_clusters.npy. Copy the whole folder.`,
    );
  const [ticks, clusters] = [await columnOf(join(folder, TIMES)), await columnOf(file)];
  if (ticks.length !== clusters.length) {
    throw new InputError(
      `${folder}: it has ${ticks.length} spike times, and ${clusters.length} in ${basename(file)}. Save the sorting again.`,
    );
  }
  const ids = [...new Set(clusters)].sort((one, other) => one - other);
  const places = new Map(ids.map((id, place) => [id, place]));
  const tables = LABELS.map(([name, column]) => cellsOf(join(folder, name), column));
  const labelOf = (id: number): UnitLabel | undefined =>
    tables.map((table) => labelNamed(table.get(id) ?? "")).find(Boolean);
  const set: SpikeTimes = {
    name: "spikes",
    sources: ids.map(String),
    labels: ids.map(labelOf),
    count: ticks.length,
    ticksPerSecond: rateOf(join(folder, "params.py")),
    read: async () => ({
      ticks,
      sources: Int32Array.from(clusters, (id) => places.get(id) as number),
    }),
  };
  return { path, format: "Phy", signals: [], spikes: [set], warnings: [], events: async () => [] };
}

/** Kilosort saves a list as a matrix of one column. */
async function columnOf(path: string): Promise<Float64Array> {
  const source: Source = new Source(path);
  const array = openNpy(source);
  source.check(
    array && array.shape.filter((size) => size !== 1).length <= 1,
    "it does not hold one list of numbers",
  );
  const count = array.shape.reduce((product, size) => product * size, 1);
  source.check(array.values >= count, "it is cut short");
  checkValues(path, count);
  const values = await allOf(numbersAt(source, array.start, array.type, count, 1), path);
  source.check(values.every(Number.isInteger), "it does not hold whole numbers");
  return values;
}

/** The file is Python, and is never run. */
function rateOf(path: string): number | undefined {
  const text = existsSync(path) ? readText(path) : "";
  return (
    Number(
      /^\s*sample_rate\s*=\s*(?:[\w.]+\()?([\d.e+_]+)/im.exec(text)?.[1].replaceAll("_", ""),
    ) || undefined
  );
}

/** One column of a table that may not exist, by cluster. */
function cellsOf(path: string, column: string): Map<number, string> {
  const lines = existsSync(path) ? readText(path).split(/\r\n|[\r\n]/) : [];
  const rows = lines.map((line) => {
    const separator = SEPARATORS.find((own) => splitCells(line, own).length > 1) ?? "\t";
    return splitCells(line, separator).map((cell) => restoreName(cell).trim());
  });
  const isId = (name: string): boolean => /^(cluster[_ -]?)?id$/i.test(name);
  const head = rows.findIndex((cells) => cells.some(isId));
  if (head < 0) {
    if (rows.flat().every((cell) => cell === "")) return new Map();
    throw new InputError(`${path}: it has no column cluster_id. Save it from Phy again.`);
  }
  const id = rows[head].findIndex(isId);
  const wanted = rows[head].findIndex((name) => name.toLowerCase() === column);
  const filled = rows.slice(head + 1).filter((row) => row[id] && row[wanted]);
  return new Map(filled.map((row) => [Number(row[id]), row[wanted]]));
}
