// SpikeGLX: bare samples in NAME.bin, described by NAME.meta.
import { existsSync } from "node:fs";
import { InputError } from "../../model/errors.ts";
import { edgesOf } from "./edges.ts";
import { type Channel, type Found, type Signal, UNBROKEN, channelOf } from "./holdings.ts";
import { interleaved, typeOf } from "./layouts.ts";
import { readText } from "./sidecar.ts";
import { CUT_SHORT, Source, cutShort } from "./source.ts";

/** The probe types of Neuropixels 2.0, whose gain is fixed. */
const FIXED_GAINS: Readonly<Record<string, number>> = {
  21: 80,
  24: 80,
  2003: 100,
  2004: 100,
  2013: 100,
  2014: 100,
  2020: 100,
  2021: 100,
};
const SHANK_PITCH = 250;

type Meta = ReadonlyMap<string, string>;

export function isSpikeGlxMeta(text: string): boolean {
  return /^(nSavedChans|acqApLfSy|acqMnMaXaDw|acqXaDwSy|appVersion)\s*=/m.test(text);
}

export function readSpikeGlx(metaPath: string): Found {
  const described: Source = new Source(metaPath);
  const lines = readText(metaPath)
    .split(/\r\n?|\n/)
    .map((line) => /^\s*~?([^=]+?)\s*=(.*)/.exec(line) ?? []);
  const meta: Meta = new Map(lines.map(([, key = "", value = ""]) => [key, value.trim()]));
  const prefix = ["im", "ni", "ob"].find((own) => meta.has(`${own}SampRate`)) ?? "im";
  const [count, sampleRate] = ["nSavedChans", `${prefix}SampRate`].map((key) =>
    Number(meta.get(key)),
  );
  described.checkChannels(count);
  described.checkRate(sampleRate);

  const path = metaPath.replace(/(\.meta)?$/i, ".bin");
  const source = existsSync(path) ? new Source(path) : undefined;
  const stated = Number(meta.get("fileSizeBytes")) || 0;
  const size = source?.size ?? stated;
  const absent = (): never => {
    throw new InputError(`${metaPath}: it only describes the samples. Put ${path} beside it.`);
  };
  const channels = channelsOf(meta, count, prefix);
  const signal: Signal = {
    name: /\.(ap|lf|nidq|obx)\.meta$/i.exec(metaPath)?.[1] ?? "samples",
    role: "voltage",
    sampleRate,
    length: Math.max(Math.floor(size / (2 * count)), 0),
    channels,
    segments: UNBROKEN,
    blocks: source ? interleaved(source, 0, typeOf("i2"), count) : absent,
  };
  const word = source ? channels.findIndex(({ unit }) => unit === "bits") : -1;
  const cut = size < stated ? [CUT_SHORT] : cutShort(size % (2 * count));
  return {
    format: "SpikeGLX",
    signals: [signal],
    events: async () => (word < 0 ? [] : edgesOf(signal, word, `${channels[word].name} line `)),
    warnings: source ? cut : [`${path} is missing, so this is only what the description claims.`],
  };
}

/** The fields of each entry of a table like (a,b)(1 2)(3 4), after its head. */
function tableOf(meta: Meta, key: string): string[][] {
  return Array.from((meta.get(key) ?? "").matchAll(/\(([^()]*)\)/g), ([, entry]) =>
    entry.split(/[ ,;:]/),
  );
}

function channelsOf(meta: Meta, count: number, prefix: string): Channel[] {
  const number = (key: string): number => Number(meta.get(key));
  const [, ...names] = tableOf(meta, "snsChanMap").map(([name]) => name);
  const [imroHead = [], ...imro] = tableOf(meta, "imroTbl");
  const fixedGain = FIXED_GAINS[meta.get("imDatPrb_type") ?? ""];
  const fullScale = number(`${prefix}MaxInt`) || (prefix !== "im" ? 32768 : fixedGain ? 8192 : 512);
  const voltsPerStep = number(`${prefix}AiRangeMax`) / fullScale;
  const positions = positionsOf(meta, fixedGain !== undefined);
  const kinds =
    { im: ["AP", "LF", "SY"], ni: ["MN", "MA", "XA", "XD"], ob: ["XA", "XD", "SY"] }[prefix] ?? [];
  const counts = (meta.get("snsApLfSy") ?? meta.get("snsMnMaXaDw") ?? meta.get("snsXaDwSy") ?? "")
    .split(",")
    .map(Number);
  const unnamed = kinds.flatMap((kind, at) =>
    Array.from({ length: Math.min(counts[at] || 0, count) }, (_, index) => `${kind}${index}`),
  );
  const saved = (names.length === count ? names : unnamed).slice(0, count);

  return Array.from({ length: count }, (_, at) => {
    const name = saved[at] ?? `ch${at}`;
    const [kind, index] = [name.slice(0, 2), parseInt(name.slice(2))];
    if (kind === "SY" || kind === "XD") return { ...channelOf(name, "bits"), isAuxiliary: true };
    const column = kind === "LF" ? 4 : 3;
    const ofProbe =
      fixedGain ??
      Number((meta.get("imDatPrb_type") === "1110" ? imroHead : imro[index])?.[column]);
    const gain =
      prefix === "im"
        ? ofProbe || number(`imChan0${kind.toLowerCase()}Gain`)
        : number(`ni${kind}Gain`) || 1;
    const isNeural = prefix === "im" || kind === "MN";
    const step = ((isNeural ? 1e6 : 1) * voltsPerStep) / gain;
    const channel =
      step > 0 && step < Infinity ? channelOf(name, isNeural ? "uV" : "V", step) : channelOf(name);
    return { ...channel, position: positions[at], isAuxiliary: !isNeural };
  });
}

/** Newer files give micrometres. Older ones give columns and rows, whose pitch is the probe's. */
function positionsOf(meta: Meta, isSecondGeneration: boolean): number[][] {
  const [head, ...sites] = tableOf(meta, "snsGeomMap").map((fields) => fields.map(Number));
  const positions = head
    ? sites.map(([shank, x, y]) => [shank * head[2] + x, y])
    : tableOf(meta, "snsShankMap")
        .slice(1)
        .map((fields) => {
          const [shank, column, row] = fields.map(Number);
          return isSecondGeneration
            ? [SHANK_PITCH * shank + 27 + 32 * column, 15 * row]
            : [27 - 16 * (row % 2) + 32 * column, 20 * row];
        });
  return positions.flat().every(Number.isFinite) ? positions : [];
}
