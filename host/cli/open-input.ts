import { type Model, takesEeg, takesVoltage } from "../model/model.ts";
import type { AnyRecording } from "../io/kinds.ts";
import { type InputFlags, openPartFor, openVoltagePart } from "./flags.ts";
import { openEegPart } from "./open-eeg.ts";

/** The part of a file that the flags select, as whatever a model takes. */
export function openInputOf(model: Model, path: string, flags: InputFlags): Promise<AnyRecording> {
  if (takesEeg(model)) return openEegPart(path, flags, model);
  return takesVoltage(model)
    ? openVoltagePart(path, flags, model)
    : openPartFor(model, path, flags);
}
