import * as z from "zod/mini";
import type { StageType } from "../layout.ts";
import {
  BANDS_MAX,
  biquadsLayout,
  classes,
  classifierLayout,
  framingFields,
  framingLayout,
  sumsOf,
  windowed,
} from "./eeg.ts";
import { floatScratch } from "./layers.ts";
import { packed } from "../../math/wasm.ts";
import { integer } from "./options.ts";

const options = z.strictObject({ ...framingFields, bands: integer(1, BANDS_MAX), classes });
export type BandpowerOptions = z.infer<typeof options>;

export const bandpower: StageType<BandpowerOptions> = {
  kind: 21,
  learns: false,
  shrinkHint: "use fewer --bands or channels, or a wider --bin",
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
};
