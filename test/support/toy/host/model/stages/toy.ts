import * as z from "zod/mini";
import type { StageType } from "../stage-type.ts";
import { ports, widths } from "./decoder.ts";
import { integer } from "./options.ts";

const options = z.strictObject({ ...widths, gain: integer(1, 64) });

export const toy: StageType<z.infer<typeof options>> = {
  kind: 200,
  codeKiB: 1,
  options,
  ports,
  layout: ({ gain }) => ({ gain }),
  cost: ({ channels }) => ({ perBin: 7 * channels }),
};
