// A sample of the conditioner's outputs where the model was fitted. MMD needs nothing else of that
// recording, and a device never needs this, so it is kept in the provenance and costs no RAM.
import * as z from "zod/mini";
import { InputError } from "../../../model/errors.ts";
import type { Provenance } from "../../../model/model.ts";
import { type Block, blockOf } from "../../networks/weights.ts";

export const REFERENCE_BINS = 256;
const STEPS_MAX = 127;

const stored = z.object({ step: z.number().check(z.gte(0)), int8: z.base64() });

export function storeReference({ values }: Block): Provenance {
  const step = values.reduce((most, value) => Math.max(most, Math.abs(value)), 0) / STEPS_MAX;
  const steps = Int8Array.from(values, (value) => Math.round(value / step));
  return { reference: { step, int8: Buffer.from(steps.buffer).toString("base64") } };
}

/** Bins by `width`. */
export function referenceIn({ reference }: Provenance, width: number): Block {
  const { step = 0, int8 = "" } = stored.safeParse(reference).data ?? {};
  const steps = Int8Array.from(Buffer.from(int8, "base64"));
  const bins = steps.length / width;
  if (!Number.isInteger(bins) || bins < 2 || bins > REFERENCE_BINS) {
    throw new InputError(
      "The model has lost its sample of the recording that it was fitted on. Add --source-free, or fit it again.",
    );
  }
  return blockOf([bins, width], (index) => step * steps[index]);
}
