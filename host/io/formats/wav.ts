// WAV and RF64, as integers or floats. Cue points are events.
import { type Found, type RecordedEvent, numberedChannels } from "./holdings.ts";
import { framesIn, typeOf } from "./layouts.ts";
import { cutShort, type Source, textAt } from "./source.ts";

const PCM = 1;
const FLOAT = 3;
const EXTENSIBLE = 0xfffe;
const CODES: Readonly<Record<string, string>> = {
  [`${PCM} 1`]: "u1",
  [`${PCM} 2`]: "i2",
  [`${PCM} 3`]: "i3",
  [`${PCM} 4`]: "i4",
  [`${FLOAT} 4`]: "f4",
  [`${FLOAT} 8`]: "f8",
};
const CHUNKS_MAX = 10_000;
const CUE_BYTES = 24;

interface Chunk {
  readonly id: string;
  readonly start: number;
  readonly size: number;
  readonly isCut: boolean;
}

export function readWav(source: Source): Found {
  const chunks = chunksOf(source, 12, source.size);
  const [form, data] = ["fmt ", "data"].map((id) => chunks.find((chunk) => chunk.id === id));
  source.check(form && data && form.size >= 16, "it lacks its format or its samples");
  const fields = source.read(form.start, Math.min(form.size, 26));
  const [tag, count, frameBytes] = [0, 2, 12].map((at) => fields.readUInt16LE(at));
  const rate = fields.readUInt32LE(4);
  source.checkChannels(count);
  source.checkRate(rate);
  const kind = tag === EXTENSIBLE && fields.length === 26 ? fields.readUInt16LE(24) : tag;
  const code = CODES[`${kind} ${frameBytes / count}`];
  source.check(code, "its samples are compressed, and not plain integers or floats");

  const channels = numberedChannels(count).map((channel) => ({
    ...channel,
    offset: code === "u1" ? -128 : 0,
  }));
  const frames = framesIn(source, data.start, typeOf(code), count, data.size);
  return {
    format: "WAV",
    signals: [{ name: "audio", role: "voltage", sampleRate: rate, channels, ...frames }],
    events: async () => cuesOf(source, chunks, rate),
    warnings: data.isCut
      ? ["it is cut short, or was never closed. Its whole samples were read."]
      : cutShort(data.size % frameBytes),
  };
}

/** The size of the samples is written last, so after a crash it is 0 or too large. */
function chunksOf(source: Source, from: number, end: number): Chunk[] {
  const chunks: Chunk[] = [];
  let longSize: number | undefined;
  for (let start = from + 8; start <= end && chunks.length < CHUNKS_MAX;) {
    const head = source.read(start - 8, 8);
    const id = head.toString("latin1", 0, 4);
    if (id === "ds64" && start + 16 <= end)
      longSize = Number(source.read(start + 8, 8).readBigUInt64LE());
    const stated = id === "data" ? (longSize ?? head.readUInt32LE(4)) : head.readUInt32LE(4);
    const isCut = stated > end - start || (id === "data" && stated === 0);
    const size = isCut ? end - start : stated;
    chunks.push({ id, start, size, isCut });
    start += size + (size % 2) + 8;
  }
  return chunks;
}

function cuesOf(source: Source, chunks: readonly Chunk[], rate: number): RecordedEvent[] {
  const labels = chunks
    .flatMap(({ id, start, size }) =>
      id === "LIST" ? chunksOf(source, start + 4, start + size) : [],
    )
    .filter(({ id, size }) => id === "labl" && size >= 4)
    .map(({ start, size }) => source.read(start, size));
  const names = new Map(
    labels.map((label) => [label.readUInt32LE(), textAt(label, 4, label.length)]),
  );
  const chunk = chunks.find(({ id }) => id === "cue ");
  const cues = chunk ? source.read(chunk.start, chunk.size) : Buffer.of();
  return Array.from({ length: Math.floor((cues.length - 4) / CUE_BYTES) }, (_, index) => {
    const [id, sample] = [4, 24].map((at) => cues.readUInt32LE(at + index * CUE_BYTES));
    return { seconds: sample / rate, label: names.get(id) ?? `cue ${id}` };
  });
}
