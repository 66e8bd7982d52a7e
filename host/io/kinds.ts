import type { Eeg } from "./eeg/eeg.ts";
import type { Recording } from "./recording.ts";
import type { Voltage } from "./voltage/voltage.ts";

/** What any model may be given. */
export type AnyRecording = Recording | Voltage | Eeg;

/** As a model's input names it. */
export function kindOf(recording: AnyRecording): "counts" | "voltage" | "eeg" {
  return "marks" in recording ? "eeg" : "blocks" in recording ? "voltage" : "counts";
}
