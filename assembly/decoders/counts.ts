import { Counter, Matrix, Vector } from "../core/arena";
import { Events, findDifferent } from "../core/events";
import { Monitor, screen } from "./monitor";

/** How every decoder reads a bin: as the channels that differ from their usual count. */
@unmanaged
export class CountReader {
  /** Each channel's mean, rounded. It is zero for a sparse channel, whose silence costs nothing. */
  readonly baseline: Vector<i16>;
  /** The largest count that each channel is believed at. */
  readonly ceiling: Vector<i16>;
  readonly clipped: Counter;
}

/** Lists count − baseline where it may not be zero and the channel is not muted. Counts are first clipped to 0…ceiling. */
export function readCounts(
  events: Events,
  reader: CountReader,
  frames: Matrix<i16>,
  frame: i32,
  monitor: Monitor | null = null,
  isAtRest: bool = false,
): void {
  findDifferent(events, frames, frame, reader.baseline);
  if (monitor) screen(monitor, events, reader.baseline, isAtRest);
  for (let event = 0, total = events.count; event < total; event++) {
    const channel = events.index(event);
    let count = events.value(event);
    if (u32(count) > u32(reader.ceiling[channel])) {
      count = count < 0 ? 0 : reader.ceiling[channel];
      reader.clipped.add(1);
    }
    events.setValue(event, count - reader.baseline[channel]);
  }
}
