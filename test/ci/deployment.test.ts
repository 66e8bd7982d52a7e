// Floors on real recordings for the cursor, for noisy channels and for rest.
import { describe, expect, it } from "vitest";
import { fit, openRecording, selectRange } from "../../host/index.ts";
import { afterRest, bestTuned, monkeyCursor, r2Of, withBursts } from "../support/hazards.ts";
import { HAS_DATA, INDY_DAYS, motorFile } from "../support/protocol.ts";

describe.skipIf(!HAS_DATA)("on real recordings", () => {
  it.each(["snn", "wiener"])(
    "%s --cursor recovers from permuted channels by selections alone",
    async (method) => {
      const rOf = await monkeyCursor(method);
      expect(await rOf(11, "selections")).toBeGreaterThan(
        Math.max(0.85, (await rOf(11, "nothing")) + 0.02),
      );
    },
  );

  it.each(["snn", "wiener", "kalman"])("%s bears noisy channels", async (method) => {
    const whole = await openRecording(motorFile(INDY_DAYS[0]));
    const [training, test] = [
      selectRange(whole, { until: "85%" }),
      selectRange(whole, { from: "85%" }),
    ];
    const model = await fit(method, training, method === "snn" ? { budget: "64KiB" } : {});
    const [clean, [best]] = [await r2Of(model, test), bestTuned(training)];
    expect(await r2Of(model, withBursts(test, [best], 1))).toBeGreaterThan(clean - 0.05);
    expect(await r2Of(model, withBursts(test, [best, 10, 40, 70], 2))).toBeGreaterThan(
      clean - 0.07,
    );
    if (method !== "snn") return;
    const [usual, frozen] = [
      await afterRest(model, whole, test, false),
      await afterRest(model, whole, test, true),
    ];
    expect(usual.r2).toBeGreaterThan(frozen.r2 - 0.05);
    expect(usual.driftMm).toBeLessThan(10);
  });
});
