// What a conversion carries from a reader to a writer.
import type { RecordedEvent, Signal } from "./formats/holdings.ts";
import type { Truth } from "./options.ts";
import type { Recording } from "./recording.ts";
import type { Sorting } from "./spikes/spike-train.ts";

export interface SignalContents {
  readonly kind: "signal";
  readonly signal: Signal;
  /** Its target in bins, for a format with one clock. */
  readonly truth?: Truth | undefined;
  /** For a format that has room for these too. */
  readonly sorting?: Sorting | undefined;
}

export type Contents = {
  readonly name: string;
  readonly warnings?: readonly string[] | undefined;
  /** Signals on their own clocks, beside the main thing. */
  readonly behaviour?: readonly Signal[];
  readonly events?: readonly RecordedEvent[];
} & (
  | SignalContents
  | { readonly kind: "bins"; readonly recording: Recording }
  | { readonly kind: "spikes"; readonly sorting: Sorting; readonly recording?: Signal }
);

/** Each unit's number: its name if all the names are small whole numbers, and otherwise its place. */
export function unitNumbers({ unitNames }: Sorting, most: number): number[] {
  const areNumbers =
    unitNames.every((name) => /^(0|[1-9]\d*)$/.test(name) && Number(name) <= most) &&
    new Set(unitNames).size === unitNames.length;
  return unitNames.map((name, place) => (areNumbers ? Number(name) : place));
}
