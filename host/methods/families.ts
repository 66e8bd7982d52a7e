// How fitting differs between counts, voltage and EEG. No other file of the methods tests the kind of input.
import type { Eeg } from "../io/eeg/eeg.ts";
import { type AnyRecording, kindOf } from "../io/kinds.ts";
import type { Recording } from "../io/recording.ts";
import type { Voltage } from "../io/voltage/voltage.ts";
import { InputError } from "../model/errors.ts";
import { type Model, inputNameOf } from "../model/model.ts";
import { EXAMPLES } from "../model/stages/index.ts";
import type { Progress } from "../runtime/progress.ts";
import { decoderReport } from "./decoders/report.ts";
import { electrodesOf } from "./eeg/input.ts";
import { eegReport } from "./eeg/report.ts";
import { voltageReport } from "./sorters/report.ts";

type Kind = Model["input"]["kind"];

interface Family {
  /** What a model's provenance says of a recording's length. */
  lengthOf(recording: AnyRecording): Readonly<Record<string, number>>;
  /** How to get a recording of this kind for a method. */
  remedy(method: string): string;
  /** The kind of the recordings that `--pretrain` takes. */
  readonly pretrainsOn: Kind;
  /** The flags of `fit` that have no use here, which a method's help leaves out. */
  readonly idleFlags: readonly string[];
  /** Where `--columns` picks channels by their names in the first recording. */
  electrodesOf?(first: AnyRecording, columns: string): string[];
  report(model: Model, recordings: readonly AnyRecording[], onProgress?: Progress): Promise<string>;
}

export const FAMILIES: Readonly<Record<Kind, Family>> = {
  counts: {
    lengthOf: ({ counts }: Recording) => ({ bins: counts.length }),
    remedy: (method) =>
      `Put a detector first, like ${EXAMPLES.detector}+${method} or ${EXAMPLES.sorter}+${method}.`,
    pretrainsOn: "counts",
    idleFlags: ["--dtype", "--channels", "--probe", "--labels", "--threads"],
    report: decoderReport,
  },
  voltage: {
    lengthOf: ({ length }: Voltage) => ({ samples: length }),
    remedy: () =>
      'Give an archive with "signal" and "sample_rate", or a raw file with --dtype, --channels and --rate.',
    pretrainsOn: "counts",
    idleFlags: ["--labels"],
    report: voltageReport,
  },
  eeg: {
    lengthOf: ({ length }: Eeg) => ({ samples: length }),
    remedy: () => "Open it with openEeg.",
    pretrainsOn: "eeg",
    idleFlags: ["--dtype", "--channels", "--probe", "--behaviour", "--threads"],
    electrodesOf,
    report: eegReport,
  },
};

/** Refuses a recording of another kind than a method takes. */
export function checkKind(
  recordings: readonly AnyRecording[],
  input: { readonly kind: Kind },
  method: string,
  remedy = FAMILIES[input.kind].remedy(method),
): void {
  const odd = recordings.find((recording) => kindOf(recording) !== input.kind);
  if (!odd) return;
  throw new InputError(
    `${odd.name}: it holds ${inputNameOf({ kind: kindOf(odd) })}, and ${method} takes ${inputNameOf(input)}. ${remedy}`,
  );
}

/** The page of `fit --report`, as text. The recordings are of the kind that the model takes. */
export function fitReport(
  model: Model,
  recordings: AnyRecording | readonly AnyRecording[],
  onProgress?: Progress,
): Promise<string> {
  return FAMILIES[model.input.kind].report(model, [recordings].flat(), onProgress);
}
