// The main methods' accuracy on real recordings. test/long has their floors on every public set.
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { openSpikes, openVoltage } from "../../host/index.ts";
import { scratchFolder } from "../support/data.ts";
import { figure } from "../support/figure.ts";
import { DATA, HAS_DATA, INDY_DAYS, sameDay } from "../support/protocol.ts";
import { SORTERS, fitAndScore } from "../support/sorting.ts";

const path = scratchFolder();

describe.skipIf(!HAS_DATA)("on real recordings", () => {
  it("snn reaches R² 0.63 on a monkey's motor cortex", () => {
    expect(figure("snn", sameDay(path(), INDY_DAYS[0], "snn").r2)).toBeGreaterThanOrEqual(0.63);
  });

  // The truth is the lab's own sorting of one unit, so further units are not errors.
  it.each(SORTERS)(
    "%s reaches an accuracy of 0.98 on a starling's auditory cortex",
    async (method) => {
      const voltage = await openVoltage(join(DATA, "cells/starling.npz"));
      const truth = await openSpikes(join(DATA, "cells/starling.truth.csv"));
      const { accuracy } = await fitAndScore(method, { voltage, truth });
      expect(figure(method, accuracy)).toBeGreaterThanOrEqual(0.98);
    },
  );
});
