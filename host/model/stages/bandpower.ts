import * as z from "zod/mini";
import { packed } from "../../math/wasm.ts";
import type { StageType } from "../stage-type.ts";
import {
  BANDS_MAX,
  ELEMENT_COST,
  SECTION_COST,
  biquadsLayout,
  classes,
  classifierLayout,
  framingFields,
  framingLayout,
  sumsOf,
  windowed,
} from "./eeg.ts";
import { floatScratch } from "./layers.ts";
import { integer } from "./options.ts";

const options = z.strictObject({ ...framingFields, bands: integer(1, BANDS_MAX), classes });
export type BandpowerOptions = z.infer<typeof options>;

export const bandpower: StageType<BandpowerOptions> = {
  kind: 21,
  shrinkHint: "use fewer --bands or channels, or a wider --bin",
  codeKiB: 5,
  options,
  ...windowed<BandpowerOptions>((own) => own.classes),
  layout(own) {
    const row = packed(own.channels);
    return {
      framing: framingLayout(own),
      bank: biquadsLayout(own.channels, 2 * own.bands),
      sums: sumsOf(own, own.bands * row),
      classifier: classifierLayout(own.bands * row, own.classes, 32),
      row: floatScratch(row),
    };
  },
  cost: (own) => ({
    perSample: own.bands * packed(own.channels) * (2 * SECTION_COST + ELEMENT_COST),
    perBin: own.bands * packed(own.channels) * (100 + 12 * own.lags + 5 * packed(own.classes)),
  }),
};
