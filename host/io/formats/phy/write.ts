// Writes a sorting as the folder that Phy's template GUI opens.
import { randomUUID } from "node:crypto";
import { appendFileSync, existsSync, mkdirSync, readdirSync, renameSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { setImmediate as yieldTurn } from "node:timers/promises";
import { rounded } from "../../../math/statistics.ts";
import { InputError } from "../../../model/errors.ts";
import { unitNumbers } from "../../contents.ts";
import { formatName } from "../../csv/format.ts";
import { markTemporary, removeTemporary } from "../../files/temporary.ts";
import { VALUES_MAX } from "../../limits.ts";
import { bytesOf, codeOf, encodeNpy } from "../../npz/write-npy.ts";
import { metricsOf } from "../../spikes/quality.ts";
import { type Sorting, needsRate } from "../../spikes/spike-train.ts";
import type { Signal } from "../holdings.ts";
import { COMPONENTS, Features } from "./features.ts";
import { Templates } from "./templates.ts";

const SAMPLES_FILE = "recording.dat";
/** Phy has a template for every number up to the last, so sparse numbers are given afresh. */
const SPARE_NUMBERS = 256;
/** Channels with no geometry are drawn in a column, this many micrometres apart. */
const PITCH = 20;
/** Phy's words for a curator's labels. */
const GROUPS = { good: "good", "multi-unit": "mua", noise: "noise", unsorted: "unsorted" };

type Put = (name: string, data: string | Uint8Array) => void;

/** Refuses a folder that holds anything, since that may be someone's curation. */
export function checkPhyFolder(folder: string): void {
  if (!existsSync(dirname(resolve(folder))))
    throw new InputError(
      `${folder}: cannot be written: its folder does not exist. Create the folder.`,
    );
  if (existsSync(folder) && !(statSync(folder).isDirectory() && readdirSync(folder).length === 0))
    throw new InputError(
      `${folder}: it is not an empty folder, and what it holds would be lost. Name a new one.`,
    );
}

/** The folder appears whole or not at all. */
export async function writePhy(
  folder: string,
  sorting: Sorting,
  recording: Signal | undefined,
): Promise<void> {
  const temporary = join(dirname(resolve(folder)), `.spikelet-${randomUUID()}.tmp`);
  markTemporary(temporary);
  try {
    mkdirSync(temporary);
    await fill((name, data) => appendFileSync(join(temporary, name), data), sorting, recording);
    renameSync(temporary, folder);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw code
      ? new InputError(`${folder}: cannot be written (${code}). Choose another place.`)
      : error;
  } finally {
    removeTemporary(temporary);
  }
}

async function fill(put: Put, sorting: Sorting, recording: Signal | undefined): Promise<void> {
  const { samples = needsRate(sorting), sampleRate = needsRate(sorting), unitNames } = sorting;
  const numbers = unitNumbers(sorting, unitNames.length + SPARE_NUMBERS);
  const clusters = sorting.units.map((unit) => numbers[unit]);
  put("spike_times.npy", encodeNpy(BigInt64Array.from(samples, BigInt)));
  put("spike_clusters.npy", encodeNpy(clusters));
  put("spike_templates.npy", encodeNpy(clusters));
  put("amplitudes.npy", encodeNpy(sorting.amplitudes ?? new Float32Array(samples.length).fill(1)));
  const column = (field: string, cellOf: (name: string, unit: number) => string): void => {
    const rows = unitNames.map((name, unit) => `${numbers[unit]}\t${cellOf(name, unit)}\n`);
    put(`cluster_${field}.tsv`, `cluster_id\t${field}\n${rows.join("")}`);
  };
  column("group", (_, unit) => GROUPS[sorting.labels?.[unit] ?? "unsorted"]);
  for (const { name, values } of metricsOf(sorting))
    column(name, (_, unit) =>
      typeof values[unit] === "number" ? String(rounded(values[unit])) : (values[unit] ?? ""),
    );
  if (numbers.join() !== unitNames.join()) column("name", formatName);

  const channels = recording?.channels ?? [{ position: undefined }];
  const isPlaced = channels.every(({ position }) => position);
  const positions = channels.flatMap(({ position }, at) =>
    isPlaced && position ? position.slice(0, 2) : [0, PITCH * at],
  );
  put("channel_map.npy", encodeNpy(Int32Array.from(channels.keys())));
  put("channel_positions.npy", encodeNpy(Float64Array.from(positions), [channels.length, 2]));

  let code = "<i2";
  // With no recording the templates are flat, since Phy draws no cluster without them.
  const extent = { sampleRate, length: recording?.length ?? 0, channels: channels.length };
  const templates = new Templates(samples, clusters, extent);
  if (recording) {
    for await (const block of recording.blocks(0, recording.length)) {
      code = codeOf(block);
      put(SAMPLES_FILE, bytesOf(block));
      templates.add(block);
      await yieldTurn();
    }
  }
  const means = templates.means();
  const features = new Features(means, templates.shape);
  const [count, width] = [features.channels.length, features.channels[0].length];
  put("templates.npy", encodeNpy(means, templates.shape));
  put("similar_templates.npy", encodeNpy(features.similarities(), [count, count]));
  if (recording && samples.length > 1 && samples.length * COMPONENTS * width <= VALUES_MAX) {
    const values = await features.project(samples, clusters, recording);
    put("pc_features.npy", encodeNpy(values, [samples.length, COMPONENTS, width]));
    put("pc_feature_ind.npy", encodeNpy(Int32Array.from(features.channels.flat()), [count, width]));
  }
  const params = {
    dat_path: recording ? `"${SAMPLES_FILE}"` : "[]",
    n_channels_dat: channels.length,
    dtype: `"${code}"`,
    offset: 0,
    sample_rate: Number.isInteger(sampleRate) ? sampleRate.toFixed(1) : sampleRate,
    hp_filtered: "False",
  };
  const lines = Object.entries(params).map(([name, value]) => `${name} = ${value}\n`);
  put("params.py", lines.join(""));
}
