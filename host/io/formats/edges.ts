// The changes of a word of digital lines, as events.
import type { RecordedEvent, Signal } from "./holdings.ts";
import { clockOfSegments } from "./segments.ts";

export const EVENTS_MAX = 100_000;

/** Of one channel. Line n is called `prefix` and n. */
export async function edgesOf(
  signal: Signal,
  channel: number,
  prefix: string,
): Promise<RecordedEvent[]> {
  const secondsAt = clockOfSegments(signal.segments, signal.sampleRate ?? 1);
  const events: RecordedEvent[] = [];
  let [sample, word] = [0, -1];
  for await (const block of signal.blocks(0, signal.length)) {
    for (let at = channel; at < block.length; at += signal.channels.length, sample++) {
      const next = block[at] & 0xffff;
      for (let changed = word < 0 ? 0 : next ^ word, line = 0; changed > 0; changed >>= 1, line++)
        if (changed & 1)
          events.push({
            seconds: secondsAt(sample),
            label: `${prefix}${line} ${(next >> line) & 1 ? "high" : "low"}`,
          });
      if (events.length >= EVENTS_MAX) return events;
      word = next;
    }
  }
  return events;
}
