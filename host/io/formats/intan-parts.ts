// Intan's software starts a new file every minute or so. Their timestamps run on, which joins them.
import { basename } from "node:path";
import { InputError } from "../../model/errors.ts";
import type { Found, RecordedEvent, Segment, Signal } from "./holdings.ts";
import { readIntanHeader } from "./intan-header.ts";
import { readIntan } from "./intan.ts";
import { concatenated } from "./layouts.ts";
import { clockOfSegments } from "./segments.ts";
import type { Source } from "./source.ts";

/** `sources` are in the order of their names, which hold the date and the time. */
export function readIntanParts(folder: string, sources: readonly Source[]): Found {
  const headers = sources.map(readIntanHeader);
  const filled = sources.flatMap((source, at) =>
    source.size >= headers[at].bytes + 4 ? [{ source, ...headers[at] }] : [],
  );
  if (filled.length <= 1) return readIntan(filled[0]?.source ?? sources[0]);
  const stamps = filled.map(({ source, bytes }) => source.read(bytes, 4).readInt32LE());
  const layoutOf = (at: number): string =>
    JSON.stringify({ ...filled[at], source: undefined, bytes: undefined });
  let ticks = 0;
  const parts = filled.map(({ source, sampleRate }, at) => {
    // The difference of two stamps holds where they have wrapped.
    const step = at === 0 ? 0 : (stamps[at] - stamps[at - 1]) | 0;
    if (at > 0 && (step <= 0 || layoutOf(at) !== layoutOf(0)))
      throw new InputError(
        `${folder}: ${basename(source.path)} starts another recording. Name one file, or give each recording a folder.`,
      );
    const { signals = [], warnings = [], events = async () => [] } = readIntan(source);
    return { signals, warnings, events, seconds: (ticks += step) / sampleRate };
  });
  const events = async (): Promise<RecordedEvent[]> => {
    const lists = await Promise.all(parts.map((part) => part.events()));
    return lists.flatMap((list, at) =>
      list.map((event) => ({ ...event, seconds: event.seconds + parts[at].seconds })),
    );
  };
  return {
    format: `Intan, in ${parts.length} files`,
    signals: parts[0].signals.map((_, index) =>
      joined(parts.map(({ signals, seconds }) => [signals[index], seconds])),
    ),
    warnings: parts.flatMap(({ warnings }) => warnings),
    events,
  };
}

function joined(parts: readonly (readonly [Signal, seconds: number])[]): Signal {
  const [[whole]] = parts;
  const { sampleRate = NaN } = whole;
  const segments: Segment[] = [];
  let length = 0;
  for (const [signal, start] of parts) {
    for (const own of signal.segments) {
      const [sample, seconds] = [length + own.sample, start + own.seconds];
      const runsOn =
        segments.length > 0 &&
        Math.abs(clockOfSegments(segments.slice(-1), sampleRate)(sample) - seconds) * sampleRate <
          0.5;
      if (!runsOn) segments.push({ sample, seconds });
    }
    length += signal.length;
  }
  return { ...whole, length, segments, blocks: concatenated(parts.map(([signal]) => signal)) };
}
