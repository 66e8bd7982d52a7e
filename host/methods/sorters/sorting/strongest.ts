/** The events, which are in order of time, that are at least as large as any other within `apart`. */
export function strongest<Event extends { readonly time: number; readonly size: number }>(
  events: readonly Event[],
  apart: number,
): Event[] {
  return events.filter(({ time, size }, index) =>
    [-1, 1].every((step) => {
      for (let other = index + step; Math.abs(events[other]?.time - time) < apart; other += step) {
        if (events[other].size > size) return false;
      }
      return true;
    }),
  );
}
